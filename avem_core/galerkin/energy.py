"""The energy of a discrete solution, with the frozen data."""

from typing import NamedTuple

import numpy as np

from ..data.frozen import Natural
from ..support.arrays import Floats
from ..support.polynomials import legendre
from ..support.quadrature import gauss

MOST_WITH_ROBIN = 5  # times the squared size without the Robin sides


class Energy(NamedTuple):
    """With ū for the mean on an element, `inside` has the columns ∫ Â Gu·Gu + ĉ (u − ū)², ∫ ĉ (u − ū) and ∫ ĉ."""

    inside: Floats
    means: Floats
    natural: Natural
    on_natural: Floats  # u at their Gauss points

    def by_element(self, level: float = 0) -> Floats:
        """∫ Â Gu·Gu + ĉ (u − level)²."""
        rise = self.means - level
        return self.inside[:, 0] + rise * (2 * self.inside[:, 1] + rise * self.inside[:, 2])

    def natural_data(self) -> Floats:
        """ĝ and α̂ at the Gauss points, times the points' weights and the sides' lengths."""
        order = self.natural.polynomials.shape[2]
        t, weights = gauss(order + 2)
        return np.einsum(
            "fsj,jq,s->fsq", self.natural.polynomials, legendre(order - 1, t) * weights, self.natural.length
        )

    @property
    def size(self) -> float:
        """‖u‖² = ∫ Â Gu·Gu + ∫ ĉ (u − m)² + ∫ α̂ (u − m)², as `least_size` takes it."""
        alpha, (_, first, mass), level = self.natural_data()[1], self.inside.T, 0.0
        if mass.any() or alpha.any():  # near m, so that the squares keep their digits
            level = ((mass * self.means).sum() + (alpha * self.on_natural).sum()) / (mass.sum() + alpha.sum())
        rise = self.on_natural - level
        inside = self.by_element(level).sum(), (first + mass * (self.means - level)).sum(), mass.sum()
        return least_size(np.array(inside), np.array([(alpha * rise**power).sum() for power in (2, 1, 0)]))


def least_size(inside: Floats, on_robin: Floats) -> float:
    """From (a, b, c) for each part's square a − 2bm + cm², with the constant m that makes it least.

    A large α acts like a Dirichlet value, and between two ambient values it must not pass for a large solution.
    """
    whole, without = (abs(a - b * b / (c or 1)) for a, b, c in (inside + on_robin, inside))
    return float(np.sqrt(min(whole, MOST_WITH_ROBIN * without)))
