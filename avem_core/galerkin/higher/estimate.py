"""η²(E) = (h/k)² ‖f̂ − ĉ Iu + div(Â Gu)‖² + ½ (h/k) Σ_e ‖[Â Gu·n]‖²_e + Ψ².

`in_energy` puts the weights of data/weights.py in the places of (h/k)² and h/k, and divides Ψ² by a.
"""

import numpy as np

from ...data.weights import across, inner_weight, least_eigenvalue, side_weight
from ...linalg.elementwise import ElementMatrices
from ...mesh.mesh import sides_of
from ...mesh.outlines import Outlines
from ...problem.coefficients import XX, XY, YY, C, F
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.dense import multiply
from .element import Pieces, record_size
from .tables import Tables

# The rows of the scratch arrays. For a scalar Â, the last two of each five are left out, and G_XX is div G.
GX, GY, A_XX, A_XY, A_YY, DIV_X, DIV_Y, G_XX, G_XY, G_YY, REACTION, LOAD, U, FLUX = range(14)
ROWS = FLUX + 2


@kernel_part
def _to_flux(at: Floats, n: int, is_tensor: bool) -> None:
    for q in range(n):
        xy, yy = (at[A_XY, q], at[A_YY, q]) if is_tensor else (0.0, at[A_XX, q])
        at[FLUX, q], at[FLUX + 1, q] = at[A_XX, q] * at[GX, q] + xy * at[GY, q], xy * at[GX, q] + yy * at[GY, q]


@kernel
def inside(
    lo: int,
    hi: int,
    t: Tables,
    m: ElementMatrices,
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
    the columns of galerkin/energy.py.
    """
    k, n_terms, n_slopes, nq = t.order, len(t.slopes), t.slopes.shape[1] // 2, len(t.weights)
    three = np.int64(3)  # a literal would get a copy of `multiply` of its own
    for e in range(lo, hi):
        n = np.int64(m.start[e + 1] - m.start[e])
        data = m.values[m.offset[e] + record_size(t, n) - len(t.forms) :]
        x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
        area, is_tensor = (x1 * y2 - y1 * x2) / 2, False
        for j in range(np.uint64(n_terms)):
            step = np.uint64(n_terms)
            rows[GX, j], rows[GY, j], rows[A_XX, j] = projection[e, j], projection[e, step + j], data[j]
            rows[A_XY, j], rows[A_YY, j] = data[step + j], data[np.uint64(YY) * step + j]
            rows[REACTION, j], rows[LOAD, j] = data[np.uint64(C) * step + j], data[np.uint64(F) * step + j]
            is_tensor |= (rows[A_XY, j] != 0) | (rows[A_YY, j] != rows[A_XX, j])
        for j in range(np.uint64(len(t.values))):
            rows[U, j] = projection[e, np.uint64(2 * n_terms) + j]

        # div(Â G) = (div Â)·G + Â : ∇G, where ∂x = a ∂ξ + b ∂η and ∂y = c ∂ξ + d ∂η
        a, b, c, d = -y1 / (2 * area), -y2 / (2 * area), x1 / (2 * area), x2 / (2 * area)
        n_fields = three + 2 * is_tensor
        multiply(rows, n_fields, t.slopes, n_terms, 2 * n_slopes, at)
        for j in range(np.uint64(n_slopes)):
            i = np.uint64(n_slopes) + j
            x_x, y_y = a * at[GX, j] + b * at[GX, i], c * at[GY, j] + d * at[GY, i]
            rows[DIV_X, j] = a * at[A_XX, j] + b * at[A_XX, i]
            if is_tensor:
                rows[DIV_X, j] += c * at[A_XY, j] + d * at[A_XY, i]
                rows[DIV_Y, j] = a * at[A_XY, j] + b * at[A_XY, i] + c * at[A_YY, j] + d * at[A_YY, i]
                rows[G_XX, j], rows[G_YY, j] = x_x, y_y
                rows[G_XY, j] = c * at[GX, j] + d * at[GX, i] + a * at[GY, j] + b * at[GY, i]
            else:
                rows[DIV_Y, j], rows[G_XX, j] = c * at[A_XX, j] + d * at[A_XX, i], x_x + y_y
        multiply(rows, n_fields, t.values, n_terms, nq, at)
        multiply(rows[DIV_X:], n_fields, t.values, n_slopes, nq, at[DIV_X:])
        multiply(rows[REACTION:], three, t.values, len(t.values), nq, at[REACTION:])
        residual = psi = 0.0
        for q in range(nq):
            value = at[DIV_X, q] * at[GX, q] + at[DIV_Y, q] * at[GY, q] + at[A_XX, q] * at[G_XX, q]
            if is_tensor:
                value += at[A_XY, q] * at[G_XY, q] + at[A_YY, q] * at[G_YY, q]
            residual += t.weights[q] * (at[LOAD, q] - at[REACTION, q] * at[U, q] + value) ** 2

        if len(energy) or n > 3:
            _to_flux(at, nq, is_tensor)
        if len(energy):
            total = first = 0.0
            for q in range(nq):
                rise, of_A = at[U, q] - rows[U, 0], at[FLUX, q] * at[GX, q] + at[FLUX + 1, q] * at[GY, q]
                weighted = t.weights[q] * at[REACTION, q] * rise
                total, first = total + t.weights[q] * of_A + weighted * rise, first + weighted
            energy[e, 0], energy[e, 1], energy[e, 2] = area * total, area * first, area * rows[REACTION, 0]
        if n > 3:
            multiply(at[FLUX:], three - 1, t.to_coefficients, nq, n_terms, rows[FLUX:])
            multiply(rows[FLUX:], three - 1, t.values, n_terms, nq, at)
            for q in range(nq):
                psi += t.weights[q] * ((at[FLUX, q] - at[0, q]) ** 2 + (at[FLUX + 1, q] - at[1, q]) ** 2)
        out[e] = area * (area / (k * k) * residual + psi)
        if in_energy:
            least = least_eigenvalue(rows[A_XX, 0], rows[A_XY, 0], rows[A_YY, 0])
            out[e] = area * (inner_weight(np.sqrt(area) / k, least, rows[REACTION, 0]) * residual + psi / least)

        multiply(rows, n_fields, t.on_sides, n_terms, 3 * (k + 2), at)
        _to_flux(at, 3 * (k + 2), is_tensor)
        for side, x, y in ((0, x2, y2), (1, x0, y0), (2, x1, y1)):
            scale, start = 1 / np.sqrt(x * x + y * y), np.uint64(side * (k + 2))
            for j in range(np.uint64(k + 2)):
                at[side, j] = scale * (at[FLUX, start + j] * y - at[FLUX + 1, start + j] * x)
        multiply(at, three, t.to_legendre, k + 2, k + 2, outflow[e])


@kernel
def add_outflows(o: Outlines, pieces: Pieces, outflow: Floats, jump: Floats) -> None:
    """[Â Gu·n] on each edge, as the sum of what flows out of its elements."""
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
