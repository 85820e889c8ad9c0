"""ESTIMATE_DATA: how far the polynomials are from the data."""

from typing import NamedTuple

import numpy as np

from ..problem.coefficients import XX, XY, YY, C, F
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.polynomials import legendre
from ..support.quadrature import gauss
from .frozen import Data


class Zeta(NamedTuple):
    """The data errors ζ(E; A), ζ(E; c) and ζ(E; f) of all elements."""

    A: Floats
    c: Floats
    f: Floats

    @property
    def norms(self) -> tuple[float, float, float]:
        return float(self.A.max()), float(self.c.max()), float(np.sqrt(np.square(self.f).sum()))

    @property
    def total(self) -> float:
        return sum(self.norms)


def ESTIMATE_DATA(data: Data) -> Zeta:
    return with_boundary(data.errors, data, gauss(data.order + 2))


def with_boundary(errors: Floats, data: Data, rule: tuple[Floats, Floats]) -> Zeta:
    """Add (h/k)^½ ‖g − ĝ‖ to ζ(f), and h^½ max |α − α̂| to ζ(c)."""
    zeta, (sides, lengths, polynomials) = Zeta(*errors.T.copy()), data.natural
    if len(lengths):
        fitted = np.einsum("fsj,jq->fsq", polynomials, legendre(data.order - 1, rule[0]))
        g, alpha = data.problem.conditions.values(data.mesh, sides, rule[0]) - fitted
        h = np.sqrt(data.mesh.areas_of(sides.element))
        np.maximum.at(zeta.c, sides.element, np.sqrt(h) * np.abs(alpha).max(axis=1))
        np.hypot.at(zeta.f, sides.element, np.sqrt(h / data.order * lengths * (g**2 * rule[1]).sum(axis=1)))
    return zeta


def deviations(
    values: Floats, start: Ints, count: int, weights: Floats, at_points: Floats, fitted: Floats, area: Floats
) -> Floats:
    """ζ of A, c and f for elements that each own `count` of the values, from `start` on.

    `at_points` is the basis at these points.
    """
    errors, values = np.empty((len(fitted), 3)), values.reshape(5, -1)
    if fitted.shape[2] == 1:
        _deviations(values, start, start + count, weights, fitted[:, :, 0], area, errors)
    else:
        _misfits(values, start, count, weights, at_points, fitted, area, np.empty((5, 256)), errors)
    return errors


@kernel
def _deviations(
    values: Floats, start: Ints, end: Ints, weights: Floats, means: Floats, area: Floats, zeta: Floats
) -> None:
    """ζ(E; A) = max |A − Â|,  ζ(E; c) = h max |c − ĉ|,  ζ(E; f) = h ‖f − f̂‖,  with h² = |E|."""
    for e in range(len(means)):
        of_A = of_c = of_f = weight = 0.0
        for i in range(start[e], end[e]):
            xx, xy, yy = values[XX, i] - means[e, XX], values[XY, i] - means[e, XY], values[YY, i] - means[e, YY]
            of_A = max(of_A, abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2))  # the spectral norm
            of_c = max(of_c, abs(values[C, i] - means[e, C]))
            of_f += weights[i - start[e]] * (values[F, i] - means[e, F]) ** 2
            weight += weights[i - start[e]]
        zeta[e, 0], zeta[e, 1], zeta[e, 2] = of_A, np.sqrt(area[e]) * of_c, area[e] * np.sqrt(of_f / weight)


@kernel
def _misfits(
    values: Floats,
    start: Ints,
    count: int,
    weights: Floats,
    at_points: Floats,
    fitted: Floats,
    area: Floats,
    miss: Floats,
    zeta: Floats,
) -> None:
    """The same for polynomials of degree k − 1, with h/k in ζ(E; f)."""
    n_terms = fitted.shape[2]
    k = (np.sqrt(8 * n_terms + 1) - 1) / 2
    for e in range(len(fitted)):
        of_A = of_c = of_f = weight = 0.0
        for lo in range(0, count, miss.shape[1]):
            n, first, column = np.uint64(min(miss.shape[1], count - lo)), np.uint64(start[e] + lo), np.uint64(lo)
            for field in range(5):
                mean = fitted[e, field, 0]
                for q in range(n):
                    miss[field, q] = values[field, first + q] - mean
                for j in range(1, n_terms):
                    coefficient = fitted[e, field, j]
                    if coefficient != 0:
                        for q in range(n):
                            miss[field, q] -= coefficient * at_points[j, column + q]
            for q in range(n):
                xx, xy, yy = miss[XX, q], miss[XY, q], miss[YY, q]
                miss[XX, q] = abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2)
            for q in range(n):
                of_A, of_c = max(of_A, miss[XX, q]), max(of_c, abs(miss[C, q]))
                of_f, weight = of_f + weights[column + q] * miss[F, q] ** 2, weight + weights[column + q]
        zeta[e, 0], zeta[e, 1], zeta[e, 2] = of_A, np.sqrt(area[e]) * of_c, area[e] / k * np.sqrt(of_f / weight)
