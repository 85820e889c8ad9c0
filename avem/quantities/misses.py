"""What the frozen data miss, as one solution feels it. It is found once, and then weighed by each dual solution."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from avem_core.data.data import Data
from avem_core.data.estimate import element_misfit, natural_misfit
from avem_core.data.pullback import data_at, has_constant_data
from avem_core.data.unseen import probe
from avem_core.data.weights import least_eigenvalue
from avem_core.galerkin.edge import edge_basis
from avem_core.galerkin.solution import Solution
from avem_core.mesh.mesh import Sides
from avem_core.problem import XX, XY, YY, C
from avem_core.support.arrays import Floats, Ints
from avem_core.support.dense import times
from avem_core.support.polynomials import from_reference, lattice, legendre, projector, terms
from avem_core.support.quadrature import Rule, gauss, rule_for
from avem_core.support.threads import in_blocks

from .norms import Cautious

FINER = 3  # orders above PROJECT's rule, whose own error counts
JUMP = 1.5  # the contrast of A in an element from which it may jump there
TO_CORNERS = 1 / 3 + (1 - 1e-5) * (lattice(3) - 1 / 3)  # points that fill an element
SURELY_UNSEEN = 5  # times ζ; a single sample can be four times the root mean square


class Inside(NamedTuple):
    """For each element."""

    moments: Floats  # of −(A − Â)Gu, and of f − f̂ − (c − ĉ)u, to go with the gradient and the whole value of z
    energy: Floats  # ∫ (A − Â)Gu·Gu + (c − ĉ)u²
    of_slope: Floats  # ζ*² for each unit of the mean of |Gz|²
    of_value: Floats  # and of z²
    of_cell: Floats  # ζζ* of c alone for a z of size 1, but with its cell's weight


class OnSides(NamedTuple):
    sides: Sides
    t: Floats  # the rule's points along them
    missed: Floats  # g − ĝ − (α − α̂)u, or g − Ig, times the rule's weights and the length
    of_value: Floats  # ζ*² for each unit of z² at the points


class Misses(NamedTuple):
    zeta_squared: Floats
    unseen: Floats  # the ζ of what only a search finds
    share: Floats  # of its cell's ζ², for each element
    inside: Inside | None  # None if the data are constants
    natural: OnSides
    dirichlet: OnSides


def find_misses(u: Solution) -> Misses:
    data, zeta_squared = _on_own_mesh(u), np.zeros(u.mesh.n_elements)
    inside = None if has_constant_data(data.problem) else _inside(u, data, zeta_squared)
    natural, dirichlet = _on_natural_sides(data, zeta_squared), _on_dirichlet_sides(u, data, zeta_squared)
    found = probe(data)
    assert found.data.findings
    unseen = found.data.findings.tails.sum(axis=1)
    for zeta in found.zetas:
        unseen = np.maximum(unseen, zeta.size * np.sqrt(zeta.squares) - SURELY_UNSEEN * np.sqrt(zeta_squared))
    zeta_squared += unseen**2
    share = zeta_squared + np.finfo(float).tiny
    share /= np.bincount(u.frozen.cell, share)[u.frozen.cell]
    return Misses(zeta_squared, unseen, share, inside, natural, dirichlet)


def _on_own_mesh(u: Solution) -> Data:
    """The frozen data, as if DATA had made them on u's mesh, with their errors measured in energy."""
    frozen, natural, (t, weights) = u.frozen, u.frozen.natural, gauss(u.order + 2)
    return replace(
        u.data,
        mesh=u.mesh,
        norm=Cautious(u.field).on(u.mesh),
        polynomials=frozen.table[frozen.row] if u.order == 1 else frozen.table,
        natural_sides=natural.sides,
        natural_polynomials=np.array([natural.g, natural.alpha + natural.contact])
        @ (legendre(u.order - 1, t) * weights).T,
    )


def _inside(u: Solution, data: Data, zeta_squared: Floats) -> Inside:
    mesh, k, norm = u.mesh, u.order, data.norm
    assert isinstance(norm, Cautious)
    found = Inside(np.empty((mesh.n_elements, 2 * terms(k - 1) + terms(k))), *np.empty((4, mesh.n_elements)))
    least_c = np.empty(mesh.n_elements)

    def integrate(chosen: Ints, rule: Rule) -> None:
        to_moments = projector(k, rule)

        def block_of(block: slice) -> None:
            elements = chosen[block]
            values = data_at(data.problem, mesh, elements, rule.points(mesh.vertices(elements)))
            misfit = element_misfit(data, elements, rule.coordinates, rule.weights, values)
            (gx, gy, value), missed, area = norm.solution_at(misfit), misfit.missed, misfit.area
            x, y, _ = effects = norm.effects(misfit, gx, gy, value)
            zeta_squared[elements] = np.square(norm.errors_of(misfit, effects)).sum(axis=1)
            of_x, of_y, of_source = (times(effect, to_moments) for effect in effects)
            lower = slice(terms(k - 1))
            found.moments[elements] = area[:, None] * np.hstack([-of_x[:, lower], -of_y[:, lower], of_source])
            found.energy[elements] = area * ((x * gx + y * gy + missed[C] * value * value) @ rule.weights)
            found.of_slope[elements] = area * (_squared(missed) / least_eigenvalue(*values[:3]) @ rule.weights)
            of_c = missed[C] ** 2 @ rule.weights
            found.of_value[elements] = area * norm.residual_weight(misfit) * of_c
            found.of_cell[elements] = area * np.sqrt(of_c * ((missed[C] * value) ** 2 @ rule.weights))
            least_c[elements] = values[C].min(axis=1)

        in_blocks(block_of, len(chosen), 2 * len(rule.weights))

    is_whole_cell = u.frozen.is_whole_cell  # on smaller ones, the same rule is finer already
    integrate(np.flatnonzero(is_whole_cell), rule_for(k + FINER))
    integrate(np.flatnonzero(~is_whole_cell), rule_for(k))
    if data.problem.traits.may_jump:
        in_blocks(lambda block: _add_jumps(data, block, zeta_squared, found.of_slope), mesh.n_elements, 20)

    # Where ĉ is far above c, u and z have a false layer, which small elements resolve. Its effect spans the cell.
    cells, means = u.data.mesh, u.data.averages.copy()
    np.minimum.at(means[:, C], u.frozen.cell, least_c)
    found.of_cell[:] *= norm.of_data.residual_weight(np.sqrt(cells.straight_areas), means)[u.frozen.cell]
    return found


def _add_jumps(data: Data, block: slice, zeta_squared: Floats, of_slope: Floats) -> None:
    """Where A jumps inside an element, a rule misjudges the parts' areas, or misses a sliver at a corner.

    So the worst of some points gets a further share of the element, as wide as the rule's spacing.
    """
    mesh, norm, elements = data.mesh, data.norm, np.arange(block.start, block.stop)
    assert isinstance(norm, Cautious)
    values = data_at(data.problem, mesh, elements, from_reference(mesh.vertices(elements), TO_CORNERS))
    a = least_eigenvalue(*values[:3])
    if not (has_jump := a.max(axis=1) > JUMP * a.min(axis=1)).any():
        return
    elements, values, a = elements[has_jump], values[:, has_jump], a[has_jump]
    misfit = element_misfit(data, elements, TO_CORNERS, np.ones(1), values)
    x, y, _ = norm.effects(misfit, *norm.solution_at(misfit))
    share = misfit.area / (data.order + 2)
    zeta_squared[elements] += share * norm.of_data.flux_squared(x, y, values[:3], mesh.has_curves).max(axis=1)
    of_slope[elements] += share * (_squared(misfit.missed) / a).max(axis=1)


def _squared(missed: Floats) -> Floats:
    """About |A − Â|²."""
    return np.maximum(missed[XX] ** 2, missed[YY] ** 2) + 2 * missed[XY] ** 2


def _on_natural_sides(data: Data, zeta_squared: Floats) -> OnSides:
    mesh, sides, norm, (t, weights) = data.mesh, data.natural_sides, data.norm, gauss(data.order + 2 + FINER)
    assert isinstance(norm, Cautious)
    if not len(sides.element):
        return OnSides(sides, t, *np.empty((2, 0, len(t))))
    misfit = natural_misfit(data, np.arange(len(sides.element)), t, weights)
    alpha, lengths, normals = misfit.missed[1], mesh.lengths(sides), mesh.normals(sides)
    np.add.at(zeta_squared, sides.element, np.square(norm.natural_errors(misfit, lengths, normals)).sum(axis=1))
    weights = lengths[:, None] * weights
    of_side = norm.of_data.side_weight(np.sqrt(misfit.area) / data.order, misfit.means, normals)[:, None]
    return OnSides(sides, t, weights * norm.natural_effect(misfit), of_side * weights * alpha**2)


def _on_dirichlet_sides(u: Solution, data: Data, zeta_squared: Floats) -> OnSides:
    """g is the given one, with its jumps."""
    conditions, (t, weights) = data.problem.conditions.as_given, gauss(u.order + 2 + FINER)
    sides = conditions.sides(u.mesh, dirichlet=True)
    missed = np.empty((0, len(t)))
    if len(sides.element):
        missed = conditions.values(u.mesh, sides, t)[0] - u.unknowns[u.space.on_dirichlet] @ edge_basis(u.order, t)
        np.add.at(
            zeta_squared, sides.element, Cautious.lifted(data.averages[sides.element], u.order, missed**2 @ weights)
        )
    return OnSides(sides, t, u.mesh.lengths(sides)[:, None] * weights * missed, 0 * missed)
