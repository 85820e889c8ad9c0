"""The residual f − ĉ Iu + div σ inside the elements, where σ = Â Gu. By the product rule,

    div σ = ∂x (Â_xx G_x + Â_xy G_y) + ∂y (Â_xy G_x + Â_yy G_y)

          = (∂x Â_xx + ∂y Â_xy) G_x  +  (∂x Â_xy + ∂y Â_yy) G_y
            +  Â_xx (∂x G_x + ∂y G_y)  +  (Â_yy − Â_xx) ∂y G_y  +  Â_xy (∂y G_x + ∂x G_y).

In this grouping, most products vanish if Â is a scalar or a constant.
"""

from typing import NamedTuple

import numpy as np

from ...mesh.geometry import Geometry
from ...problem import XX, XY, YY, C
from ...support.arrays import Floats
from ...support.compiled import kernel, kernel_view
from ...support.dense import GROUP, multiply, used_columns
from ...support.threads import spread
from ..solution import Solution
from .reference import reference, to_physical

DX, DY = range(2)
G_X, G_Y = 3, 4  # they follow XX, XY and YY


class _Given(NamedTuple):
    """The polynomials on all elements."""

    geometry: Geometry
    data: Floats
    f: Floats
    gradient: Floats  # Gu
    value: Floats  # Iu


class _Scratch(NamedTuple):
    """With a row for each of GROUP elements."""

    slopes: Floats  # of XX, XY, YY, G_X and G_Y: the coefficients of ∂x, and then of ∂y
    sum: Floats  # the coefficients of a sum of two polynomials
    one: Floats  # a factor's values at the rule's points
    other: Floats
    residual: Floats  # likewise


def mean_square_residuals(u: Solution) -> Floats:
    """On each element, by the quadrature rule."""
    tables, squares = reference(u.order), np.empty(u.mesh.n_elements)
    (n_terms, n_slopes), n_points = tables.slopes.shape, len(tables.weights)

    def scratch() -> _Scratch:
        return _Scratch(np.empty((5, GROUP, n_slopes)), np.empty((GROUP, n_terms)), *np.empty((3, GROUP, n_points)))

    given = _Given(u.mesh.geometry, u.frozen.table, u.sources.f, u.field.gradient, u.field.value)
    rule = tables.slopes, tables.at_points, tables.weights
    spread(_integrate, len(squares), given, *rule, squares, numbers_each=n_points, scratch=scratch)
    return squares


@kernel
def _integrate(
    lo: int, hi: int, given: _Given, to_slopes: Floats, basis: Floats, weights: Floats, squares: Floats, s: _Scratch
) -> None:
    """Σ_q w_q residual(x_q)², for GROUP elements at a time."""
    for first in range(lo, hi, GROUP):
        group = slice(first, min(first + GROUP, hi))
        data, G = given.data[group], given.gradient[group]
        n = len(data)
        for function in range(5):
            multiply(data[:, function] if function < G_X else G[:, function - G_X], to_slopes, s.slopes[function])
            to_physical(given.geometry, first, to_slopes.shape[1] // 2, s.slopes[function, :n])
        d = s.slopes.reshape((5, GROUP, 2, -1))[:, :n]  # d[XX, :, DX] is ∂x Â_xx

        multiply(given.f[group], basis, s.residual)
        _add_product(-1.0, data[:, C], given.value[group], basis, s)
        _add_product(1.0, _sum(d[XX, :, DX], 1.0, d[XY, :, DY], s), G[:, 0], basis, s)
        _add_product(1.0, _sum(d[XY, :, DX], 1.0, d[YY, :, DY], s), G[:, 1], basis, s)
        _add_product(1.0, data[:, XX], _sum(d[G_X, :, DX], 1.0, d[G_Y, :, DY], s), basis, s)
        _add_product(1.0, _sum(data[:, YY], -1.0, data[:, XX], s), d[G_Y, :, DY], basis, s)
        _add_product(1.0, data[:, XY], _sum(d[G_X, :, DY], 1.0, d[G_Y, :, DX], s), basis, s)

        for i in range(n):
            total = 0.0
            for q in range(len(weights)):
                total += weights[q] * s.residual[i, q] ** 2
            squares[first + i] = total


@kernel_view
def _sum(a: Floats, sign: float, b: Floats, s: _Scratch) -> Floats:
    """a + sign × b, in the scratch."""
    _write_sum(a, sign, b, s.sum)
    return s.sum[: len(a), : a.shape[1]]


@kernel
def _write_sum(a: Floats, sign: float, b: Floats, out: Floats) -> None:
    """out = a + sign × b."""
    for i in range(len(a)):
        for j in range(a.shape[1]):
            out[i, j] = a[i, j] + sign * b[i, j]


@kernel
def _add_product(sign: float, one: Floats, other: Floats, basis: Floats, s: _Scratch) -> None:
    """residual += sign × the product of two polynomials, at the rule's points. It costs little if `one` is zero."""
    if not used_columns(one):
        return
    multiply(one, basis, s.one)
    multiply(other, basis, s.other)
    for i in range(len(one)):
        for q in range(basis.shape[1]):
            s.residual[i, q] += sign * s.one[i, q] * s.other[i, q]
