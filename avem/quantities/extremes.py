"""Where a solution's polynomials are least or largest, on some elements or on some sides of the boundary."""

from typing import NamedTuple

import numpy as np

from avem_core.galerkin.solution import Solution, once
from avem_core.support.arrays import Bools, Floats, Ints, largest
from avem_core.support.polynomials import CORNERS, basis, derivatives, lattice, values_at

from .quantity import EXTREMES, Quantity

MOST_CANDIDATES = 512  # more than these can hold the summit only on a plateau, where any of them will do
NEWTON_STEPS = 6


class Spot(NamedTuple):
    element: int
    reference: Floats  # ξ and η in it


class Tops(NamedTuple):
    """Of u, or of −u for a least value, on each *piece* of the place that is searched: an element or a side."""

    elements: Ints
    is_dirichlet: Bools
    heights: Floats
    points: Floats  # (ξ, η), of shape (2, pieces)
    span: float  # from the lowest sample to the highest

    @property
    def summit(self) -> Spot:
        piece = self.heights.argmax()
        return Spot(int(self.elements[piece]), self.points[:, piece].copy())


@once
def at_jumps(u: Solution) -> Bools:
    """The Dirichlet sides of the boundary on which u does not have the given values, since these jump nearby."""
    mesh, is_dirichlet = u.mesh, u.space.is_dirichlet
    found, sides = np.zeros(len(is_dirichlet), bool), mesh.boundary.where(is_dirichlet)
    if is_dirichlet.any():
        given = u.data.problem.conditions.as_given.values(mesh, sides, np.array([0.0, 1.0]))[0]
        found[is_dirichlet] = np.abs(given - u.u[sides.ends]).max(axis=1) > 1e-9 * (
            np.ptp(given) + largest(given) / 1e3
        )
    return found


def find_tops(u: Solution, quantity: Quantity) -> Tops:
    """Sample all pieces. Then climb from the best sample of those that may rise above all samples."""
    mesh, k = u.mesh, u.order
    if quantity.edges is not None:
        is_chosen = quantity.edges[mesh.boundary.first_edge]
        is_sound = is_chosen & ~at_jumps(u)
        sides = mesh.boundary.where(is_sound if is_sound.any() else is_chosen)
        is_dirichlet = u.data.problem.conditions.is_dirichlet[sides.first_edge]
        elements, points = sides.element, mesh.along(sides, np.linspace(0, 1, 2 * k))
    else:
        assert quantity.zones is not None
        elements, points = np.flatnonzero(quantity.zones[mesh.zone]), lattice(2 * k - 1)
        is_dirichlet = np.zeros(len(elements), bool)
    polynomials = u.field.whole_value[elements] * EXTREMES[quantity.kind]
    samples = values_at(polynomials[:, None], k, points)[0]
    heights, best = samples.max(axis=1), samples.argmax(axis=1)
    tops = points[:, best] if points.ndim == 2 else points[:, np.arange(len(best)), best]

    at_most = heights + np.abs(polynomials[:, 3:]).sum(axis=1)  # a linear part has its top in a corner
    pieces = np.flatnonzero(at_most >= heights.max())
    pieces = pieces[np.argsort(-at_most[pieces], kind="stable")[:MOST_CANDIDATES]]
    polynomials, places = polynomials[pieces], [tops[:, pieces]]
    if k > 1 and points.ndim == 3:
        places.append(_climb_along(polynomials, k, points[:, pieces, 0], points[:, pieces, -1]))
    elif k > 1:
        corners = np.broadcast_to(CORNERS[:, :, None], (3, 2, len(pieces)))
        places += [_climb_along(polynomials, k, corners[side - 1], corners[side]) for side in range(3)]
        places.append(_climb_inside(polynomials, k, places[0]))
    reached = np.stack(places, axis=2)
    values = values_at(polynomials[:, None], k, reached)[0]
    heights[pieces] = np.nanmax(values, axis=1)
    tops[:, pieces] = reached[:, np.arange(len(pieces)), np.nanargmax(values, axis=1)]
    return Tops(elements, is_dirichlet, heights, tops, float(np.ptp(samples)))


def _climb_along(polynomials: Floats, k: int, start: Floats, end: Floats) -> Floats:
    """Newton's method on a segment, from the best of some points on it."""
    along, grid = end - start, np.linspace(0, 1, 4 * k)
    t = grid[values_at(polynomials[:, None], k, start[:, :, None] + along[:, :, None] * grid)[0].argmax(axis=1)]
    for _ in range(NEWTON_STEPS):
        slope, bend = _slopes(polynomials, k, start + t * along)
        rise, fall = np.einsum("an,an->n", slope, along), -np.einsum("abn,an,bn->n", bend, along, along)
        t = np.clip(t + rise / np.where(fall > 0, fall, np.inf), 0, 1)
    return start + t * along


def _climb_inside(polynomials: Floats, k: int, point: Floats) -> Floats:
    """Newton's method, kept within the triangle."""
    for _ in range(NEWTON_STEPS):
        (x, y), ((xx, xy), (_, yy)) = _slopes(polynomials, k, point)
        determinant = xx * yy - xy * xy
        step = np.array([xy * y - yy * x, xy * x - xx * y]) / np.where(determinant > 0, determinant, np.inf)
        point = np.clip(point + step, 0, 1)
        point /= np.maximum(1, point.sum(axis=0))
    return point


def _slopes(polynomials: Floats, k: int, points: Floats) -> tuple[Floats, Floats]:
    """The first and the second derivatives by ξ and η, at one point for each polynomial."""
    first = polynomials @ derivatives(k)
    at_points = basis(k, points)
    return np.einsum("anj,jn->an", first, at_points), np.einsum("anj,bjn->abn", first, derivatives(k) @ at_points)
