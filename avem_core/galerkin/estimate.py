"""The residual estimator η²(E)."""

import numpy as np

from ..data.frozen import Natural
from ..mesh.mesh import Mesh, sides_of
from ..problem.coefficients import XX, XY, YY, C, F
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel, kernel_part
from ..support.threads import spread


def residual_estimator(mesh: Mesh, data: Floats, cell: Ints, natural: Natural, u: Floats, projection: Floats) -> Floats:
    """h² ‖f − cΠu‖² + ½ Σ h ‖[A∇Πu·n]‖² over inner edges + Σ h ‖g − αu − A∇Πu·n‖² over natural sides."""
    eta_squared = np.empty(mesh.n_elements)
    arguments = mesh.points, mesh.corners, mesh.links, data, cell, projection, eta_squared
    spread(_elements_and_whole_sides, mesh.n_elements, *arguments)
    _edges_of_polygons(*arguments)

    e, (start, end) = natural.sides.element, natural.sides.ends.T
    (xx, xy, yy), (slope_x, slope_y) = data[cell[e], :3].T, projection[e, :2].T
    x, y = (mesh.points[end] - mesh.points[start]).T / natural.length
    flux = (xx * slope_x + xy * slope_y) * y - (xy * slope_x + yy * slope_y) * x
    a, b = (natural.g - natural.alpha * u[node] - flux for node in (start, end))
    np.add.at(eta_squared, e, np.sqrt(mesh.areas_of(e)) * natural.length * (a * a + a * b + b * b) / 3)
    return eta_squared


@kernel_part
def _flux(data: Floats, cell: Ints, projection: Floats, e: int) -> tuple[float, float]:
    d, x, y = cell[e], projection[e, 0], projection[e, 1]
    return data[d, XX] * x + data[d, XY] * y, data[d, XY] * x + data[d, YY] * y


@kernel_part
def _squared_jump(ours: tuple[float, float], theirs: tuple[float, float], x: float, y: float) -> float:
    """‖[flux·n]‖² on the edge with the vector (x, y)."""
    return ((ours[0] - theirs[0]) * y - (ours[1] - theirs[1]) * x) ** 2 / np.sqrt(x * x + y * y)


@kernel_part
def _across(links: Ints, n: int, e: int, side: int) -> np.uint32:
    """The element that shares the whole side. If there is none, e itself, which makes no jump."""
    other = np.uint32(links[e, side] >> 2)
    return other if other < n else np.uint32(e)


@kernel
def _elements_and_whole_sides(
    lo: int,
    hi: int,
    points: Floats,
    corners: Ints,
    links: Ints,
    data: Floats,
    cell: Ints,
    projection: Floats,
    out: Floats,
) -> None:
    """h² ‖f̂ − ĉΠu‖² + ½ h Σ ‖[Â∇Πu·n]‖² over the sides that have no hanging node."""
    for e in range(lo, hi):
        x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
        area, c, flux = (x1 * y2 - y1 * x2) / 2, data[cell[e], C], _flux(data, cell, projection, e)
        jumps = (
            _squared_jump(flux, _flux(data, cell, projection, _across(links, len(cell), e, 0)), x0, y0)
            + _squared_jump(flux, _flux(data, cell, projection, _across(links, len(cell), e, 1)), x1, y1)
            + _squared_jump(flux, _flux(data, cell, projection, _across(links, len(cell), e, 2)), x2, y2)
        )
        rise_1, rise_2 = projection[e, 0] * x1 + projection[e, 1] * y1, projection[e, 0] * x2 + projection[e, 1] * y2
        variance = (rise_1 * rise_1 + rise_1 * rise_2 + rise_2 * rise_2) * (1 / 18)  # of Πu on the element
        mean_square = (data[cell[e], F] - c * projection[e, 2]) ** 2 + c * c * variance
        out[e] = area * area * mean_square + np.sqrt(area) * jumps / 2


@kernel
def _edges_of_polygons(
    points: Floats, corners: Ints, links: Ints, data: Floats, cell: Ints, projection: Floats, out: Floats
) -> None:
    """Add ½ h ‖[Â∇Πu·n]‖² on each short side of a sliver, to the elements on both sides."""
    n = len(cell)
    for sliver in range(n, len(corners)):
        coarse = links[sliver, 0] >> 2
        while coarse >= n:
            coarse = links[coarse, 0] >> 2
        vectors = sides_of(points, corners, sliver)
        for side, x, y in ((1, vectors[2], vectors[3]), (2, vectors[4], vectors[5])):
            fine = links[sliver, side] >> 2
            if fine < n:
                jump = _squared_jump(_flux(data, cell, projection, coarse), _flux(data, cell, projection, fine), x, y)
                for e in (coarse, fine):
                    _, _, x1, y1, x2, y2 = sides_of(points, corners, e)
                    out[e] += np.sqrt((x1 * y2 - y1 * x2) / 2) * jump / 2
