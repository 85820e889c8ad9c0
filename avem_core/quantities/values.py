"""The values of a problem's quantities for one solution."""

import numpy as np

from ..data.pullback import surface
from ..data.weights import across
from ..galerkin.edge import edge_basis
from ..galerkin.energy import energy
from ..galerkin.solution import Solution, once
from ..linalg.cg import ROUNDING
from ..mesh.mesh import Mesh
from ..mesh.search import elements_at
from ..problem import Quantity
from ..support.arrays import Floats, Ints, largest
from ..support.polynomials import to_reference
from ..support.quadrature import gauss


def measure(u: Solution) -> dict[str, float]:
    quantities = u.data.problem.quantities
    at_points = _values(u, {name: quantity.point for name, quantity in quantities.items() if quantity.point})
    return {name: float(at_points[name] if q.point else _integral(q, u)) for name, q in quantities.items()}


def flux_rounding(u: Solution) -> float:
    """What rounding u can do to a flux, as a share of all that passes the boundary."""
    if not any(q.kind == "flux" for q in u.data.problem.quantities.values()) or np.ptp(u.u) <= 1e-9 * largest(u.u):
        return 0.0
    sides, natural = u.data.problem.conditions.sides(u.mesh, dirichlet=True), u.frozen.natural
    A = u.data.averages[u.frozen.cell[sides.element], :3].max(axis=1)
    gross = np.abs(_fluxes(u)).sum() or np.inf
    return float(ROUNDING * largest(u.u) * np.hypot.reduce([0, *A, *natural.integral(natural.alpha)]) / gross)


def _values(u: Solution, points: dict[str, tuple[float, float]]) -> dict[str, float]:
    if not points:
        return {}
    places = np.array(list(points.values()))
    elements = elements_at(u.mesh, places)
    values = u.field.at(elements, to_reference(u.mesh.vertices(elements), places.T[:, :, None]))[2, :, 0]
    return dict(zip(points, values, strict=True))


def _integral(quantity: Quantity, u: Solution) -> float:
    mesh = u.mesh
    if quantity.edges is not None:
        chosen = quantity.edges[mesh.boundary.first_edge]
        if quantity.kind == "flux":
            return _fluxes(u)[chosen].sum()
        sides, (t, weights) = mesh.boundary.where(chosen), gauss(u.order + 5)
        weights = weights * mesh.lengths(sides)[:, None] * surface(u.data.problem, mesh, sides, t)
        return np.average(
            np.einsum("sj,jq->sq", u.unknowns[u.space.on_boundary[chosen]], edge_basis(u.order, t)), weights=weights
        )
    assert quantity.zones is not None
    inside = quantity.zones[mesh.zone]
    if quantity.kind == "energy":
        return energy(u).by_element()[inside].sum()
    volume = u.frozen.volume
    size = (mesh.straight_areas * volume[:, 0])[inside].sum() if quantity.kind == "mean" else 1
    return u.field.integrals(volume)[inside].sum() / size


@once
def _fluxes(u: Solution) -> Floats:
    """∫ A∇u·n on each boundary side, so that all of them balance the sources.

    On a natural side it is ∫ ĝ − α̂u. At a Dirichlet node, the residual of its hat φ is ∫ A∇u·n φ over its Dirichlet
    sides. Each of these gets ∫ Â Gu·n φ, and a share of the rest by its length times n·Ân.
    """
    mesh, data, natural, (t, weights) = u.mesh, u.data, u.frozen.natural, gauss(u.order + 1)
    is_dirichlet = data.problem.conditions.is_dirichlet[mesh.boundary.first_edge]
    fluxes, sides = np.empty(len(is_dirichlet)), mesh.boundary.where(is_dirichlet)
    fluxes[~is_dirichlet] = natural.integral(u.sources.g - natural.alpha * u.space.on_natural_sides(u.unknowns))

    along, cell = mesh.along(sides, t), u.frozen.cell[sides.element]
    x, y = mesh.normals(sides)[:, :, None]
    xx, xy, yy = data.values_at(cell, mesh.in_ancestors(data.mesh, sides.element, cell, along))[:3]
    (gx, gy, _), lengths = u.field.at(sides.element, along), mesh.lengths(sides)[:, None]
    outflow = ((xx * gx + xy * gy) * x + (xy * gx + yy * gy) * y) * weights * lengths
    own = np.column_stack([(outflow * (1 - t)).sum(axis=1), (outflow * t).sum(axis=1)])
    residual = (u.operator.times(u.unknowns) - u.operator.right_side(u.sources))[: mesh.n_vertices]
    rest = (residual - _at_nodes(mesh, sides.ends, own))[sides.ends]
    claim = (lengths * across(*data.averages[cell, :3].T[:, :, None], -y, x)).repeat(2, axis=1)
    fluxes[is_dirichlet] = (own + rest * claim / _at_nodes(mesh, sides.ends, claim)[sides.ends]).sum(axis=1)
    return fluxes


def _at_nodes(mesh: Mesh, nodes: Ints, values: Floats) -> Floats:
    return np.bincount(nodes.ravel(), values.ravel(), mesh.n_vertices).astype(float)
