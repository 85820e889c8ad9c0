"""How data errors are measured and added up.

`Absolute` is the paper's way. `Weighed` measures what they do to the flux of a solution, in the units of the paper's η.
`Relative` does the same in energy, and divides by the solution's size. Each names the weighting of η that goes with it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..problem import XX, XY, YY, C, F
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .weighting import IN_ENERGY, PAPERS, Weighting
from .weights import least_eigenvalue
from .zeta import OF_A, OF_C, OF_F, Misfit, WeighedZeta, Zeta


class Norm(ABC):
    solution: Field | None = None  # by which the data errors are weighed; if there is none, they last for a whole run
    weighting: Weighting = PAPERS
    counts_boundary: ClassVar[bool] = False  # whether ζ has terms for Dirichlet values

    # A table of errors has a row for each element or side, and the columns OF_A, OF_C and OF_F.

    @abstractmethod
    def element_errors(self, misfit: Misfit) -> Floats: ...

    @abstractmethod
    def natural_errors(self, misfit: Misfit, length: Floats, normal: Floats) -> Floats: ...

    def dirichlet_errors(self, misfit: Misfit) -> Floats:
        """2 A max |g − Ig| for f."""
        return table_of(0, 0, 2 * np.maximum(misfit.means[:, XX], misfit.means[:, YY]) * misfit.missed.max(axis=1))

    @abstractmethod
    def add_up(self, errors: Floats, elements: Ints, parts: Floats) -> None:
        """Join the errors on parts of some elements to those in `errors`."""

    @abstractmethod
    def zeta(self, errors: Floats) -> Zeta: ...

    @abstractmethod
    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        """Whether what the search for unseen data found should send DATA back to work."""

    def of_tails(self, tails: Floats) -> list[Floats]:
        """The table of errors for the tails of singular sources, if there are any and they count."""
        return []

    # From step to step. A norm never changes: these return the next one.

    def on(self, mesh: Mesh) -> "Norm":
        """Ready for the errors on this mesh."""
        return self

    def grown(self, zeta: Zeta) -> "Norm":
        """For the rest of this call of DATA."""
        return self


class Absolute(Norm):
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
        return table_of(0, np.sqrt(h) * np.abs(alpha).max(axis=1), of_f)

    def add_up(self, errors: Floats, elements: Ints, parts: Floats) -> None:
        for column, join in ((OF_A, np.maximum), (OF_C, np.maximum), (OF_F, np.hypot)):
            join.at(errors[:, column], elements, parts[:, column])

    def zeta(self, errors: Floats) -> Zeta:
        return Zeta(*errors.T.copy())

    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        return max(zeta.norms) > limit


@dataclass(frozen=True, eq=False)
class Weighed(Norm):
    """u is the last solution."""

    solution: Field
    size: float = 1  # that ζ is divided by
    noise: float = 0  # a ζ below this is rounding
    holders: tuple[Mesh, Ints] | None = None  # DATA's mesh, and for each element the one of u's mesh that holds it

    of_data: ClassVar[Weighting] = PAPERS

    def solution_at(self, misfit: Misfit) -> Floats:
        assert self.holders
        mesh, ancestors = self.holders[0], self.holders[1][misfit.elements]
        points = misfit.points
        if mesh is not self.solution.mesh:
            points = mesh.in_ancestors(self.solution.mesh, misfit.elements, ancestors, points)
        return self.solution.at(ancestors, points)

    def natural_effect(self, misfit: Misfit) -> Floats:
        """g − ĝ − (α − α̂)u, with [u] for u at a contact."""
        (g, alpha), u = misfit.missed, self.solution_at(misfit)[2]
        if across := misfit.across:
            u = u - across.weights[:, None] * self.solution_at(across)[2]
        return g - alpha * u

    def element_errors(self, misfit: Misfit) -> Floats:
        return self.errors_of(misfit, self.effects(misfit, *self.solution_at(misfit)))

    @staticmethod
    def effects(misfit: Misfit, gx: Floats, gy: Floats, u: Floats) -> tuple[Floats, Floats, Floats]:
        """The two parts of (A − Â)Gu, and f − f̂ − (c − ĉ)u."""
        missed = misfit.missed
        return missed[XX] * gx + missed[XY] * gy, missed[XY] * gx + missed[YY] * gy, missed[F] - missed[C] * u

    def errors_of(self, misfit: Misfit, effects: tuple[Floats, Floats, Floats]) -> Floats:
        """Their norms, for A and for f. They are weighed like a flux and like a residual."""
        (x, y, source), area = effects, misfit.area
        squares = self.of_data.flux_squared(x, y, misfit.values[:3], self.solution.mesh.has_curves)
        of_A = np.abs((squares * misfit.weights).sum(axis=1))
        of_f = self.residual_weight(misfit) * (source**2 * misfit.weights).sum(axis=1)
        return table_of(np.sqrt(area * of_A), 0, np.sqrt(area * of_f))

    def residual_weight(self, misfit: Misfit) -> Floats:
        return self.of_data.residual_weight(np.sqrt(misfit.area) / misfit.order, misfit.means)

    def natural_errors(self, misfit: Misfit, length: Floats, normal: Floats) -> Floats:
        """The norm of their effect, weighed like a jump, for f."""
        squares = self.natural_effect(misfit) ** 2
        weight = self.of_data.side_weight(np.sqrt(misfit.area) / misfit.order, misfit.means, normal)
        return table_of(0, 0, np.sqrt(weight * length * (squares * misfit.weights).sum(axis=1)))

    def add_up(self, errors: Floats, elements: Ints, parts: Floats) -> None:
        for column in (OF_A, OF_F):
            np.hypot.at(errors[:, column], elements, parts[:, column])

    def zeta(self, errors: Floats) -> Zeta:
        total = float(np.sqrt(np.square(errors).sum()))
        size = self.size if total <= self.noise else self._size_beside(total)
        A, c, f = np.zeros_like(errors).T if total <= self.noise else errors.T / size
        return WeighedZeta(A, c, f, size)

    def _size_beside(self, error: float) -> float:
        return 1.0

    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        return zeta.total > limit

    def on(self, mesh: Mesh) -> Norm:
        return replace(self, holders=(mesh, mesh.ancestors(self.solution.mesh)))


class Relative(Weighed):
    """a is the least eigenvalue of A's mean on the element."""

    weighting: Weighting = IN_ENERGY
    of_data = IN_ENERGY
    counts_boundary = True

    def dirichlet_errors(self, misfit: Misfit) -> Floats:
        mean_square = (misfit.missed**2 * misfit.weights).sum(axis=1)
        return table_of(0, 0, np.sqrt(self.lifted(misfit.means, misfit.order, mean_square)))

    @staticmethod
    def lifted(means: Floats, order: int, mean_square: Floats) -> Floats:
        """4ka × the mean of (g − Ig)²: about the energy that it takes to make up for it."""
        return 4 * order * least_eigenvalue(*means[:, :3].T) * mean_square

    def of_tails(self, tails: Floats) -> list[Floats]:
        """They have one sign, so they add up as they are, and not in squares."""
        free = tails[:, 0]
        return [table_of(0, 0, np.sqrt(free * free.sum()))] if free.any() else []

    def _size_beside(self, error: float) -> float:
        """That of u, or a larger ζ, as when the first mesh has missed most of the data."""
        return max(self.size, error)

    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        return zeta.total > min(limit, 0.9)  # a relative error is at most 1, which is past any tolerance

    def grown(self, zeta: Zeta) -> Norm:
        return replace(self, size=max(self.size, zeta.size))


ABSOLUTE = Absolute()


def table_of(of_A: Floats | float, of_c: Floats | float, of_f: Floats) -> Floats:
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
