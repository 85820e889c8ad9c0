"""The energy of a discrete solution, with the frozen data."""

from typing import NamedTuple

import numpy as np

from ..data.frozen import Natural
from ..support.arrays import Floats
from ..support.polynomials import legendre
from ..support.quadrature import gauss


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
        """‖u‖² = ∫ Â Gu·Gu + ∫ ĉ (u − m)² + ∫ α̂ (u − m)², with the constant m that makes it least."""
        alpha, (_, first, mass) = self.natural_data()[1], self.inside.T
        level = ((first + mass * self.means).sum() + (alpha * self.on_natural).sum()) / (mass.sum() + alpha.sum() or 1)
        return float(np.sqrt(abs(self.by_element(level).sum() + (alpha * (self.on_natural - level) ** 2).sum())))
