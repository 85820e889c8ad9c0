"""The kernels of the element of order 1: its projection Π, its matrix, its load and its stabilization."""

from typing import NamedTuple

import numpy as np

from ...linalg.sparse import Rows, add, add_diagonal
from ...mesh.geometry import Geometry, Triangle, physical_gradient, side_length, triangle
from ...mesh.polygons import Polygons
from ...problem import XX, XY, YY, C
from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import kernel, kernel_part
from ..stabilization import Forms, columns_of, entry_of


class Basis(NamedTuple):
    """Scratch with a row for each node i of one polygon."""

    gradient: Floats  # ∇Πφ_i
    boundary_mean: Floats  # of φ_i
    at_corners: Floats  # Πφ_i at the three corners; for the stabilization, Iφ_i may take its place
    defect: Floats  # φ_i less that polynomial, with a column for each of two nodes


def make_basis(polygons: Polygons) -> Basis:
    n = np.diff(polygons.start).max(initial=0)
    return Basis(np.empty((n, 2)), np.empty(n), np.empty((n, 3)), np.empty((n, 2)))


@kernel_part
def _outline(polygons: Polygons, p: int) -> tuple[Ints, Floats]:
    """The nodes of polygon p, and their places."""
    lo, hi = polygons.start[p], polygons.start[p + 1]
    return polygons.nodes[lo:hi], polygons.place[lo:hi]


@kernel_part
def _project_basis(E: Triangle, place: Floats, basis: Basis) -> None:
    """∇Πφ_i = (ν_{i−1} + ν_i) / 2|E|, and ∫_∂E (φ_i − Πφ_i) = 0.

    ν_i is the outward normal of the edge from node i to the next, times its length.
    """
    n, gradient = len(place), basis.gradient
    lengths = (side_length(E, 0), side_length(E, 1), side_length(E, 2))
    perimeter = lengths[0] + lengths[1] + lengths[2]
    for i in range(n):
        gradient[i, 0] = gradient[i, 1] = basis.boundary_mean[i] = 0.0
    for i in range(n):  # each edge gives both of its ends half of its normal and of its length
        side = int(place[i])
        span = (place[i + 1] if i + 1 < n else 3.0) - place[i]
        for end in (i, i + 1 if i + 1 < n else 0):
            gradient[end, 0] += span * E.y[side] / (2 * E.area)
            gradient[end, 1] -= span * E.x[side] / (2 * E.area)
            basis.boundary_mean[end] += span * lengths[side] / (2 * perimeter)

    # Πφ_i takes its mean over the boundary at the boundary's centre. Places count from corner 0.
    corner_x, corner_y = (0.0, E.x[0], -E.x[2]), (0.0, E.y[0], -E.y[2])
    centre_x = centre_y = 0.0
    for side in range(3):
        centre_x += lengths[side] * (corner_x[side] + E.x[side] / 2) / perimeter
        centre_y += lengths[side] * (corner_y[side] + E.y[side] / 2) / perimeter
    for i in range(n):
        for corner in range(3):
            rise = gradient[i, 0] * (corner_x[corner] - centre_x) + gradient[i, 1] * (corner_y[corner] - centre_y)
            basis.at_corners[i, corner] = basis.boundary_mean[i] + rise


@kernel_part
def _interpolate_basis(place: Floats, basis: Basis) -> None:
    """Iφ_i is 1 at a corner that is node i, and 0 at the others."""
    for i in range(len(place)):
        for corner in range(3):
            basis.at_corners[i, corner] = place[i] == corner


@kernel_part
def _defects_at(q: int, place: Floats, basis: Basis, column: int) -> None:
    """φ_i at node q, less the linear polynomial in `at_corners`, for all i."""
    side = int(place[q])
    t = place[q] - side
    for i in range(len(place)):
        linear = (1 - t) * basis.at_corners[i, side], t * basis.at_corners[i, (side + 1) % 3]
        basis.defect[i, column] = (i == q) - linear[0] - linear[1]


@kernel_part
def _mean(basis: Basis, i: int) -> float:
    """Of Πφ_i on the element."""
    return (basis.at_corners[i, 0] + basis.at_corners[i, 1] + basis.at_corners[i, 2]) / 3


@kernel_part
def _add_entry(rows: Rows, used: int, a: int, b: int, value: float) -> int:
    if a != b:
        return add(rows, used, a, b, value)
    add_diagonal(rows, a, value)
    return used


@kernel_part
def _has_one_of(rows: Rows, nodes: Ints) -> bool:
    """Whether this thread has any work on an element."""
    is_ours = False
    for node in nodes:
        is_ours |= rows.lo <= node < rows.hi
    return is_ours


@kernel
def add_triangles(rows: Rows, geometry: Geometry, is_polygon: Bools, data: Floats, row: Ints) -> int:
    """On a triangle Π is the identity and S vanishes: this is the P1 element.

    B(φ_i, φ_j) = ν_i·Âν_j / 4|E| + ĉ|E| (1 + δ_ij) / 12, where ν_i is the normal of the side opposite corner i, times
    its length. Like the next kernels, it returns how many entries of the rows are in use.
    """
    used = 0
    for e in range(len(row)):
        a, b, c = geometry.corners[e, 0], geometry.corners[e, 1], geometry.corners[e, 2]
        if max(a, b, c) < rows.lo or min(a, b, c) >= rows.hi or is_polygon[e]:
            continue
        E, means = triangle(geometry, e), data[row[e], :, 0]
        mass = means[C] * E.area * (1 / 12)
        ab, bc, ca = _coupling(E, means, 1, 2), _coupling(E, means, 2, 0), _coupling(E, means, 0, 1)
        used = add(rows, used, a, b, ab + mass)
        used = add(rows, used, b, c, bc + mass)
        used = add(rows, used, c, a, ca + mass)
        add_diagonal(rows, a, 2 * mass - (ab + ca))  # the couplings of a row sum to zero
        add_diagonal(rows, b, 2 * mass - (ab + bc))
        add_diagonal(rows, c, 2 * mass - (bc + ca))
    return used


@kernel_part
def _coupling(E: Triangle, means: Floats, s: int, t: int) -> float:
    """ν·Âν′ / 4|E|, for the normals of the sides s and t."""
    scale = 0.25 / E.area
    xx, xy, yy = scale * means[XX], scale * means[XY], scale * means[YY]
    return xx * E.y[s] * E.y[t] - xy * (E.x[s] * E.y[t] + E.y[s] * E.x[t]) + yy * E.x[s] * E.x[t]


@kernel
def add_polygons(
    rows: Rows, used: int, geometry: Geometry, polygons: Polygons, data: Floats, row: Ints, basis: Basis
) -> int:
    """|E| Â∇Πφ_i·∇Πφ_j + ĉ ∫ Πφ_i Πφ_j. For linear v and w, ∫ vw = |E| Σ (v + 3 v̄) w / 12 over the corners."""
    for p, e in enumerate(polygons.elements):
        nodes, place = _outline(polygons, p)
        if not _has_one_of(rows, nodes):
            continue
        E, means, gradient = triangle(geometry, e), data[row[e], :, 0], basis.gradient
        _project_basis(E, place, basis)
        for i in range(len(nodes)):
            flux_x = means[XX] * gradient[i, 0] + means[XY] * gradient[i, 1]
            flux_y = means[XY] * gradient[i, 0] + means[YY] * gradient[i, 1]
            for j in range(i + 1):
                mass = 0.0
                for corner in range(3):
                    mass += (basis.at_corners[i, corner] + 3 * _mean(basis, i)) * basis.at_corners[j, corner] / 12
                value = E.area * (flux_x * gradient[j, 0] + flux_y * gradient[j, 1] + means[C] * mass)
                used = _add_entry(rows, used, nodes[i], nodes[j], value)
    return used


@kernel_part
def _stabilized_basis(geometry: Geometry, e: int, place: Floats, by_projection: bool, basis: Basis) -> None:
    if by_projection:
        _project_basis(triangle(geometry, e), place, basis)
    else:
        _interpolate_basis(place, basis)


@kernel
def add_stabilization(
    rows: Rows,
    used: int,
    geometry: Geometry,
    polygons: Polygons,
    gamma: Floats,
    by_projection: bool,
    W: Forms,
    basis: Basis,
) -> int:
    """γ Σ (φ_i − Iφ_i)(q) W_qr (φ_j − Iφ_j)(r) over each polygon's nodes q and r; or the same with Π for I."""
    for p, e in enumerate(polygons.elements):
        nodes, place = _outline(polygons, p)
        if not _has_one_of(rows, nodes):
            continue
        _stabilized_basis(geometry, e, place, by_projection, basis)
        n, defect = len(nodes), basis.defect
        for q in range(n):
            _defects_at(q, place, basis, 0)
            lo, hi = columns_of(W, q, n)
            for r in range(lo, hi):
                _defects_at(r, place, basis, 1)
                weight = gamma[p] * entry_of(W, e, n, q, r)
                for i in range(n):
                    for j in range(i + 1 if defect[i, 0] else 0):
                        if defect[j, 1]:
                            used = _add_entry(rows, used, nodes[i], nodes[j], weight * defect[i, 0] * defect[j, 1])
    return used


@kernel
def add_robin_sides(rows: Rows, used: int, ends: Ints, matrices: Floats) -> int:
    """∫ α̂ φ_i φ_j, from each side's matrix."""
    for s in range(len(ends)):
        used = add(rows, used, ends[s, 0], ends[s, 1], matrices[s, 0, 1])
        add_diagonal(rows, ends[s, 0], matrices[s, 0, 0])
        add_diagonal(rows, ends[s, 1], matrices[s, 1, 1])
    return used


@kernel
def add_sources(geometry: Geometry, polygons: Polygons, f: Floats, basis: Basis, vector: Floats) -> None:
    """f ∫ Πφ_i, which on a triangle is f |E| / 3."""
    for e in range(len(f)):
        if not polygons.is_polygon[e]:
            third = f[e] * triangle(geometry, e).area * (1 / 3)
            for corner in range(3):
                vector[geometry.corners[e, corner]] += third
    for p, e in enumerate(polygons.elements):
        nodes, place = _outline(polygons, p)
        E = triangle(geometry, e)
        _project_basis(E, place, basis)
        for i in range(len(nodes)):
            vector[nodes[i]] += f[e] * E.area * _mean(basis, i)


@kernel
def project_triangles(lo: int, hi: int, geometry: Geometry, u: Floats, projection: Floats) -> None:
    """The gradient and the mean of the linear polynomial through the corners' values."""
    corners = geometry.corners
    for e in range(lo, hi):
        base = u[corners[e, 0]]
        along_xi, along_eta = u[corners[e, 1]] - base, u[corners[e, 2]] - base
        projection[e, 0], projection[e, 1] = physical_gradient(triangle(geometry, e), along_xi, along_eta)
        projection[e, 2] = base + (along_xi + along_eta) * (1 / 3)


@kernel
def project_polygons(geometry: Geometry, polygons: Polygons, u: Floats, basis: Basis, projection: Floats) -> None:
    """The gradient and the mean of Πu = Σ u_i Πφ_i."""
    for p, e in enumerate(polygons.elements):
        nodes, place = _outline(polygons, p)
        _project_basis(triangle(geometry, e), place, basis)
        base = u[nodes[0]]
        slope_x = slope_y = mean = 0.0
        for i in range(len(nodes)):
            rise = u[nodes[i]] - base  # differences keep their digits on tiny elements
            slope_x += rise * basis.gradient[i, 0]
            slope_y += rise * basis.gradient[i, 1]
            mean += rise * _mean(basis, i)
        projection[e, 0], projection[e, 1], projection[e, 2] = slope_x, slope_y, base + mean


@kernel_part
def _defect_of(u: Floats, nodes: Ints, q: int, place: Floats, basis: Basis) -> float:
    """u at node q, less the linear polynomial in `at_corners`."""
    _defects_at(q, place, basis, 0)
    defect = 0.0
    for i in range(len(nodes)):
        defect += (u[nodes[i]] - u[nodes[0]]) * basis.defect[i, 0]
    return defect


@kernel
def sum_defects(
    geometry: Geometry, polygons: Polygons, u: Floats, weights: Floats, by_projection: bool, W: Forms, basis: Basis
) -> float:
    """S(u, u) = Σ (u − Iu)ᵀ W (u − Iu) over the polygons, each times its weight; or the same with Π for I."""
    total = 0.0
    for p, e in enumerate(polygons.elements):
        nodes, place = _outline(polygons, p)
        _stabilized_basis(geometry, e, place, by_projection, basis)
        for q in range(len(nodes)):
            at_q, (lo, hi) = _defect_of(u, nodes, q, place, basis), columns_of(W, q, len(nodes))
            for r in range(lo, hi):
                at_r = at_q if r == q else _defect_of(u, nodes, r, place, basis)
                total += weights[p] * entry_of(W, e, len(nodes), q, r) * (at_q * at_r)
    return total
