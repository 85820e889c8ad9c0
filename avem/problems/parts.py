"""The connected parts of the domain, and what holds the solution on each."""

import numpy as np

from avem_core.data.pullback import data_at, natural_data
from avem_core.data.search import pieces_of_elements, pieces_of_sides
from avem_core.mesh.mesh import Mesh
from avem_core.mesh.refine import REFINE
from avem_core.problem import XX, YY, C, F, Level, Problem
from avem_core.support.arrays import Floats, Ints, components
from avem_core.support.errors import InputError
from avem_core.support.polynomials import from_reference
from avem_core.support.quadrature import centroids, gauss, rule_for
from avem_core.support.threads import in_blocks

SAMPLES = 2**18  # in search of a small patch with c > 0 or α > 0
BALANCE = 1e-6  # of the sources' absolute values
LEAST_ELEMENTS = 1000  # on which the sources are summed


def read_level(problem: Problem, mean: float | None) -> Level | None:
    """None if no part is loose. Without a mean, a loose part is refused."""
    mesh, floating = problem.mesh, problem.conditions.floating
    if not len(loose := _loose_elements(problem)):
        return None
    if mean is None:
        raise InputError(
            f"boundary: there is no unique solution. The part of the domain at {mesh.location(loose[0])} "
            "has c = 0 and Neumann conditions alone. Give it a Dirichlet or Robin boundary, or c > 0; or fix the mean "
            "of u there, as with `level: 0`."
        )
    part = np.zeros(mesh.n_elements, int) if floating is None else floating
    if (touching := loose[np.isin(part[loose], np.append(np.delete(part, loose), 0))]).size:
        raise InputError(
            f"level: the part of the domain at {mesh.location(touching[0])} touches a held one in a node. "
            "Join the two along a side, or part them."
        )
    A = problem.data_at(mesh.zone[loose], *mesh.place(loose, np.full((2, 1), 1 / 3)))[[XX, YY], :, 0].sum(axis=0)
    stiffest_first = loose[np.argsort(-A, kind="stable")]  # a pin in a soft material would hold the rest only weakly
    parts, first = np.unique(part[stiffest_first], return_index=True)
    level = Level(mean, np.isin(np.arange(part.max() + 1), parts), mesh.triangles[stiffest_first[first], 0])
    _check_balance(problem, part, parts)
    return level


def _loose_elements(problem: Problem) -> Ints:
    """Those of the parts, joined by edges, that have no Dirichlet side, no Robin side and no reaction."""
    mesh, conditions, sides = problem.mesh, problem.conditions, problem.mesh.boundary
    if conditions.is_dirichlet.all():
        return np.empty(0, int)
    element, side = np.nonzero(mesh.links >= 0)
    part = components(mesh.n_elements, element, mesh.links[element, side] >> 2)
    loose = np.flatnonzero(~np.isin(part, part[sides.element[conditions.is_dirichlet[sides.first_edge]]]))
    if loose.size:
        count = max(3, SAMPLES // 32 // len(sides.element))
        alpha = conditions.values(mesh, sides, (np.arange(count) + 0.5) / count)[1]
        loose = loose[~np.isin(part[loose], part[sides.element[alpha.any(axis=1)]])]
    if loose.size:
        points = mesh.place(loose, centroids(max(0, (SAMPLES // len(loose)).bit_length() - 1)).coordinates)
        c = problem.data_at(mesh.zone[loose], *points)[C]
        loose = loose[~np.isin(part[loose], part[loose[c.any(axis=1)]])]
    return loose


def _check_balance(problem: Problem, part: Ints, loose_parts: Ints) -> None:
    """The difference between two rules stands for the error of the sum."""
    mesh = problem.mesh
    while mesh.n_elements < LEAST_ELEMENTS:
        mesh = REFINE(mesh, np.arange(mesh.n_elements))
    owner, (rough, sources) = map(np.hstack, zip(_inside(problem, mesh), _on_sides(problem, mesh), strict=True))
    for number in loose_parts:
        is_in = part[mesh.root[owner]] == number
        total, error = sources[is_in].sum(), np.abs(sources - rough)[is_in].sum()
        if abs(total) > BALANCE * np.abs(sources[is_in]).sum() + 3 * error:
            raise InputError(
                f"level: the sources do not balance on the part of the domain at {mesh.location(owner[is_in][0])}, so "
                f"there is no solution. There ∫f + ∫g = {total:.6g}. Make that 0, or give the part a Dirichlet or "
                "Robin boundary."
            )


def _inside(problem: Problem, mesh: Mesh) -> tuple[Ints, Floats]:
    """For pieces that hide no narrow source: their elements, and ∫f by two rules."""
    pieces = pieces_of_elements(problem, mesh, np.arange(mesh.n_elements)).with_the_rest(mesh.n_elements)
    sums = np.empty((2, len(pieces.owner)))

    def integrate(block: slice) -> None:
        owner = pieces.owner[block]
        for row, rule in zip(sums, (rule_for(2), rule_for(3)), strict=True):
            points = from_reference(mesh.vertices(owner), rule.points(pieces.corners[block, :, 1:]))
            row[block] = (data_at(problem, mesh, owner, points)[F] * rule.weights).sum(axis=1)

    in_blocks(integrate, len(pieces.owner), 25)
    return pieces.owner, sums * pieces.share * mesh.areas_of(pieces.owner)


def _on_sides(problem: Problem, mesh: Mesh) -> tuple[Ints, Floats]:
    """Likewise ∫g."""
    sides = problem.conditions.sides(mesh, dirichlet=False)
    pieces = pieces_of_sides(problem, mesh, sides).with_the_rest(len(sides.element))
    sides, (start, end) = sides.where(pieces.owner), pieces.corners[:, :, 1:].swapaxes(0, 1)
    sums = [
        (natural_data(problem, mesh, sides, start + (end - start) * t)[0] * weights).sum(axis=1)
        for t, weights in (gauss(4), gauss(5))
    ]
    return sides.element, sums * pieces.share * mesh.lengths(sides)
