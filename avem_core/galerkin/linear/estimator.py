"""The residual estimator η²(E)."""

import numpy as np

from avem.problems.coefficients import XX, XY, YY, C, F

from ...data.frozen import Natural
from ...data.weights import across, inner_weight, least_eigenvalue, side_weight
from ...mesh.mesh import Mesh, sides_of
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.threads import spread


def residual_estimator(
    mesh: Mesh, data: Floats, cell: Ints, natural: Natural, u: Floats, projection: Floats, in_energy: bool = False
) -> Floats:
    """h² ‖f − cΠu‖² + ½ Σ h ‖[A∇Πu·n]‖² over inner edges + Σ h ‖g − αu − A∇Πu·n‖² over natural sides.

    `in_energy` puts the weights of data/weights.py in the places of h² and h.
    """
    eta_squared = np.empty(mesh.n_elements)
    arguments = mesh.points, mesh.corners, mesh.links, data, cell, projection, in_energy, eta_squared
    spread(_elements_and_whole_sides, mesh.n_elements, *arguments)
    _edges_of_polygons(*arguments)

    e, (start, end) = natural.sides.element, natural.sides.ends.T
    (xx, xy, yy), (slope_x, slope_y) = data[cell[e], :3].T, projection[e, :2].T
    x, y = (mesh.points[end] - mesh.points[start]).T / natural.length
    flux = (xx * slope_x + xy * slope_y) * y - (xy * slope_x + yy * slope_y) * x
    a, b = (natural.g - natural.alpha * u[node] - flux for node in (start, end))
    h = np.sqrt(mesh.areas_of(e))
    weight = side_weight(h, across(xx, xy, yy, x, y), data[cell[e], C]) if in_energy else h
    np.add.at(eta_squared, e, weight * natural.length * (a * a + a * b + b * b) / 3)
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
def _conductance(data: Floats, cell: Ints, e: int, other: int, x: float, y: float) -> float:
    """The larger n·Ân of two elements."""
    a, b = cell[e], cell[other]
    return max(across(data[a, XX], data[a, XY], data[a, YY], x, y), across(data[b, XX], data[b, XY], data[b, YY], x, y))


@kernel_part
def _beyond(links: Ints, n: int, e: int, side: int) -> np.uint32:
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
    in_energy: bool,
    out: Floats,
) -> None:
    """h² ‖f̂ − ĉΠu‖² + ½ h Σ ‖[Â∇Πu·n]‖² over the sides that have no hanging node."""
    for e in range(lo, hi):
        x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
        area, c, flux = (x1 * y2 - y1 * x2) / 2, data[cell[e], C], _flux(data, cell, projection, e)
        jumps = (
            _squared_jump(flux, _flux(data, cell, projection, _beyond(links, len(cell), e, 0)), x0, y0)
            + _squared_jump(flux, _flux(data, cell, projection, _beyond(links, len(cell), e, 1)), x1, y1)
            + _squared_jump(flux, _flux(data, cell, projection, _beyond(links, len(cell), e, 2)), x2, y2)
        )
        rise_1, rise_2 = projection[e, 0] * x1 + projection[e, 1] * y1, projection[e, 0] * x2 + projection[e, 1] * y2
        variance = (rise_1 * rise_1 + rise_1 * rise_2 + rise_2 * rise_2) * (1 / 18)  # of Πu on the element
        mean_square = (data[cell[e], F] - c * projection[e, 2]) ** 2 + c * c * variance
        out[e] = area * area * mean_square + np.sqrt(area) * jumps / 2
        if in_energy:
            d, h = cell[e], np.sqrt(area)
            out[e] = inner_weight(h, least_eigenvalue(data[d, XX], data[d, XY], data[d, YY]), c) * area * mean_square
            for side, x, y in ((0, x0, y0), (1, x1, y1), (2, x2, y2)):
                other = _beyond(links, len(cell), e, side)
                jump = _squared_jump(flux, _flux(data, cell, projection, other), x, y)
                out[e] += side_weight(h, _conductance(data, cell, e, other, x, y), c) * jump / 2


@kernel
def _edges_of_polygons(
    points: Floats,
    corners: Ints,
    links: Ints,
    data: Floats,
    cell: Ints,
    projection: Floats,
    in_energy: bool,
    out: Floats,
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
                    weight = np.sqrt((x1 * y2 - y1 * x2) / 2)
                    if in_energy:
                        weight = side_weight(weight, _conductance(data, cell, coarse, fine, x, y), data[cell[e], C])
                    out[e] += weight * jump / 2


@kernel
def integrate_energy(
    lo: int, hi: int, points: Floats, corners: Ints, data: Floats, cell: Ints, projection: Floats, out: Floats
) -> None:
    """The columns of galerkin/energy.py."""
    for e in range(lo, hi):
        _, _, x1, y1, x2, y2 = sides_of(points, corners, e)
        area, c, (x, y) = (x1 * y2 - y1 * x2) / 2, data[cell[e], C], _flux(data, cell, projection, e)
        rise_1, rise_2 = projection[e, 0] * x1 + projection[e, 1] * y1, projection[e, 0] * x2 + projection[e, 1] * y2
        variance = (rise_1 * rise_1 + rise_1 * rise_2 + rise_2 * rise_2) * (1 / 18)
        out[e, 0], out[e, 1], out[e, 2] = (
            area * (x * projection[e, 0] + y * projection[e, 1] + c * variance),
            0,
            area * c,
        )
