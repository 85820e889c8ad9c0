"""How errors are measured: `Absolute` is the paper's way, for `tol`, and `Relative` the one in energy, for `rtol`.

The loops and the elements ask the norm for what differs between the two. weights.py has its formulas for kernels.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..parameters import Parameters
from ..problem import XX, XY, YY, C, F
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.selection import doerfler_set
from .mark import MARK_DATA
from .weights import (
    Weights,
    across,
    jump_in_energy,
    largest_eigenvalue,
    least_eigenvalue,
    residual_in_energy,
)
from .zeta import OF_A, OF_C, OF_F, EnergyZeta, Misfit, Zeta


class Norm(ABC):
    solution: Field | None = None  # by which the data errors are weighed; if there is none, they last for a whole run
    data_share: ClassVar[float]  # of ωε, for DATA
    counts_boundary: ClassVar[bool]  # whether ζ has terms for Dirichlet values and for curves
    resolves_jumps: ClassVar[bool]  # whether ζ(A) falls where A jumps inside elements

    # For DATA. A table of errors has a row for each element or side, and the columns OF_A, OF_C and OF_F.

    @abstractmethod
    def element_errors(self, misfit: Misfit) -> Floats: ...

    @abstractmethod
    def natural_errors(self, misfit: Misfit, length: Floats, normal: Floats) -> Floats: ...

    @abstractmethod
    def dirichlet_errors(self, misfit: Misfit) -> Floats: ...

    @abstractmethod
    def add_up(self, errors: Floats, elements: Ints, parts: Floats) -> None:
        """Join the errors on parts of some elements to those in `errors`."""

    @abstractmethod
    def zeta(self, errors: Floats) -> Zeta: ...

    @abstractmethod
    def mark(self, zeta: Zeta, delta: float, p: Parameters) -> Ints: ...

    @abstractmethod
    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        """Whether what the search for unseen data found should send DATA back to work."""

    # For GALERKIN. h stands for h/k, and `means` are those of the five data.

    @abstractmethod
    def weights(self, data: Floats, row: Ints) -> Weights:
        """Those of residuals, of jumps and of the stabilization, for kernels."""

    @abstractmethod
    def side_weight(self, h: Floats, means: Floats, normal: Floats) -> Floats:
        """That of a jump, on the boundary."""

    @abstractmethod
    def flux_weight(self, means: Floats) -> Floats | float:
        """That of the square of an error in Â Gu."""

    @abstractmethod
    def size_of(self, energy: Callable[[], float], eta: float, noise: float) -> float:
        """What η is divided by. `energy` computes the solution's energy norm, and `noise` is the η of rounding."""

    @abstractmethod
    def rounding_weight(self, means: Floats, area: Floats) -> float:
        """A bound on the η that an error of 1 at one node causes."""

    @abstractmethod
    def energy_weight(self, stiffest: float) -> float:
        """A bound on η² over the energy of an error, where no element is stiffer than this."""

    # From step to step. A norm never changes: these return the next one.

    def on(self, mesh: Mesh) -> "Norm":
        """Ready for the errors on this mesh."""
        return self

    def grown(self, zeta: Zeta) -> "Norm":
        """For the rest of this call of DATA."""
        return self

    def after(self, solution: Field, size: float, noise: float) -> "Norm":
        """For the next call of DATA."""
        return self

    def has_overrated(self, size: float) -> bool:
        """Whether DATA took the solution for much larger than it is, so that the pass must be repeated."""
        return False


class Absolute(Norm):
    data_share = 1.0
    counts_boundary = False
    resolves_jumps = False

    def element_errors(self, misfit: Misfit) -> Floats:
        errors = np.empty((len(misfit.elements), 3))
        weights = np.ascontiguousarray(np.atleast_2d(misfit.weights))
        _deviations(misfit.missed, weights, misfit.area, misfit.order, errors)
        return errors

    def natural_errors(self, misfit: Misfit, length: Floats, normal: Floats) -> Floats:
        """h^½ max |α − α̂| for c, and (h/k)^½ ‖g − ĝ‖ for f."""
        g, alpha = misfit.missed
        h = np.sqrt(misfit.area)
        of_f = np.sqrt(h / misfit.order * length * (g**2 * misfit.weights).sum(axis=1))
        return _table(0, np.sqrt(h) * np.abs(alpha).max(axis=1), of_f)

    def dirichlet_errors(self, misfit: Misfit) -> Floats:
        """2 A max |g − Ig| for f."""
        return _table(0, 0, 2 * np.maximum(misfit.means[:, XX], misfit.means[:, YY]) * misfit.missed.max(axis=1))

    def add_up(self, errors: Floats, elements: Ints, parts: Floats) -> None:
        for column, join in ((OF_A, np.maximum), (OF_C, np.maximum), (OF_F, np.hypot)):
            join.at(errors[:, column], elements, parts[:, column])

    def zeta(self, errors: Floats) -> Zeta:
        return Zeta(*errors.T.copy())

    def mark(self, zeta: Zeta, delta: float, p: Parameters) -> Ints:
        return MARK_DATA(zeta, delta, p.theta_data)

    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        return max(zeta.norms) > limit

    def weights(self, data: Floats, row: Ints) -> Weights:
        return Weights(data[:0], row)

    def side_weight(self, h: Floats, means: Floats, normal: Floats) -> Floats:
        return h

    def flux_weight(self, means: Floats) -> float:
        return 1.0

    def size_of(self, energy: Callable[[], float], eta: float, noise: float) -> float:
        return 1.0

    def rounding_weight(self, means: Floats, area: Floats) -> float:
        return float(largest_eigenvalue(*means[:, :3].T).max())

    def energy_weight(self, stiffest: float) -> float:
        return stiffest


@dataclass(frozen=True, eq=False)
class Relative(Norm):
    """a is the least eigenvalue of A's mean on the element, and u the last solution."""

    solution: Field
    size: float = 0  # that ζ is divided by: that of u, or a larger ζ, as when the first mesh missed most of the data
    noise: float = 0  # a ζ below this is rounding
    holders: tuple[Mesh, Ints] | None = None  # DATA's mesh, and for each element the one of u's mesh that holds it

    data_share = 0.5
    counts_boundary = True
    resolves_jumps = True

    def _solution_at(self, misfit: Misfit) -> Floats:
        assert self.holders
        mesh, ancestors = self.holders[0], self.holders[1][misfit.elements]
        points = misfit.points
        if mesh is not self.solution.mesh:
            points = mesh.in_ancestors(self.solution.mesh, misfit.elements, ancestors, points)
        return self.solution.at(ancestors, points)

    def element_errors(self, misfit: Misfit) -> Floats:
        """The roots of ∫ (A − Â)Gu·A⁻¹(A − Â)Gu for A, and of ‖f − f̂ − (c − ĉ)u‖², weighed like a residual, for f."""
        xx, xy, yy = misfit.values[:3]
        missed, means, area = misfit.missed, misfit.means, misfit.area
        gx, gy, u = self._solution_at(misfit)
        flux_x = missed[XX] * gx + missed[XY] * gy
        flux_y = missed[XY] * gx + missed[YY] * gy
        energy = (yy * flux_x * flux_x - 2 * xy * flux_x * flux_y + xx * flux_y * flux_y) / (xx * yy - xy * xy)
        of_A = np.abs((energy * misfit.weights).sum(axis=1))
        weight = residual_in_energy(np.sqrt(area) / misfit.order, least_eigenvalue(*means[:, :3].T), means[:, C])
        of_f = weight * ((missed[F] - missed[C] * u) ** 2 * misfit.weights).sum(axis=1)
        return _table(np.sqrt(area * of_A), 0, np.sqrt(area * of_f))

    def natural_errors(self, misfit: Misfit, length: Floats, normal: Floats) -> Floats:
        """‖g − ĝ − (α − α̂)u‖, weighed like a jump, for f."""
        g, alpha = misfit.missed
        squares = (g - alpha * self._solution_at(misfit)[2]) ** 2
        weight = self.side_weight(np.sqrt(misfit.area) / misfit.order, misfit.means, normal)
        return _table(0, 0, np.sqrt(weight * length * (squares * misfit.weights).sum(axis=1)))

    def dirichlet_errors(self, misfit: Misfit) -> Floats:
        """The root of 4ka × the mean of (g − Ig)², for f."""
        a = least_eigenvalue(*misfit.means[:, :3].T)
        return _table(0, 0, np.sqrt(4 * misfit.order * a * (misfit.missed**2 * misfit.weights).sum(axis=1)))

    def add_up(self, errors: Floats, elements: Ints, parts: Floats) -> None:
        for column in (OF_A, OF_F):
            np.hypot.at(errors[:, column], elements, parts[:, column])

    def zeta(self, errors: Floats) -> Zeta:
        total = float(np.sqrt(np.square(errors).sum()))
        size = self.size if total <= self.noise else max(self.size, total)
        A, c, f = np.zeros_like(errors).T if total <= self.noise else errors.T / size
        return EnergyZeta(A, c, f, size)

    def mark(self, zeta: Zeta, delta: float, p: Parameters) -> Ints:
        return doerfler_set(zeta.A**2 + zeta.f**2, p.theta)

    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        return zeta.total > min(limit, 0.9)  # a relative error is at most 1, which is past any tolerance

    def weights(self, data: Floats, row: Ints) -> Weights:
        return Weights(data, row)

    def side_weight(self, h: Floats, means: Floats, normal: Floats) -> Floats:
        return jump_in_energy(h, across(*means[:, :3].T, -normal[1], normal[0]), means[:, C])

    def flux_weight(self, means: Floats) -> Floats:
        return 1 / least_eigenvalue(*means[:, :3].T)

    def size_of(self, energy: Callable[[], float], eta: float, noise: float) -> float:
        size = max(energy(), eta)
        return size if size > 10 * noise else 0.0  # a constant has no size, and no error

    def rounding_weight(self, means: Floats, area: Floats) -> float:
        least = least_eigenvalue(*means[:, :3].T)
        return float(np.sqrt(((means[:, XX] + means[:, YY] - least) ** 2 / least + means[:, C] * area).max()))

    def energy_weight(self, stiffest: float) -> float:
        return 1.0

    def on(self, mesh: Mesh) -> Norm:
        return replace(self, holders=(mesh, mesh.ancestors(self.solution.mesh)))

    def grown(self, zeta: Zeta) -> Norm:
        return replace(self, size=max(self.size, zeta.size))

    def after(self, solution: Field, size: float, noise: float) -> Norm:
        return Relative(solution, size, 10 * noise)

    def has_overrated(self, size: float) -> bool:
        return self.size > 2 * size


ABSOLUTE = Absolute()


def _table(of_A: Floats | float, of_c: Floats | float, of_f: Floats) -> Floats:
    errors = np.empty((len(of_f), 3))
    errors[:, OF_A], errors[:, OF_C], errors[:, OF_F] = of_A, of_c, of_f
    return errors


@kernel
def _deviations(missed: Floats, weights: Floats, area: Floats, order: int, errors: Floats) -> None:
    """ζ(E; A) = max |A − Â|,  ζ(E; c) = h max |c − ĉ|,  ζ(E; f) = (h/k) ‖f − f̂‖,  with h² = |E|.

    |A − Â| is the spectral norm. `weights` has a row for each element, or one for all.
    """
    for e in range(len(area)):
        own_weights = weights[min(e, len(weights) - 1)]
        of_A = of_c = of_f = 0.0
        for q in range(len(own_weights)):
            xx, xy, yy = missed[XX, e, q], missed[XY, e, q], missed[YY, e, q]
            of_A = max(of_A, abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2))
            of_c = max(of_c, abs(missed[C, e, q]))
            of_f += own_weights[q] * missed[F, e, q] ** 2
        errors[e, OF_A] = of_A
        errors[e, OF_C] = np.sqrt(area[e]) * of_c
        errors[e, OF_F] = area[e] / order * np.sqrt(of_f)
