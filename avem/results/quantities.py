"""The values of a problem's quantities for one solution."""

import numpy as np

from avem_core.data.weights import across
from avem_core.galerkin.solution import Solution
from avem_core.linalg.solver import ROUNDING
from avem_core.mesh.mesh import Mesh, sides_of
from avem_core.mesh.search import Locator, lip
from avem_core.support.arrays import Floats, Ints, largest
from avem_core.support.compiled import kernel
from avem_core.support.polynomials import shares
from avem_core.support.quadrature import gauss

from ..problems.quantities import Quantity


def measure(u: Solution) -> dict[str, float]:
    quantities = u.data.problem.quantities
    fluxes = _fluxes(u) if any(quantity.kind == "flux" for quantity in quantities.values()) else np.zeros(0)
    return {name: float(_measure(quantity, u, fluxes)) for name, quantity in quantities.items()}


def flux_rounding(u: Solution) -> float:
    """What rounding u can do to a flux, as a share of all that passes the boundary."""
    if not any(q.kind == "flux" for q in u.data.problem.quantities.values()) or np.ptp(u.u) <= 1e-9 * largest(u.u):
        return 0.0
    assert u.energy
    sides, natural = u.data.problem.conditions.sides(u.mesh, dirichlet=True), u.energy.natural
    A = u.data.averages[u.mesh.ancestors(u.data.mesh)[sides.element], :3].max(axis=1)
    gross = np.abs(_fluxes(u)).sum() or np.inf
    return float(ROUNDING * largest(u.u) * np.hypot.reduce([0, *A, *natural.alpha * natural.length]) / gross)


def _measure(quantity: Quantity, u: Solution, fluxes: Floats) -> float:
    mesh, energy = u.mesh, u.energy
    assert energy
    if quantity.point:
        point = np.array([quantity.point])
        element = np.array([_deepest(mesh.points, mesh.corners, mesh.n_elements, *quantity.point)])
        if len(mesh.arcs.ends) and (found := Locator(mesh.vertices(element), mesh.caps, element).locate(point)) >= 0:
            element = found
        return u.field.at(element, shares(mesh.vertices(element), point.T[:, :, None]))[2, 0, 0]
    if quantity.edges is not None:
        chosen = quantity.edges[mesh.boundary.first_edge]
        if quantity.kind == "flux":
            return fluxes[chosen].sum()
        sides, (t, weights) = mesh.boundary.where(chosen), gauss(u.data.order)
        on_sides = (u.field.at(sides.element, mesh.along(sides, t))[2] * weights).sum(axis=1)
        return np.average(u.u[sides.ends].mean(axis=1) if u.data.order == 1 else on_sides, weights=mesh.lengths(sides))
    assert quantity.zones is not None
    inside = quantity.zones[mesh.zone]
    if quantity.kind == "energy":
        return energy.by_element()[inside].sum()
    areas = mesh.areas[inside]
    return (areas * energy.means[inside]).sum() / (areas.sum() if quantity.kind == "mean" else 1)


def _fluxes(u: Solution) -> Floats:
    """∫ A∇u·n on each boundary side, so that all of them balance the sources.

    On a natural side it is ∫ ĝ − α̂u. At a Dirichlet node, the residual of its hat φ is ∫ A∇u·n φ over its Dirichlet
    sides. Each of these gets ∫ Â Gu·n φ, and a share of the rest by its length times n·Ân.
    """
    assert u.energy
    assert u.residual is not None
    mesh, data, (t, weights) = u.mesh, u.data, gauss(u.data.order + 1)
    is_dirichlet, (g, alpha) = data.problem.conditions.is_dirichlet[mesh.boundary.first_edge], u.energy.natural_data()
    fluxes, sides = np.empty(len(is_dirichlet)), mesh.boundary.where(is_dirichlet)
    fluxes[~is_dirichlet] = (g - alpha * u.energy.on_natural).sum(axis=1)

    along, cell = mesh.along(sides, t), mesh.ancestors(data.mesh)[sides.element]
    x, y = mesh.normals(sides)[:, :, None]
    xx, xy, yy = data.values_at(cell, mesh.shares_in(data.mesh, sides.element, cell, along))[:3]
    (gx, gy, _), lengths = u.field.at(sides.element, along), mesh.lengths(sides)[:, None]
    outflow = ((xx * gx + xy * gy) * x + (xy * gx + yy * gy) * y) * weights * lengths
    own = np.column_stack([(outflow * (1 - t)).sum(axis=1), (outflow * t).sum(axis=1)])
    rest = (u.residual - _at_nodes(mesh, sides.ends, own))[sides.ends]
    claim = (lengths * across(*data.averages[cell, :3].T[:, :, None], -y, x)).repeat(2, axis=1)
    fluxes[is_dirichlet] = (own + rest * claim / _at_nodes(mesh, sides.ends, claim)[sides.ends]).sum(axis=1)
    return fluxes


def _at_nodes(mesh: Mesh, nodes: Ints, values: Floats) -> Floats:
    return np.bincount(nodes.ravel(), values.ravel(), mesh.n_vertices).astype(float)


@kernel
def _deepest(points: Floats, corners: Ints, n: int, x: float, y: float) -> int:
    """The element that the point lies farthest inside, or least outside."""
    best, found = -np.inf, 0
    for e in range(n):
        _, _, x1, y1, x2, y2 = sides_of(points, corners, e)
        dx, dy, scale = x - points[corners[e, 0], 0], y - points[corners[e, 0], 1], 1 / (x1 * y2 - y1 * x2)
        xi, eta = scale * (dy * x1 - dx * y1), scale * (dy * x2 - dx * y2)
        depth = min(xi, eta, 1 - xi - eta) + lip(y, y2 - y1 - 3 * dy)
        if depth > best:
            best, found = depth, e
    return found
