"""The lowest-order virtual element: its projection Π, its matrix and load, and the stabilization S(u, u)."""

import numpy as np

from avem.problems.coefficients import XX, XY, YY, C, F

from ...data.frozen import Natural
from ...linalg.sparse import Matrix, Rows, add, add_diagonal, build
from ...mesh.mesh import Mesh, sides_of
from ...mesh.polygons import Polygons
from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.threads import spread

# Π of a basis function: its gradient, its values at the three corners, and scratch.
GX, GY, AT_CORNERS, WEIGHT = 0, 1, 2, 5


def assemble(
    mesh: Mesh,
    averages: Floats,
    cell: Ints,
    natural: Natural,
    gamma: float,
    weights: Floats | None = None,
    by_projection: bool = False,
) -> tuple[Matrix, Floats]:
    """The matrix and load on all nodes. Element e has the data averages[cell[e]].

    S sums (v − Iv)(w − Iw) over the nodes, or, `by_projection`, (v − Πv)(w − Πw).
    """
    polygons, load = mesh.polygons, np.zeros(mesh.n_vertices)
    sizes, gammas = np.diff(polygons.start), gamma * (np.ones(mesh.n_polygons) if weights is None else weights)
    is_polygon = np.zeros(mesh.n_elements, bool)
    is_polygon[polygons.elements] = True
    ends, robin = natural.sides.ends.view(np.uint32), natural.alpha * natural.length / 6

    def fill(rows: Rows) -> int:
        used = _add_triangles(rows, load, mesh.points, mesh.corners, is_polygon, averages, cell)
        given = mesh.points, mesh.corners, polygons, averages, cell, gammas, by_projection
        used = _add_polygons(rows, used, load, *given, _table(mesh))
        return _add_robin_sides(rows, used, ends, robin)

    matrix = build(mesh.n_vertices, 3 * mesh.n_elements + int((sizes * (sizes - 1) // 2).sum()), fill)
    np.add.at(load, ends, (natural.g * natural.length / 2)[:, None])
    return matrix, load


def project(mesh: Mesh, u: Floats, weights: Floats | None = None, by_projection: bool = False) -> tuple[Floats, float]:
    """Πu on each element, as (∂x, ∂y, value at the centroid), and S(u, u) with the polygons' weights."""
    weights = np.ones(mesh.n_polygons) if weights is None else weights
    projection = np.empty((mesh.n_elements, 3))
    spread(_project_triangles, mesh.n_elements, mesh.points, mesh.corners, u, projection)
    given = mesh.points, mesh.corners, mesh.polygons, u, weights, by_projection
    return projection, _project_polygons(*given, projection, _table(mesh))


def _table(mesh: Mesh) -> Floats:
    return np.empty((np.diff(mesh.polygons.start).max(initial=0), 6))


@kernel_part
def _project_basis(points: Floats, corners: Ints, polygons: Polygons, p: int, table: Floats) -> float:
    """Fill the table with Πφ for each node of polygon p, and return the polygon's area.

    ∇Πφ_i = (ν_{i−1} + ν_i) / 2|E|, where ν_i is edge i's outward normal times its length, and ∫_∂E (φ_i − Πφ_i) = 0.
    """
    first, n = polygons.start[p], polygons.start[p + 1] - polygons.start[p]
    x0, y0, x1, y1, x2, y2 = sides_of(points, corners, polygons.elements[p])
    side_x, side_y = (x2, x0, x1), (y2, y0, y1)  # from corner k to corner k + 1
    corner_x, corner_y = (0.0, x2, -x1), (0.0, y2, -y1)
    lengths = (np.sqrt(x2 * x2 + y2 * y2), np.sqrt(x0 * x0 + y0 * y0), np.sqrt(x1 * x1 + y1 * y1))
    twice_area, perimeter = x1 * y2 - y1 * x2, lengths[0] + lengths[1] + lengths[2]
    for i in range(n):
        table[i, GX] = table[i, GY] = table[i, WEIGHT] = 0.0
    for i in range(n):  # the edge from node i to the next gives each end half of its normal and of its length
        k = min(int(polygons.place[first + i]), 2)
        share = (polygons.place[first + i + 1] if i + 1 < n else 3.0) - polygons.place[first + i]
        for end in (i, i + 1 if i + 1 < n else 0):
            table[end, GX] += share * side_y[k] / twice_area
            table[end, GY] -= share * side_x[k] / twice_area
            table[end, WEIGHT] += share * lengths[k] / (2 * perimeter)
    centre_x = centre_y = 0.0  # of the boundary, where Πv is the mean of v over the boundary
    for k in range(3):
        centre_x += lengths[k] * (corner_x[k] + side_x[k] / 2) / perimeter
        centre_y += lengths[k] * (corner_y[k] + side_y[k] / 2) / perimeter
    for i in range(n):
        for k in range(3):
            slope = table[i, GX] * (corner_x[k] - centre_x) + table[i, GY] * (corner_y[k] - centre_y)
            table[i, AT_CORNERS + k] = table[i, WEIGHT] + slope
    return twice_area / 2


@kernel_part
def _between(corners: Ints, e: int, place: float) -> tuple[int, int, float]:
    """The corners a and b, and the t, for which Iv = (1 − t) v(a) + t v(b) at a node."""
    k = min(int(place), 2)
    return corners[e, k], corners[e, (k + 1) % 3], place - k


@kernel_part
def _defect(table: Floats, i: int, q: int, place: float) -> float:
    """φ_i − Πφ_i at node q."""
    k = min(int(place), 2)
    return (i == q) - (1 + k - place) * table[i, AT_CORNERS + k] - (place - k) * table[i, AT_CORNERS + (k + 1) % 3]


@kernel
def _add_triangles(
    rows: Rows, load: Floats, points: Floats, corners: Ints, is_polygon: Bools, data: Floats, cell: Ints
) -> int:
    """On a triangle Π is the identity and S vanishes: this is the P1 element.

    B(φ_i, φ_j) = ν_i·Âν_j / 4|E| + ĉ|E| (1 + δ_ij) / 12, with ν_i for the side opposite corner i. The load is f̂|E| / 3.
    """
    used = 0
    for e in range(len(cell)):
        a, b, c = corners[e, 0], corners[e, 1], corners[e, 2]
        if max(a, b, c) < rows.lo or min(a, b, c) >= rows.hi or is_polygon[e]:
            continue
        x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
        d, twice_area = cell[e], x1 * y2 - y1 * x2
        scale, mass = 0.5 / twice_area, data[d, C] * twice_area * (1 / 24)
        xx, xy, yy = scale * data[d, XX], scale * data[d, XY], scale * data[d, YY]
        ab = xx * y0 * y1 - xy * (x0 * y1 + y0 * x1) + yy * x0 * x1
        bc = xx * y1 * y2 - xy * (x1 * y2 + y1 * x2) + yy * x1 * x2
        ca = xx * y2 * y0 - xy * (x2 * y0 + y2 * x0) + yy * x2 * x0
        used = add(rows, used, a, b, ab + mass)
        used = add(rows, used, b, c, bc + mass)
        used = add(rows, used, c, a, ca + mass)
        for node, coupling in ((a, ab + ca), (b, ab + bc), (c, bc + ca)):
            if rows.lo <= node < rows.hi:
                rows.diagonal[node] += 2 * mass - coupling
                load[node] += data[d, F] * twice_area * (1 / 6)
    return used


@kernel
def _add_polygons(
    rows: Rows,
    used: int,
    load: Floats,
    points: Floats,
    corners: Ints,
    polygons: Polygons,
    data: Floats,
    cell: Ints,
    gamma: Floats,
    by_projection: bool,
    table: Floats,
) -> int:
    """B(v, w) = |E| Â∇Πv·∇Πw + ĉ ∫ Πv Πw + γ S(v, w). The load is f̂ ∫ Πv."""
    for p in range(len(polygons.elements)):
        e, first, n = polygons.elements[p], polygons.start[p], polygons.start[p + 1] - polygons.start[p]
        is_ours = False
        for i in range(n):
            is_ours |= rows.lo <= polygons.nodes[first + i] < rows.hi
        if not is_ours:
            continue
        d, area = cell[e], _project_basis(points, corners, polygons, p, table)
        for i in range(n):
            node = polygons.nodes[first + i]
            flux_x = data[d, XX] * table[i, GX] + data[d, XY] * table[i, GY]
            flux_y = data[d, XY] * table[i, GX] + data[d, YY] * table[i, GY]
            total = table[i, AT_CORNERS] + table[i, AT_CORNERS + 1] + table[i, AT_CORNERS + 2]
            for j in range(i + 1):
                mass = 0.0
                for k in range(AT_CORNERS, AT_CORNERS + 3):
                    mass += (table[i, k] + total) * table[j, k] / 12
                value = area * (flux_x * table[j, GX] + flux_y * table[j, GY] + data[d, C] * mass)
                for q in range(n * by_projection):
                    place = polygons.place[first + q]
                    value += gamma[p] * _defect(table, i, q, place) * _defect(table, j, q, place)
                if j == i:
                    add_diagonal(rows, node, value)
                else:
                    used = add(rows, used, node, polygons.nodes[first + j], value)
            if rows.lo <= node < rows.hi:
                load[node] += data[d, F] * area * total / 3
            a, b, t = _between(corners, e, polygons.place[first + i])
            if node != a and node != b and not by_projection:  # γ (v − Iv)(w − Iw) at a hanging node
                for v, w, weight in ((node, a, t - 1), (node, b, -t), (a, b, t * (1 - t))):
                    used = add(rows, used, v, w, gamma[p] * weight)
                for v, weight in ((node, 1.0), (a, (1 - t) ** 2), (b, t**2)):
                    add_diagonal(rows, v, gamma[p] * weight)
    return used


@kernel
def _add_robin_sides(rows: Rows, used: int, ends: Ints, sixth: Floats) -> int:
    """α̂ ∫_e φ_i φ_j = α̂|e| (1 + δ_ij) / 6."""
    for s in range(len(ends)):
        used = add(rows, used, ends[s, 0], ends[s, 1], sixth[s])
        add_diagonal(rows, ends[s, 0], 2 * sixth[s])
        add_diagonal(rows, ends[s, 1], 2 * sixth[s])
    return used


@kernel
def _project_triangles(lo: int, hi: int, points: Floats, corners: Ints, u: Floats, projection: Floats) -> None:
    """∇u = −Σ u_i ν_i / 2|E|, with ν_i for the side opposite corner i."""
    for e in range(lo, hi):
        _, _, x1, y1, x2, y2 = sides_of(points, corners, e)
        base = u[corners[e, 0]]
        rise_1, rise_2, scale = u[corners[e, 1]] - base, u[corners[e, 2]] - base, 1 / (x1 * y2 - y1 * x2)
        projection[e, 0] = -scale * (rise_1 * y1 + rise_2 * y2)
        projection[e, 1] = scale * (rise_1 * x1 + rise_2 * x2)
        projection[e, 2] = base + (rise_1 + rise_2) * (1 / 3)


@kernel
def _project_polygons(
    points: Floats,
    corners: Ints,
    polygons: Polygons,
    u: Floats,
    weights: Floats,
    by_projection: bool,
    projection: Floats,
    table: Floats,
) -> float:
    """Πu = Σ u_i Πφ_i. Return S(u, u)."""
    stabilization = 0.0
    for p in range(len(polygons.elements)):
        e, first = polygons.elements[p], polygons.start[p]
        _project_basis(points, corners, polygons, p, table)
        base, slope_x, slope_y, mean = u[corners[e, 0]], 0.0, 0.0, 0.0
        for i in range(polygons.start[p + 1] - first):
            rise = u[polygons.nodes[first + i]] - base  # differences keep their digits on tiny elements
            slope_x += rise * table[i, GX]
            slope_y += rise * table[i, GY]
            mean += rise * (table[i, AT_CORNERS] + table[i, AT_CORNERS + 1] + table[i, AT_CORNERS + 2]) / 3
            a, b, t = _between(corners, e, polygons.place[first + i])
            defect = 0.0 if by_projection else rise - (1 - t) * (u[a] - base) - t * (u[b] - base)
            for j in range((polygons.start[p + 1] - first) * by_projection):
                defect += (u[polygons.nodes[first + j]] - base) * _defect(table, j, i, polygons.place[first + i])
            stabilization += weights[p] * defect**2
        projection[e, 0], projection[e, 1], projection[e, 2] = slope_x, slope_y, base + mean
    return stabilization
