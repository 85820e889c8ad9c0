"""The dual problem of a quantity Q: B(v, z) = Q(v) for all v. So z tells how a source at any place changes Q."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from avem_core.data.pullback import surface
from avem_core.data.weighting import IN_ENERGY
from avem_core.data.weights import least_eigenvalue
from avem_core.galerkin.balance import balanced
from avem_core.galerkin.load import Load
from avem_core.galerkin.solution import Solution
from avem_core.mesh.field import Field
from avem_core.mesh.outlines import find_outlines
from avem_core.support.arrays import Bools, Floats, Ints, length, sum_by
from avem_core.support.polynomials import basis, from_reference, terms, to_reference
from avem_core.support.quadrature import gauss

from .extremes import Spot
from .fluxes import held
from .quantity import Quantity
from .values import boundary_weights


class Dual(NamedTuple):
    load: Load
    gain: Floats | float = 0  # of η*²(E), for what the load cannot hold of the dual's data
    of_natural: Floats | None = None  # for each natural side, how much its data count in Q by themselves
    of_dirichlet: Callable[[Floats], Floats] | None = None  # likewise for the Dirichlet values, at fractions t
    region: Bools | None = None  # of an energy
    known_error: Floats | float = 0  # on each element, if Q needs no dual solution
    summed: float = 0  # the size of the terms that Q is a sum of, for their rounding


class Points(NamedTuple):
    """A weighted mean of values."""

    elements: Ints
    reference: Floats  # (ξ, η) in them, of shape (2, n)
    weights: Floats

    @classmethod
    def at(cls, spot: Spot) -> "Points":
        return cls(np.array([spot.element]), spot.reference[:, None], np.ones(1))


def dual_of(u: Solution, quantity: Quantity, points: Points | None) -> Dual:
    """A value or an extreme has points."""
    nothing = Load(np.zeros(u.sources.f.shape), np.zeros(u.sources.g.shape), np.zeros(u.sources.fixed.shape))
    if points:
        dual = _of_values(u, points, nothing)
    elif quantity.edges is not None:
        dual = (_of_flux if quantity.kind == "flux" else _of_boundary_mean)(u, quantity, nothing)
    else:
        dual = (_of_energy if quantity.kind == "energy" else _of_integral)(u, quantity, nothing)
    return dual._replace(load=balanced(u.frozen, dual.load))


def _of_values(u: Solution, points: Points, load: Load) -> Dual:
    """f is the projection of point sources."""
    (elements, reference, weights), n = points, u.mesh.n_elements
    if len(elements) == 1 and (given := dirichlet_value(u, elements[0], reference[:, 0])) is not None:
        error = np.abs(given - u.field.at(elements, reference)[2, 0])
        return Dual(load, known_error=sum_by(elements, error, n), summed=np.abs(u.field.value[elements]).sum())
    np.add.at(load.f, elements, (basis(u.order - 1, reference) * weights / u.mesh.areas_of(elements)).T)
    elements, weights, known_error = _with_those_around_flat(u, elements, weights)
    least = least_eigenvalue(*u.frozen.means(elements)[:, :3].T)
    return Dual(load, sum_by(elements, weights / u.order / np.sqrt(least), n) ** 2, known_error=known_error)


def _with_those_around_flat(u: Solution, elements: Ints, weights: Floats) -> tuple[Ints, Floats, Floats | float]:
    """A flat element has too little energy to tell the error of a value. Its neighbours and its nodes tell that."""
    mesh, flat = u.mesh, u.data.corners.flat
    if not flat or not (is_flat := flat.rounding[mesh.root] > 0)[elements].any():
        return elements, weights, 0
    o, off_nodes = find_outlines(mesh), np.zeros(mesh.n_elements)
    for element, weight in zip(elements[is_flat[elements]], weights[is_flat[elements]], strict=True):
        nodes, chosen = o.node[o.start[element] : o.start[element + 1]], np.array([element])
        at_nodes = u.field.at(chosen, to_reference(mesh.vertices(chosen), mesh.straight[nodes].T[:, None]))[2, 0]
        off_nodes[element] += weight * np.abs(at_nodes - u.u[nodes]).max()
        around = np.flatnonzero(np.isin(mesh.triangles, nodes).any(axis=1) & ~is_flat)
        elements, weights = np.append(elements, around), np.append(weights, np.full(len(around), weight / len(nodes)))
    return elements, weights, off_nodes


def dirichlet_value(u: Solution, element: int, reference: Floats) -> float | None:
    """g at a point of an element, if that is on a Dirichlet side."""
    mesh, conditions = u.mesh, u.data.problem.conditions.as_given
    sides = conditions.sides(mesh, dirichlet=True)
    sides = sides.where(np.flatnonzero(np.isin(sides.ends, mesh.triangles[element]).any(axis=1)))
    (start, end), point = (
        mesh.straight[sides.ends.T],
        from_reference(mesh.vertices(np.array([element])), reference[:, None]),
    )
    along, offset = end - start, point.ravel() - start
    t = np.clip((offset * along).sum(axis=1) / length(along) ** 2, 0, 1)[:, None]
    on = np.flatnonzero(length(offset - t * along) <= 1e-12 * length(along) + 1e-15 * np.abs(point).max())
    on = on[np.argsort(sides.element[on] != element, kind="stable")[:1]]  # its own lip of a slit
    return conditions.values(mesh, sides.where(on), t[on])[0].item() if len(on) else None


def _of_integral(u: Solution, quantity: Quantity, load: Load) -> Dual:
    """f is the measure of the true domain, in the region."""
    assert quantity.zones is not None
    area, n_terms = u.mesh.straight_areas, terms(u.order - 1)
    weight = u.frozen.volume * quantity.zones[u.mesh.zone, None]
    weight /= area @ weight[:, 0] if quantity.kind == "mean" else 1
    load.f[:, : weight.shape[1]] = weight[:, :n_terms]
    summed = float((area * weight[:, 0]) @ np.abs(u.field.means))
    if weight.shape[1] <= n_terms:
        return Dual(load, summed=summed)
    of_residual = IN_ENERGY.residual_weight(np.sqrt(area) / u.order, u.frozen.means(slice(None)))
    return Dual(load, of_residual * area * np.square(weight[:, n_terms:]).sum(axis=1), summed=summed)


def _of_boundary_mean(u: Solution, quantity: Quantity, load: Load) -> Dual:
    """g is the measure of the true boundary, on the chosen sides."""
    assert quantity.edges is not None
    mesh, chosen = u.mesh, quantity.edges[u.mesh.boundary.first_edge]
    total = boundary_weights(u, chosen)[1].sum()

    def weight(t: Floats) -> Floats:
        return chosen[:, None] * surface(u.data.problem, mesh, mesh.boundary, t) / total

    load.g[:] = weight(gauss(u.order + 2)[0])[~u.space.is_dirichlet]
    return Dual(load, of_dirichlet=lambda t: weight(t)[u.space.is_dirichlet])


def _of_flux(u: Solution, quantity: Quantity, load: Load) -> Dual:
    """z drops by 1 at the chosen sides that are held, and g = −α on the others. A node counts by its weight."""
    assert quantity.edges is not None
    chosen, is_dirichlet = quantity.edges[u.mesh.boundary.first_edge, None].astype(float), u.space.is_dirichlet
    sides, natural = held(u).sides, u.frozen.natural
    on_natural, on_held = chosen[~is_dirichlet], chosen[held(u).is_held]
    weights = np.zeros(u.space.n_unknowns)
    weights[: u.mesh.n_vertices] = held(u).weights(on_held.repeat(2, axis=1))
    load.fixed[:] = -chosen[is_dirichlet]
    load.fixed[:, :: u.order] = -weights[u.space.on_dirichlet[:, :2]]
    load.g[:] = natural.inflow(load.g, on_natural)
    if copies := u.space.copies:
        load = load._replace(shift=copies.factor * weights[copies.master] - weights)
    stiffest = u.frozen.means(sides.element)[:, :3].max(axis=1)
    jumps = stiffest * np.square(held(u).drop(weights[sides.ends] - on_held)).sum(axis=1)  # which no polynomial has
    return Dual(load, sum_by(sides.element, jumps, u.mesh.n_elements), of_natural=on_natural[:, 0])


def _of_energy(u: Solution, quantity: Quantity, load: Load) -> Dual:
    """The load is 2 B(u, v) over the region, without the Robin sides."""
    assert quantity.zones is not None
    region, natural = quantity.zones[u.mesh.zone], u.frozen.natural
    on_sides = natural.alpha * u.space.on_natural_sides(u.unknowns) * region[natural.sides.element, None]
    return Dual(load._replace(g=-2 * on_sides, more=2 * u.operator.times_within(region, u.unknowns)), region=region)


def dual_solution(u: Solution, dual: Dual, unknowns: Floats) -> tuple[Field, Solution]:
    """z's polynomials, and what the estimator is to see of it.

    That is z itself, but for an energy: there z − 2u, in the region, has the residuals of zero data.
    """
    z = Solution.of(u.operator, dual.load, unknowns)
    if dual.region is None:
        return z.field, z
    twice = 2.0 * dual.region[:, None]
    rest = z.field.polynomials - twice * u.operator.field_of(u.unknowns, dual.load).polynomials
    seen = Solution(u.operator, dual.load._replace(g=0 * dual.load.g), unknowns, z.field._replace(polynomials=rest))
    return z.field._replace(polynomials=rest + twice * u.field.polynomials), seen
