"""An element's condensed matrix and load, and the way back from its unknowns to Iu, Gu and S(u, u).

Each element has a record in one array: its matrix, its load, the rows of linalg/spikes.py, the map from its outer
modes to its inner ones, and its frozen data.
"""

from typing import Any, NamedTuple

import numpy as np

from avem.problems.coefficients import XX, XY, YY, C, F

from ...mesh.mesh import sides_of
from ...mesh.outlines import Outlines
from ...support.arrays import Floats, Ints
from ...support.compiled import anywhere, kernel, kernel_part, kernel_step
from ...support.dense import LANES, combine, multiply, prefetch
from .matrices import ElementMatrices, fetch
from .tables import Tables

_1 = np.uint64(1)
_BETA = np.array([0, *(j / (4 * j * j - 1) ** 0.5 for j in range(1, 10))])


class Pieces(NamedTuple):
    """ℓ_j on a side is Σ_i legendre[number[entry], j, i] ℓ_i on the edge of an outline's entry, if that is shorter."""

    number: Ints
    legendre: Floats
    to_projection: Floats  # Πv − Iv, from projection.py; empty if S measures v − Iv


def find_pieces(o: Outlines, order: int, to_projection: Floats) -> Pieces:
    legendre = np.zeros((np.count_nonzero(o.span < 1), order + 2, order + 2))
    pieces = Pieces(np.empty(len(o.span), np.uint32), legendre, to_projection)
    _restrict_legendre(o, pieces)
    return pieces


@anywhere
def _inner_map_at(order: int, n_nodes: Any) -> Any:
    """Its place in a record: after the matrix, the load, the energies and a row for each spike."""
    size = order * n_nodes
    return (size + 2 + n_nodes) * size


@anywhere
def data_at(t: Tables, n_nodes: Any) -> Any:
    """The frozen data follow the inner map, and end the record."""
    return _inner_map_at(t.order, n_nodes) + (len(t.polynomials) - t.outer) * t.outer


@anywhere
def record_size(t: Tables, n_nodes: Any) -> Any:
    return data_at(t, n_nodes) + 5 * t.terms


@kernel
def _restrict_legendre(o: Outlines, pieces: Pieces) -> None:
    """By the recurrence (2t − 1) ℓ_j = β_{j+1} ℓ_{j+1} + β_j ℓ_{j−1}, with β_j = j / √(4j² − 1), on both."""
    count = 0
    for entry in range(len(o.span)):
        span = o.span[entry]
        if span < 1:
            R, centre = pieces.legendre[count], 2 * (o.place[entry] % 1) + span - 1
            pieces.number[entry], count, R[0, 0] = count, count + 1, 1
            for j in range(len(R) - 1):
                for i in range(j + 2):
                    total = centre * R[j, i] - (_BETA[j] * R[j - 1, i] if j else 0.0)
                    total += span * (_BETA[i] * R[j, i - 1] if i else 0.0)
                    total += span * (_BETA[i + 1] * R[j, i + 1] if i < j else 0.0)
                    R[j + 1, i] = total / _BETA[j + 1]


@kernel_part
def _slope(o: Outlines, k: int, first: int, n: int, i: int, j: int, local: Floats) -> float:
    """The coefficient of ℓ_j in v′ along edge i."""
    if j == 0:
        return local[i + 1 if i + 1 < n else 0] - local[i]
    value = local[n + (k - 1) * i + j - 1]
    return -value if o.backward[first + i] and j % 2 == 0 else value


@kernel_part
def _to_modes(t: Tables, o: Outlines, pieces: Pieces, e: int, local: Floats, modes: Floats, defect: Floats) -> None:
    """From an element's unknowns to its outer modes, and to v − Iv or v − Πv at the Gauss–Lobatto points of its edges.

    On a side, (Iv)′ is the L² projection of v′.
    """
    k, first, n = t.order, np.int64(o.start[e]), np.int64(o.start[e + 1] - o.start[e])
    begin = 0
    for side in range(3):
        end, at = begin + 1, 3 + k * side
        while end < n and o.place[first + end] < side + 1:
            end += 1
        modes[1 + side] = local[begin]
        for j in range(1, k + 1):
            modes[at + j] = _slope(o, k, first, n, begin, j, local) if end == begin + 1 and j < k else 0.0
        for q in range(k * begin, k * end):
            defect[q] = 0.0
        if end > begin + 1:
            for i in range(begin, end):
                R = pieces.legendre[pieces.number[first + i]]
                for part in range(k):
                    slope = _slope(o, k, first, n, i, part, local)
                    if slope != 0:
                        for j in range(max(part, 1), k + 1):
                            modes[at + j] += R[j, part] * slope
            rise, gap = local[end if end < n else 0] - local[begin], 0.0
            for i in range(begin, end):
                R = pieces.legendre[pieces.number[first + i]]
                for q in range(k):
                    defect[k * i + q] = gap
                for part in range(k):
                    of_interpolant = 0.0 if part else rise
                    for j in range(max(part, 1), k):
                        of_interpolant += R[j, part] * modes[at + j]
                    slope = _slope(o, k, first, n, i, part, local) - o.span[first + i] * of_interpolant
                    gap += 0.0 if part else slope
                    for q in range(k):
                        defect[k * i + q] += slope * t.at_lobatto[part, q]
        begin = end
    for i in range(n if len(pieces.to_projection) else 0):
        for side in range(3):
            for q in range(k):
                defect[k * i + q] -= pieces.to_projection[first + i, side, q] * modes[3 + k * side + k]


@kernel_part
def pull_back(points: Floats, corners: Ints, e: int, data: Floats, of_matrix: Floats, of_load: Floats) -> int:
    """|E| times the data as the reference triangle sees them: J⁻¹ÂJ⁻ᵀ and ĉ term by term, and f̂.

    Return the length of `of_matrix` without its last zeros, so that constant data cost little.
    """
    _, _, x1, y1, x2, y2 = sides_of(points, corners, e)
    area, length = (x1 * y2 - y1 * x2) / 2, 0
    for j in range(data.shape[1]):
        xx, xy, yy = data[XX, j] / (4 * area), data[XY, j] / (4 * area), data[YY, j] / (4 * area)
        of_matrix[4 * j + XX] = xx * y1 * y1 - 2 * xy * x1 * y1 + yy * x1 * x1
        of_matrix[4 * j + XY] = xx * y1 * y2 - xy * (x1 * y2 + y1 * x2) + yy * x1 * x2
        of_matrix[4 * j + YY] = xx * y2 * y2 - 2 * xy * x2 * y2 + yy * x2 * x2
        of_matrix[4 * j + C], of_load[j] = area * data[C, j], area * data[F, j]
        if xx or xy or yy or data[C, j]:
            length = 4 * (j + 1)
    return length


@kernel_part
def add_natural_side(t: Tables, side: int, g: Floats, alpha: Floats, K: Floats) -> None:
    """∫ α̂ v w and ∫ ĝ v, from |e| ĝ and |e| α̂ at the Gauss points."""
    k = t.order
    for a in range(k + 1):
        i = 1 + (side + a) % 3 if a < 2 else 2 + k * side + a
        for q in range(k + 2):
            weight = t.side_weights[q] * t.at_gauss[a, q]
            K[i * (i + 1) // 2] += weight * g[q]
            for b in range(k + 1):
                j = 1 + (side + b) % 3 if b < 2 else 2 + k * side + b
                if j <= i:
                    K[i * (i + 1) // 2 + j] += weight * alpha[q] * t.at_gauss[b, q]


@kernel_part
def _eliminate_inner(K: Floats, outer: int, n_inner: int, U: Floats, L: Floats, schur: Floats) -> None:
    """From K's lower triangle to the outer modes' matrix, and to U, whose rows give the inner modes from the outer."""
    width, factors = U.shape[1], schur[0]
    for p in range(n_inner - 1, -1, -1):
        row = np.uint64((outer + p) * (outer + p + 1) // 2)
        for j in range(np.uint64(outer + p + 1)):
            U[p, j] = K[row + j]
        factors[0] = 1.0
        for later in range(p + 1, n_inner):
            factors[later - p] = L[outer + p, later]
        for at in range(p * width, p * width + outer + p + 1, LANES):
            combine(U, (at,), factors, (0,), n_inner - p, U, at, width)
        pivot = -1 / U[p, outer + p]
        for j in range(np.uint64(outer + p)):
            L[j, p] = pivot * U[p, j]
        L[outer + p, p] = pivot
    multiply(L, outer, U, n_inner, outer, schur)
    for i in range(np.uint64(outer)):
        row = i * (i + _1) >> _1
        for j in range(i + _1):
            schur[i, j] = schur[j, i] = schur[i, j] + K[row + j]
    for p in range(n_inner):
        for j in range(p + 1):
            L[0, j] = L[outer + j, p]
        for lo in range(0, outer, LANES):
            combine(U, (p * width + lo,), L, (0,), p + 1, U, lo, width)


@kernel_step
def condense(
    t: Tables,
    o: Outlines,
    pieces: Pieces,
    m: ElementMatrices,
    e: int,
    K: Floats,
    data: Floats,
    gamma: float,
    work: Floats,
) -> None:
    """Eliminate the inner bubbles from the modes' matrix K, and write the record with TᵀKT + γ DᵀD.

    T takes the element's unknowns to its modes, and D to v − Iv or v − Πv.
    """
    k, outer, n_inner, record = t.order, t.outer, len(t.polynomials) - t.outer, m.values
    square, maps, turned, weighted, product = work[0], work[1], work[2], work[3], work[4]
    first, n = np.int64(o.start[e]), np.int64(o.start[e + 1] - o.start[e])
    size, at = k * n, m.offset[e]
    inner = at + _inner_map_at(k, n)
    fetch(m, e, 0, record_size(t, n))
    _eliminate_inner(K, outer, n_inner, product, weighted, square)
    for i in range(np.uint64(outer)):
        for p in range(np.uint64(n_inner)):
            record[np.uint64(inner) + i * np.uint64(n_inner) + p] = product[p, i]
    for field in range(len(data)):
        to = np.uint64(at + data_at(t, n) + field * t.terms)
        for j in range(np.uint64(t.terms)):
            record[to + j] = data[field, j]

    if n == 3:  # T picks modes and sets their signs, and D is zero
        for a in range(size):
            edge, j = (a - 3) // (k - 1), (a - 3) % (k - 1) + 1
            maps[0, a] = 1 + a if a < 3 else 3 + k * edge + j
            maps[1, a] = -1 if a >= 3 and o.backward[first + edge] and j % 2 == 0 else 1
        for a in range(size):
            mode, sign, to = np.uint64(maps[0, a]), maps[1, a], np.uint64(at + a * size)
            record[at + size * size + a] = sign * square[mode, 0]
            for b in range(np.uint64(size)):
                record[to + b] = sign * maps[1, b] * square[mode, np.uint64(maps[0, b])]
        return
    unit = product[0]
    for a in range(size):
        for b in range(size):
            unit[b] = a == b
        maps[a, 0] = 0.0
        _to_modes(t, o, pieces, e, unit, maps[a], maps[a, outer:])
        for j in range(outer + size):
            turned[j, a] = maps[a, j]
    multiply(maps, size, square, outer, outer, weighted)
    for a in range(size):
        record[at + size * size + a] = weighted[a, 0]
        for j in range(outer, outer + size):
            weighted[a, j] = gamma * maps[a, j]
    multiply(weighted, size, turned, outer + size, size, product)
    for a in range(size):
        for b in range(a + 1):
            record[at + a * size + b] = record[at + b * size + a] = product[a, b]


@kernel_step
def recover(
    lo: int,
    hi: int,
    t: Tables,
    o: Outlines,
    pieces: Pieces,
    m: ElementMatrices,
    points: Floats,
    corners: Ints,
    u: Floats,
    work: Floats,
    modes: Floats,
    projection: Floats,
    stabilization: Floats,
) -> None:
    """The coefficients of Gu = J⁻ᵀ(G_ξ, G_η) and of Iu, and S_E(u, u) = Σ (Du)²."""
    k, outer, n_modes, n_terms = t.order, t.outer, len(t.polynomials), t.terms
    local, defect = work[0], work[1]
    for begin in range(lo, hi, len(modes)):
        end = min(begin + len(modes), hi)
        for e in range(begin, end):
            first, size, x = k * np.int64(o.start[e]), k * np.int64(o.start[e + 1] - o.start[e]), modes[e - begin]
            x[0], stabilization[e] = -1.0, 0.0
            fetch(m, e + 3, _inner_map_at(k, np.int64(3)), (n_modes - outer) * outer)
            for at in range(0, projection.shape[1], LANES):
                prefetch(projection, e * projection.shape[1] + at)
            if size == 3 * k:
                for side in range(3):
                    x[1 + side], x[3 + k * side + k] = u[m.unknown[first + side]], 0.0
                    bubbles, sign = m.unknown[first + 3 + (k - 1) * side], 1.0
                    for j in range(np.uint64(k - 1)):
                        x[np.uint64(4 + k * side) + j] = sign * u[bubbles + j]
                        sign = -sign if o.backward[o.start[e] + np.uint64(side)] else sign
            else:
                for a in range(size):
                    local[a] = u[m.unknown[first + a]]
                _to_modes(t, o, pieces, e, local, x, defect)
                for a in range(size):
                    stabilization[e] += defect[a] * defect[a]
            inner = m.offset[e] + _inner_map_at(k, size // k)
            for p in range(outer, n_modes, LANES):  # `modes` has spare lanes
                combine(x, (p,), x, (0,), outer, m.values, inner + p - outer, n_modes - outer)
            x[1], x[2], x[3] = 0.0, x[2] - x[1], x[3] - x[1]  # differences keep their digits on tiny elements
        multiply(modes, end - begin, t.polynomials, n_modes, projection.shape[1], projection[begin:end])
        for e in range(begin, end):
            _, _, x1, y1, x2, y2 = sides_of(points, corners, e)
            scale = 1 / (x1 * y2 - y1 * x2)
            for j in range(np.uint64(n_terms)):
                along_xi, along_eta = scale * projection[e, j], scale * projection[e, np.uint64(n_terms) + j]
                projection[e, j] = -along_xi * y1 - along_eta * y2
                projection[e, np.uint64(n_terms) + j] = along_xi * x1 + along_eta * x2
            projection[e, 2 * n_terms] += u[corners[e, 0]]
