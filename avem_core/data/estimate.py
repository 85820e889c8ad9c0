"""ESTIMATE_DATA: how far the averages are from the data."""

from typing import NamedTuple

import numpy as np

from ..problem.coefficients import XX, XY, YY, C, F
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .frozen import SIDE_RULE, Data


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
    return with_boundary(data.errors, data, SIDE_RULE)


def with_boundary(errors: Floats, data: Data, rule: tuple[Floats, Floats]) -> Zeta:
    """Add h^½ ‖g − ĝ‖ to ζ(f), and h^½ max |α − α̂| to ζ(c)."""
    zeta, (sides, lengths, mean_g, mean_alpha) = Zeta(*errors.T.copy()), data.natural
    g, alpha = data.problem.conditions.values(data.mesh, sides, rule[0])
    h = np.sqrt(data.mesh.areas_of(sides.element))
    np.maximum.at(zeta.c, sides.element, np.sqrt(h) * np.abs(alpha - mean_alpha[:, None]).max(axis=1))
    np.hypot.at(zeta.f, sides.element, np.sqrt(h * lengths * ((g - mean_g[:, None]) ** 2 * rule[1]).sum(axis=1)))
    return zeta


def deviations(values: Floats, start: Ints, count: Ints | int, weights: Floats, means: Floats, area: Floats) -> Floats:
    """ζ of A, c and f for elements that each own `count` of the values, from `start` on."""
    errors = np.empty((len(means), 3))
    _deviations(values.reshape(5, -1), start, start + count, weights, means, area, errors)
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
