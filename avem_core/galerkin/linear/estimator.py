"""The paper's estimator: η²(E) = h² ‖f̂ − ĉΠu‖² + ½ h Σ ‖[Â∇Πu·n]‖², summed over the element's inner edges.

[·] is the jump across an edge. The weighting may put other weights in the places of h² and h.
"""

from typing import NamedTuple

import numpy as np

from ...data.weighting import Weighting
from ...data.weights import Weights, jump_weight, residual_weight
from ...mesh.geometry import Geometry, linear_variance, triangle
from ...problem import XX, XY, YY, C
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.threads import spread
from ..solution import Solution


class _Given(NamedTuple):
    geometry: Geometry
    links: Ints
    data: Floats  # element e has the constants data[row[e], :, 0]
    row: Ints
    projection: Floats  # ∇Πu, and the mean of Πu
    weights: Weights


def indicators(u: Solution, weighting: Weighting) -> tuple[Floats, Floats]:
    """η²(E), and Â∇Πu·n on the natural sides."""
    mesh, frozen = u.mesh, u.frozen
    weights = weighting.weights(frozen.table, frozen.row)
    given = _Given(mesh.geometry, mesh.links, frozen.table, frozen.row, u.field.polynomials, weights)
    eta_squared = np.empty(mesh.n_elements)
    spread(_residuals_and_whole_sides, mesh.n_elements, given, u.sources.f.ravel(), eta_squared)
    _add_short_edges(given, eta_squared)

    sides = frozen.natural.sides
    xx, xy, yy = frozen.means(sides.element)[:, :3].T
    gx, gy = u.field.polynomials[sides.element, :2].T
    nx, ny = mesh.normals(sides)
    return eta_squared, ((xx * gx + xy * gy) * nx + (xy * gx + yy * gy) * ny)[:, None]


@kernel_part
def _flux(given: _Given, e: int) -> tuple[float, float]:
    """Â∇Πu."""
    data, row = given.data, given.row[e]
    gx, gy = given.projection[e, 0], given.projection[e, 1]
    return data[row, XX, 0] * gx + data[row, XY, 0] * gy, data[row, XY, 0] * gx + data[row, YY, 0] * gy


@kernel_part
def _jump_term(given: _Given, e: int, other: int, h: float, x: float, y: float) -> float:
    """½ h ‖[Â∇Πu·n]‖² for element e, on its edge with the vector (x, y)."""
    ours, theirs = _flux(given, e), _flux(given, other)
    squared_jump = ((ours[0] - theirs[0]) * y - (ours[1] - theirs[1]) * x) ** 2 / np.sqrt(x * x + y * y)
    return jump_weight(given.weights, e, other, h, x, y) * squared_jump / 2


@kernel_part
def _beyond(given: _Given, e: int, side: int) -> np.uint32:
    """The element that shares the whole side. If there is none, e itself, which makes no jump."""
    other = np.uint32(given.links[e, (side + 2) % 3] >> 2)
    return other if other < len(given.row) else np.uint32(e)


@kernel
def _residuals_and_whole_sides(lo: int, hi: int, given: _Given, f: Floats, eta_squared: Floats) -> None:
    """h² ‖f − ĉΠu‖², and the jumps on the sides that are a whole side of the neighbour too."""
    for e in range(lo, hi):
        E, c = triangle(given.geometry, e), given.data[given.row[e], C, 0]
        h = np.sqrt(E.area)
        gx, gy, mean = given.projection[e, 0], given.projection[e, 1], given.projection[e, 2]
        mean_square = (f[e] - c * mean) ** 2 + c * c * linear_variance(E, gx, gy)
        total = residual_weight(given.weights, e, h) * E.area * mean_square
        for side in range(3):
            total += _jump_term(given, e, _beyond(given, e, side), h, E.x[side], E.y[side])
        eta_squared[e] = total


@kernel
def _add_short_edges(given: _Given, eta_squared: Floats) -> None:
    """The jumps on the edges of sides with hanging nodes. Each is a short side of a sliver; see mesh/mesh.py."""
    n_elements, links = len(given.row), given.links
    for sliver in range(n_elements, len(links)):
        coarse = links[sliver, 0] >> 2
        while coarse >= n_elements:
            coarse = links[coarse, 0] >> 2
        flat = triangle(given.geometry, sliver)
        for side in (2, 0):
            fine = links[sliver, (side + 2) % 3] >> 2
            if fine < n_elements:
                for e, other in ((coarse, fine), (fine, coarse)):
                    h = np.sqrt(triangle(given.geometry, e).area)
                    eta_squared[e] += _jump_term(given, e, other, h, flat.x[side], flat.y[side])
