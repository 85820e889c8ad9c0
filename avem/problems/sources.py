"""Sum a problem's sources before it is solved. Where nothing holds u, they must cancel."""

from collections.abc import Callable
from functools import partial

import numpy as np

from avem_core.data.pullback import data_at, natural_data
from avem_core.data.search import Pieces, pieces_of_elements, pieces_of_sides
from avem_core.mesh.mesh import Mesh, Sides
from avem_core.mesh.refine import REFINE
from avem_core.problem import F, Problem
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError
from avem_core.support.polynomials import from_reference
from avem_core.support.quadrature import gauss, rule_for
from avem_core.support.threads import in_blocks

BALANCE = 1e-6  # of the sources' absolute values
LEAST_ELEMENTS = 1000  # to start from
ROUNDS, MOST_SPLIT = 6, 1000  # of splitting the roughest pieces, and how many in each


def check_balance(problem: Problem, part: Ints, loose_parts: Ints) -> None:
    """`part` numbers the first mesh's elements. The difference between two rules stands for the error of a sum."""
    mesh = problem.mesh
    while mesh.n_elements < LEAST_ELEMENTS:
        mesh = REFINE(mesh, np.arange(mesh.n_elements))
    sides, elements = problem.conditions.sides(mesh, dirichlet=False), np.arange(mesh.n_elements)
    inside = _summed(pieces_of_elements(problem, mesh, elements), len(elements), partial(_of_f, problem, mesh))
    outside = _summed(pieces_of_sides(problem, mesh, sides), len(sides.element), partial(_of_g, problem, mesh, sides))
    owner, (rough, sources) = np.append(inside[0], sides.element[outside[0]]), np.hstack([inside[1], outside[1]])
    for number in loose_parts:
        is_in = part[mesh.root[owner]] == number
        total, error = sources[is_in].sum(), np.abs(sources - rough)[is_in].sum()
        if abs(total) > BALANCE * np.abs(sources[is_in]).sum() + 3 * error:
            raise InputError(
                f"level: the sources do not balance on the part of the domain at {mesh.location(owner[is_in][0])}, so "
                f"there is no solution. There ∫f + ∫g = {total:.4g}. Make that 0, or give the part a Dirichlet or "
                "Robin boundary."
            )


def _summed(narrow: Pieces, n_owners: int, by_two_rules: Callable[[Pieces], Floats]) -> tuple[Ints, Floats]:
    """The owners of some pieces that cover them all, and the integrals there. `narrow` are those of the search."""
    pieces, owners, sums, enough = narrow.with_the_rest(n_owners), [], [], None
    for remaining in reversed(range(ROUNDS + 1)):
        found = by_two_rules(pieces)
        errors = np.abs(found[1] - found[0])
        enough = enough or BALANCE / MOST_SPLIT * np.abs(found[1]).sum()
        roughest = np.argsort(-errors)[: MOST_SPLIT if remaining else 0]
        roughest = roughest[errors[roughest] > enough]
        owners.append(np.delete(pieces.owner, roughest))
        sums.append(np.delete(found, roughest, axis=1))
        if not len(roughest):
            break
        pieces = pieces.quartered(roughest)
    return np.concatenate(owners), np.hstack(sums)


def _of_f(problem: Problem, mesh: Mesh, pieces: Pieces) -> Floats:
    means = np.empty((2, len(pieces.owner)))

    def average(block: slice) -> None:
        owner = pieces.owner[block]
        for row, rule in zip(means, (rule_for(2), rule_for(3)), strict=True):
            points = from_reference(mesh.vertices(owner), rule.points(pieces.corners[block, :, 1:]))
            row[block] = (data_at(problem, mesh, owner, points)[F] * rule.weights).sum(axis=1)

    in_blocks(average, len(pieces.owner), 25)
    return means * pieces.share * mesh.areas_of(pieces.owner)


def _of_g(problem: Problem, mesh: Mesh, sides: Sides, pieces: Pieces) -> Floats:
    sides, (start, end) = sides.where(pieces.owner), pieces.corners[:, :, 1:].swapaxes(0, 1)
    means = [
        (natural_data(problem, mesh, sides, start + (end - start) * t)[0] * weights).sum(axis=1)
        for t, weights in (gauss(4), gauss(5))
    ]
    return means * pieces.share * mesh.lengths(sides)
