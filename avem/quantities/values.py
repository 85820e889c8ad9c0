"""The values of a problem's quantities for one solution."""

import numpy as np

from avem_core.data.pullback import surface
from avem_core.galerkin.edge import edge_basis
from avem_core.galerkin.energy import energy
from avem_core.galerkin.solution import Solution, once
from avem_core.linalg.cg import ROUNDING
from avem_core.mesh.search import elements_at
from avem_core.support.arrays import Bools, Floats, largest
from avem_core.support.polynomials import to_reference
from avem_core.support.quadrature import gauss

from .extremes import Spot, find_tops
from .fluxes import fluxes
from .quantity import EXTREMES, Quantity, quantities_of

CG_SHARE = 2e-6  # of η, that CG may leave: quantities converge like η², so it must be far smaller than without them


@once
def measure(u: Solution) -> dict[str, float]:
    quantities, values = quantities_of(u), {}
    if found := spots(u):
        elements, reference = map(np.array, zip(*found.values(), strict=True))
        values = dict(zip(found, u.field.at(elements, reference.T[:, :, None])[2, :, 0].tolist(), strict=True))
    values |= {name: float(_integral(q, u)) for name, q in quantities.items() if not q.formula and name not in values}
    return {name: q.formula(values) if q.formula else values[name] for name, q in quantities.items()}


@once
def spots(u: Solution) -> dict[str, Spot]:
    """Where the values and the extremes are."""
    quantities = quantities_of(u)
    found = {name: find_tops(u, q).summit for name, q in quantities.items() if q.kind in EXTREMES}
    if points := {name: quantity.point for name, quantity in quantities.items() if quantity.point}:
        places = np.array(list(points.values()))
        elements = elements_at(u.mesh, places)
        reference = to_reference(u.mesh.vertices(elements), places.T[:, :, None])[:, :, 0].T
        found |= dict(zip(points, map(Spot, elements, reference), strict=True))
    return found


def place_of(u: Solution, name: str) -> Floats:
    """The true x and y of a spot."""
    element, reference = spots(u)[name]
    return u.mesh.place(np.array([element]), reference[:, None]).ravel()


def flux_rounding(u: Solution) -> float:
    """What rounding u can do to a flux, as a share of all that passes the boundary."""
    if not any(q.kind == "flux" for q in quantities_of(u).values()) or np.ptp(u.u) <= 1e-9 * largest(u.u):
        return 0.0
    sides, natural = u.data.problem.conditions.sides(u.mesh, dirichlet=True), u.frozen.natural
    A = u.data.averages[u.frozen.cell[sides.element], :3].max(axis=1)
    gross = np.abs(fluxes(u)).sum() or np.inf
    return float(ROUNDING * largest(u.u) * np.hypot.reduce([0, *A, *natural.integral(natural.alpha)]) / gross)


def boundary_weights(u: Solution, is_chosen: Bools) -> tuple[Floats, Floats]:
    """A rule for some sides of the true boundary: the points along them, and the weights on each."""
    sides, (t, weights) = u.mesh.boundary.where(is_chosen), gauss(u.order + 12)
    return t, weights * u.mesh.lengths(sides)[:, None] * surface(u.data.problem, u.mesh, sides, t)


def _integral(quantity: Quantity, u: Solution) -> float:
    mesh = u.mesh
    if quantity.is_infinite:
        return quantity.infinity
    if quantity.edges is not None:
        chosen = quantity.edges[mesh.boundary.first_edge]
        if quantity.kind == "flux":
            return fluxes(u)[chosen].sum()
        t, weights = boundary_weights(u, chosen)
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
