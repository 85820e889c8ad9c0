"""How data errors are measured for error bars, and for goals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from avem_core.data.norms import Relative, table_of
from avem_core.data.weighting import IN_ENERGY, Weighting
from avem_core.data.zeta import OF_A, Misfit, WeighedZeta, Zeta
from avem_core.problem import C
from avem_core.support.arrays import Bools, Floats


class Cautious(Relative):
    """For error bars. A residual is weighed by the least c on the element: a large ĉ must not hide where c is small."""

    def residual_weight(self, misfit: Misfit) -> Floats:
        means = misfit.means.copy()
        means[:, C] = np.minimum(means[:, C], misfit.values[C].min(axis=1))
        return super().residual_weight(misfit._replace(means=means))

    def of_tails(self, tails: Floats) -> list[Floats]:
        return [table_of(0, 0, tails.sum(axis=1))] if tails.any() else []


class Before(NamedTuple):
    """On each element of a solution's mesh."""

    shares: Floats  # of what the data add to some error bars
    errors: Floats  # ζ, in energy
    is_cell: Bools  # whether the data were projected on this very element, so that only its bisection can help


@dataclass(frozen=True, eq=False)
class Focused(Cautious):
    """For quantities with a tolerance. ζ²(E) is the element's share of what the data add to their error bars.

    On the solution's mesh the shares are given. Each is handed on to finer elements, by the fall of their errors in
    energy and of their width.
    """

    weighting: Weighting = IN_ENERGY  # GALERKIN's stays what it was
    before: Before | None = None

    def zeta(self, errors: Floats) -> Zeta:
        assert self.holders and self.before
        (mesh, ancestors), squares = self.holders, np.square(errors).sum(axis=1)
        shares, earlier, is_cell = (part[ancestors] for part in self.before)
        bisections = mesh.level - self.solution.mesh.level[ancestors].astype(float)
        fall = np.divide(np.sqrt(squares), earlier, out=np.zeros(len(squares)), where=earlier > 0)
        shares = shares * np.maximum(fall, is_cell * (bisections == 0)) / 2 ** (bisections / 2)
        of_A = np.divide(errors[:, OF_A] ** 2, squares, out=np.zeros(len(squares)), where=squares > 0)
        return WeighedZeta(np.sqrt(shares * of_A), np.zeros(len(squares)), np.sqrt(shares * (1 - of_A)))

    def is_far_past(self, zeta: Zeta, limit: float) -> bool:
        return zeta.total > 0.6 * limit  # the limit has a margin of 2 for a norm, and here the squares count
