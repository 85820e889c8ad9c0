"""η²(E) = (h/k)² ‖f̂ − ĉ Iu + div(Â Gu)‖² + ½ (h/k) Σ_e ‖[Â Gu·n]‖²_e + Ψ².

`in_energy` puts the weights of data/weights.py in the places of (h/k)² and h/k, and divides Ψ² by a.
"""

import numpy as np

from avem.problems.coefficients import XX, XY, YY, C, F

from ...data.weights import across, inner_weight, least_eigenvalue, side_weight
from ...mesh.mesh import sides_of
from ...mesh.outlines import Outlines
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part, kernel_step
from ...support.dense import LANES, combine, transform
from .element import Pieces, data_at
from .matrices import ElementMatrices, fetch
from .tables import Tables

# The rows of the scratch arrays, which hold LANES elements as `transform` wants them.
# For a scalar Â, the last two of each five are left out, and G_XX is div G.
GX, GY, A_XX, A_XY, A_YY, DIV_X, DIV_Y, G_XX, G_XY, G_YY, REACTION, LOAD, U, FLUX = range(14)
ROWS = FLUX + 2
_LANES = np.uint64(LANES)


@kernel
def _to_flux(at: Floats, n: int, is_tensor: bool) -> None:
    if is_tensor:
        for row, x, y in ((FLUX, A_XX, A_XY), (FLUX + 1, A_XY, A_YY)):
            for q in range(np.uint64(LANES * n)):
                at[row, q] = at[x, q] * at[GX, q] + at[y, q] * at[GY, q]
    else:
        for q in range(np.uint64(LANES * n)):
            at[FLUX, q], at[FLUX + 1, q] = at[A_XX, q] * at[GX, q], at[A_XX, q] * at[GY, q]


@kernel_part
def _length(t: Tables, rows: Floats, row: int) -> int:
    """A row's terms up to the last that is not zero, so that a datum costs nothing where it is constant."""
    n = LANES * (t.values.shape[1] if row == U else len(t.slopes) // 2 if DIV_X <= row < REACTION else t.terms)
    while n and rows[row, np.uint64(n - 1)] == 0:
        n -= 1
    return (n + LANES - 1) // LANES


@kernel_part
def _gather(t: Tables, m: ElementMatrices, projection: Floats, e: int, i: np.uint64, rows: Floats) -> None:
    n_terms = np.uint64(t.terms)
    data = m.values[m.offset[e] + data_at(t, np.int64(m.start[e + 1] - m.start[e])) :]
    for j in range(n_terms):
        to = _LANES * j + i
        rows[GX, to], rows[GY, to], rows[A_XX, to] = projection[e, j], projection[e, n_terms + j], data[j]
        rows[A_XY, to], rows[A_YY, to] = data[n_terms + j], data[np.uint64(YY) * n_terms + j]
        rows[REACTION, to], rows[LOAD, to] = data[np.uint64(C) * n_terms + j], data[np.uint64(F) * n_terms + j]
    for j in range(np.uint64(t.values.shape[1])):
        rows[U, _LANES * j + i] = projection[e, n_terms + n_terms + j]


@kernel_part
def _differentiate(
    points: Floats, corners: Ints, e: int, i: np.uint64, n: np.uint64, is_tensor: bool, at: Floats, rows: Floats
) -> None:
    """The parts of div(Â G) = (div Â)·G + Â : ∇G, where ∂x = a ∂ξ + b ∂η and ∂y = c ∂ξ + d ∂η."""
    _, _, x1, y1, x2, y2 = sides_of(points, corners, e)
    scale = 1 / (x1 * y2 - y1 * x2)
    a, b, c, d = -y1 * scale, -y2 * scale, x1 * scale, x2 * scale
    for term in range(n):
        xi, eta = _LANES * term + i, _LANES * (n + term) + i
        x_x, y_y = a * at[GX, xi] + b * at[GX, eta], c * at[GY, xi] + d * at[GY, eta]
        rows[DIV_X, xi] = a * at[A_XX, xi] + b * at[A_XX, eta]
        if is_tensor:
            rows[DIV_X, xi] += c * at[A_XY, xi] + d * at[A_XY, eta]
            rows[DIV_Y, xi] = a * at[A_XY, xi] + b * at[A_XY, eta] + c * at[A_YY, xi] + d * at[A_YY, eta]
            rows[G_XX, xi], rows[G_YY, xi] = x_x, y_y
            rows[G_XY, xi] = c * at[GX, xi] + d * at[GX, eta] + a * at[GY, xi] + b * at[GY, eta]
        else:
            rows[DIV_Y, xi], rows[G_XX, xi] = c * at[A_XX, xi] + d * at[A_XX, eta], x_x + y_y


@kernel_step
def inside(
    t: Tables,
    m: ElementMatrices,
    elements: Ints,
    points: Floats,
    corners: Ints,
    projection: Floats,
    in_energy: bool,
    rows: Floats,
    at: Floats,
    outflow: Floats,
    energy: Floats,
    out: Floats,
) -> None:
    """The first and the last term, by DATA's rule, and the Legendre coefficients of Â Gu·n on each side.

    Ψ = ‖Â Gu − its projection onto degree k − 1‖ counts on polygons only. If `energy` has rows, fill in
    the columns of galerkin/energy.py. In each group of LANES `elements`, the polygons come last.
    """
    k, n_terms, n_slopes, nq = t.order, t.terms, len(t.slopes) // 2, len(t.weights)
    for first in range(0, len(elements), LANES):
        group, size, is_tensor = elements[first : first + LANES], np.uint64(LANES * nq), False
        for i in range(LANES):
            _gather(t, m, projection, group[min(i, len(group) - 1)], np.uint64(i), rows)
        for j in range(np.uint64(LANES * n_terms)):
            is_tensor |= (rows[A_XY, j] != 0) | (rows[A_YY, j] != rows[A_XX, j])
        has_polygon, n_fields = m.start[group[-1] + 1] - m.start[group[-1]] > 3, 3 + 2 * is_tensor
        for row in range(n_fields):
            transform(t.slopes, 2 * n_slopes, _length(t, rows, row), rows[row], at[row])
        for i in range(len(group)):
            _differentiate(points, corners, group[i], np.uint64(i), np.uint64(n_slopes), is_tensor, at, rows)
        needs_G = len(energy) or has_polygon or _length(t, rows, DIV_X) or _length(t, rows, DIV_Y)
        for row in range(FLUX):
            if row < LANES and first + LANES + row < len(elements):
                fetch(m, elements[first + LANES + row], data_at(t, np.int64(3)), 5 * n_terms)
            if is_tensor or row >= REACTION or row % 5 < 3:
                transform(t.values, nq, _length(t, rows, row) if row > GY or needs_G else 0, rows[row], at[row])

        for q in range(size * np.uint64(is_tensor)):
            at[LOAD, q] += at[A_XY, q] * at[G_XY, q] + at[A_YY, q] * at[G_YY, q]
        residual, psi, of_energy, weighted = at[LOAD], at[G_XX], at[DIV_X], at[DIV_Y]  # once these are spent
        for q in range(size):
            value = at[DIV_X, q] * at[GX, q] + at[DIV_Y, q] * at[GY, q] + at[A_XX, q] * at[G_XX, q]
            at[FLUX, q] = (at[LOAD, q] - at[REACTION, q] * at[U, q] + value) ** 2
        combine(residual, (0,), t.weights, (0,), nq, at[FLUX], 0, LANES)
        if len(energy) or has_polygon:
            _to_flux(at, nq, is_tensor)
        if len(energy):
            for q in range(size):
                rise = at[U, q] - rows[U, q % _LANES]
                weighted[q] = at[REACTION, q] * rise
                of_energy[q] = at[FLUX, q] * at[GX, q] + at[FLUX + 1, q] * at[GY, q] + weighted[q] * rise
            for values in (of_energy, weighted):
                combine(values, (0,), t.weights, (0,), nq, values, 0, LANES)
        if has_polygon:
            for axis in range(2):
                transform(t.to_coefficients, n_terms, nq, at[FLUX + axis], rows[FLUX + axis])
                transform(t.values, nq, n_terms, rows[FLUX + axis], at[axis])
            for q in range(size):
                psi[q] = (at[FLUX, q] - at[0, q]) ** 2 + (at[FLUX + 1, q] - at[1, q]) ** 2
            combine(psi, (0,), t.weights, (0,), nq, psi, 0, LANES)

        for row in range(n_fields):
            transform(t.on_sides, 3 * (k + 2), _length(t, rows, row), rows[row], at[row])
        _to_flux(at, 3 * (k + 2), is_tensor)
        for axis in range(2):
            for side in range(3):
                start = LANES * side * (k + 2)
                transform(t.to_legendre, k + 2, k + 2, at[FLUX + axis, start:], at[axis, start:])
        for i, e in enumerate(group):
            x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
            area, beyond = (x1 * y2 - y1 * x2) / 2, psi[i] if m.start[e + 1] - m.start[e] > 3 else 0.0
            out[e] = area * (area / (k * k) * residual[i] + beyond)
            if in_energy:
                least = least_eigenvalue(rows[A_XX, i], rows[A_XY, i], rows[A_YY, i])
                weight = inner_weight(np.sqrt(area) / k, least, rows[REACTION, i])
                out[e] = area * (weight * residual[i] + beyond / least)
            if len(energy):
                for column, mean in enumerate((of_energy[i], weighted[i], rows[REACTION, i])):
                    energy[e, column] = area * mean
            for side, x, y in ((0, x2, y2), (1, x0, y0), (2, x1, y1)):
                scale, lane = 1 / np.sqrt(x * x + y * y), np.uint64(LANES * side * (k + 2) + i)
                for j in range(np.uint64(k + 2)):
                    outflow[e, side, j] = scale * (at[0, lane + _LANES * j] * y - at[1, lane + _LANES * j] * x)


@kernel
def add_outflows(o: Outlines, pieces: Pieces, outflow: Floats, jump: Floats) -> None:
    """[Â Gu·n] on each inner edge, as the sum of what flows out of its elements."""
    for e in range(len(outflow)):
        for entry in range(o.start[e], o.start[e + 1]):
            side, edge, sign = np.uint32(o.place[entry]), o.edge[entry], 1.0
            for i in range(jump.shape[1]):
                value = outflow[e, side, i]
                if o.span[entry] < 1:
                    value = 0.0
                    for j in range(i, jump.shape[1]):
                        value += outflow[e, side, j] * pieces.legendre[pieces.number[entry], j, i]
                jump[edge, i] += sign * value
                sign *= -1.0 if o.backward[entry] else 1.0
    for entry in o.on_boundary:
        for i in range(jump.shape[1]):
            jump[o.edge[entry], i] = 0.0


@kernel
def add_jumps(
    o: Outlines, k: int, points: Floats, corners: Ints, means: Floats, jump: Floats, conductance: Floats, out: Floats
) -> None:
    """½ (h/k) Σ_e ‖jump‖²_e. In energy, `means` has the data's, and `conductance` gets each edge's larger n·Ân."""
    for e in range(len(means)):
        x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
        for entry in range(o.start[e], o.start[e + 1]):
            x, y = (x2, x0, x1)[int(o.place[entry])], (y2, y0, y1)[int(o.place[entry])]
            ours = across(means[e, XX], means[e, XY], means[e, YY], x, y)
            conductance[o.edge[entry]] = max(conductance[o.edge[entry]], ours)
    for e in range(len(out)):
        x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
        lengths = np.sqrt(x2 * x2 + y2 * y2), np.sqrt(x0 * x0 + y0 * y0), np.sqrt(x1 * x1 + y1 * y1)
        h = np.sqrt((x1 * y2 - y1 * x2) / 2) / k
        for entry in range(o.start[e], o.start[e + 1]):
            weight, square = side_weight(h, conductance[o.edge[entry]], means[e, C]) if len(means) else h, 0.0
            for i in range(jump.shape[1]):
                square += jump[o.edge[entry], i] ** 2
            out[e] += weight / 2 * o.span[entry] * lengths[int(o.place[entry])] * square
