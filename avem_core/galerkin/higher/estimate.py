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
from ...support.compiled import kernel
from ...support.dense import multiply
from .element import Pieces, record_size
from .tables import Tables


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
    k, n_terms, nq = t.order, len(t.slopes), np.uint64(len(t.weights))
    width, d_xi, d_eta, on_side = t.slopes.shape[1], nq, np.uint64(2) * nq, np.uint64(3) * nq
    gx, gy, xx, xy, yy, c, f, u = at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7]
    for e in range(lo, hi):
        size = k * np.int64(m.start[e + 1] - m.start[e])
        data = m.values[m.offset[e] + record_size(t, size // k) - len(t.forms) :]
        is_scalar = True
        for j in range(n_terms):
            rows[0, j], rows[1, j] = projection[e, j], projection[e, n_terms + j]
            for field in (XX, XY, YY, C, F):
                rows[2 + field, j] = data[field * n_terms + j]
            is_scalar &= (rows[2 + XY, j] == 0) & (rows[2 + XX, j] == rows[2 + YY, j])
        n_rows = np.int64(3 if is_scalar else 5)
        multiply(rows, n_rows, t.slopes, n_terms, width, at)
        multiply(rows[5:], np.int64(2), t.values, n_terms, len(t.weights), at[5:])
        for j in range(len(t.values)):
            rows[7, j] = projection[e, 2 * n_terms + j]
        multiply(rows[7:], np.int64(1), t.values, len(t.values), len(t.weights), at[7:])
        if is_scalar:
            for column in range(width):
                xy[column], yy[column] = 0.0, xx[column]

        x0, y0, x1, y1, x2, y2 = sides_of(points, corners, e)
        area = (x1 * y2 - y1 * x2) / 2
        scale = 0.5 / area
        for q in range(nq):  # div σ = (ν₁·∂ξσ + ν₂·∂ησ) / −2|E|, with ν_i for the side opposite corner i
            a, b = d_xi + q, d_eta + q
            x_xi = xx[a] * gx[q] + xy[a] * gy[q] + xx[q] * gx[a] + xy[q] * gy[a]
            y_xi = xy[a] * gx[q] + yy[a] * gy[q] + xy[q] * gx[a] + yy[q] * gy[a]
            x_eta = xx[b] * gx[q] + xy[b] * gy[q] + xx[q] * gx[b] + xy[q] * gy[b]
            y_eta = xy[b] * gx[q] + yy[b] * gy[q] + xy[q] * gx[b] + yy[q] * gy[b]
            f[q] += scale * (x1 * y_xi - y1 * x_xi + x2 * y_eta - y2 * x_eta) - c[q] * u[q]
        residual = psi = 0.0
        for q in range(nq):
            residual += t.weights[q] * f[q] * f[q]
        if len(energy):
            total = first = 0.0
            for q in range(nq):
                rise, of_A = u[q] - rows[7, 0], xx[q] * gx[q] ** 2 + 2 * xy[q] * gx[q] * gy[q] + yy[q] * gy[q] ** 2
                total, first = total + t.weights[q] * (of_A + c[q] * rise * rise), first + t.weights[q] * c[q] * rise
            energy[e, 0], energy[e, 1], energy[e, 2] = area * total, area * first, area * data[C * n_terms]
        if size > 3 * k:
            for q in range(nq):
                c[q], f[q] = xx[q] * gx[q] + xy[q] * gy[q], xy[q] * gx[q] + yy[q] * gy[q]
            multiply(at[5:], np.int64(2), t.to_coefficients, len(t.weights), n_terms, rows)
            multiply(rows, np.int64(2), t.values, n_terms, len(t.weights), at[7:])
            for q in range(nq):
                psi += t.weights[q] * ((c[q] - at[7, q]) ** 2 + (f[q] - at[8, q]) ** 2)
        out[e] = area * (area / (k * k) * residual + psi)
        if in_energy:
            least = least_eigenvalue(data[XX * n_terms], data[XY * n_terms], data[YY * n_terms])
            out[e] = area * (inner_weight(np.sqrt(area) / k, least, data[C * n_terms]) * residual + psi / least)

        for side, x, y in ((0, x2, y2), (1, x0, y0), (2, x1, y1)):
            scale = 1 / np.sqrt(x * x + y * y)
            for j in range(k + 2):
                s = on_side + np.uint64(side * (k + 2) + j)
                rows[side, j] = scale * ((xx[s] * gx[s] + xy[s] * gy[s]) * y - (xy[s] * gx[s] + yy[s] * gy[s]) * x)
        multiply(rows, np.int64(3), t.to_legendre, k + 2, k + 2, outflow[e])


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
