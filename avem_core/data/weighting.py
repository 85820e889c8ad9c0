"""What differs between the paper's estimator and the one in energy. weights.py has the table, and the kernels' parts.

Here h stands for h/k, and `means` are those of the five data.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..problem import XX, XY, YY, C
from ..support.arrays import Floats, Ints
from .weights import Weights, across, jump_in_energy, largest_eigenvalue, least_eigenvalue, residual_in_energy


class Weighting(ABC):
    @abstractmethod
    def weights(self, data: Floats, row: Ints) -> Weights:
        """Those of residuals, of jumps and of the stabilization, for kernels."""

    @abstractmethod
    def residual_weight(self, h: Floats, means: Floats) -> Floats: ...

    @abstractmethod
    def side_weight(self, h: Floats, means: Floats, normal: Floats) -> Floats:
        """That of a jump, on the boundary."""

    @abstractmethod
    def flux_weight(self, means: Floats) -> Floats | float:
        """That of the square of an error in Â Gu."""

    @abstractmethod
    def flux_squared(self, x: Floats, y: Floats, A: Floats, is_bent: bool) -> Floats:
        """The weighted square of such an error (x, y), at points where A is known."""

    @abstractmethod
    def size_of(self, energy: Callable[[], float], eta: float, noise: float) -> float:
        """What η is divided by. `energy` computes the solution's energy norm, and `noise` is the η of rounding."""

    @abstractmethod
    def rounding_weight(self, means: Floats, area: Floats) -> float:
        """A bound on the η that an error of 1 at one node causes."""

    @abstractmethod
    def energy_weight(self, stiffest: float) -> float:
        """A bound on η² over the energy of an error, where no element is stiffer than this."""


class _Papers(Weighting):
    def weights(self, data: Floats, row: Ints) -> Weights:
        return Weights(data[:0], row)

    def residual_weight(self, h: Floats, means: Floats) -> Floats:
        return h * h

    def side_weight(self, h: Floats, means: Floats, normal: Floats) -> Floats:
        return h

    def flux_weight(self, means: Floats) -> float:
        return 1.0

    def flux_squared(self, x: Floats, y: Floats, A: Floats, is_bent: bool) -> Floats:
        """A map squeezes a flux as it does A. For a scalar A, the first form is the square of the true flux."""
        if is_bent:
            return IN_ENERGY.flux_squared(x, y, A, is_bent) * np.sqrt(A[XX] * A[YY] - A[XY] ** 2)
        return x * x + y * y

    def size_of(self, energy: Callable[[], float], eta: float, noise: float) -> float:
        return 1.0

    def rounding_weight(self, means: Floats, area: Floats) -> float:
        return float(largest_eigenvalue(*means[:, :3].T).max())

    def energy_weight(self, stiffest: float) -> float:
        return stiffest


class _InEnergy(Weighting):
    def weights(self, data: Floats, row: Ints) -> Weights:
        return Weights(data, row)

    def residual_weight(self, h: Floats, means: Floats) -> Floats:
        return residual_in_energy(h, least_eigenvalue(*means[:, :3].T), means[:, C])

    def side_weight(self, h: Floats, means: Floats, normal: Floats) -> Floats:
        return jump_in_energy(h, across(*means[:, :3].T, -normal[1], normal[0]), means[:, C])

    def flux_weight(self, means: Floats) -> Floats:
        return 1 / least_eigenvalue(*means[:, :3].T)

    def flux_squared(self, x: Floats, y: Floats, A: Floats, is_bent: bool) -> Floats:
        """(x, y)·A⁻¹(x, y)."""
        xx, xy, yy = A
        return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)

    def size_of(self, energy: Callable[[], float], eta: float, noise: float) -> float:
        size = max(energy(), eta)
        return size if size > 10 * noise else 0.0  # a constant has no size, and no error

    def rounding_weight(self, means: Floats, area: Floats) -> float:
        least = least_eigenvalue(*means[:, :3].T)
        return float(np.sqrt(((means[:, XX] + means[:, YY] - least) ** 2 / least + means[:, C] * area).max()))

    def energy_weight(self, stiffest: float) -> float:
        return 1.0


PAPERS, IN_ENERGY = _Papers(), _InEnergy()
