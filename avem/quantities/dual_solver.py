"""Solve a dual problem with u's own operator, just as accurately as the error bar needs."""

from typing import NamedTuple

import numpy as np

from avem_core.data.weighting import IN_ENERGY
from avem_core.galerkin.estimate import indicators
from avem_core.galerkin.solution import Solution
from avem_core.galerkin.solve import amplification
from avem_core.galerkin.space import Space
from avem_core.linalg.cg import PAST_ROUNDING, ROUNDING, Accuracy
from avem_core.mesh.field import Field
from avem_core.support.arrays import Floats

from .duals import Dual, dual_solution
from .sizes import Rounding, Scales, norm

MOST_KEPT = 3  # dual solutions, as guesses for the next ones; more would cost memory
CG_SHARE = 0.25  # of the bar, by which CG may be off before its last step


class DualSolution(NamedTuple):
    z: Field
    rest: Solution  # what the estimator sees of z, as `dual_solution` gives it
    eta_squared: Floats  # η*²


class DualSolver:
    def __init__(self) -> None:
        self._guesses: dict[str, tuple[Space, Floats, Field]] = {}

    def solve(
        self, u: Solution, name: str, dual: Dual, error: Floats, scales: Scales, rounding: Rounding
    ) -> DualSolution:
        """`error` is u's, on each element. CG's must be small where that is large, though z may be tiny there."""
        total, share = norm(error), CG_SHARE / amplification(u.frozen, IN_ENERGY)

        def judge(unknowns: Floats) -> tuple[float, DualSolution]:
            found = _estimated(u, dual, unknowns)
            least_bar = error @ np.sqrt(found.eta_squared) + rounding.of_matrix @ np.abs(found.z.means)
            return share * min(
                least_bar / total if total else np.inf, norm(scales.firmness * found.z.means) / 100
            ), found

        if u.iterations is not None:
            guess = u.space.prolong(*self._guesses[name]) if name in self._guesses else None
            fall = share * min(0.1, total / (norm(scales.of_u.energy) or 1)) / 10  # if z is as accurate as u
            accuracy = Accuracy(np.inf, judge, max(fall, ROUNDING) if guess is None else share / 4, PAST_ROUNDING)
            if by_cg := u.operator.iterate(dual.load, guess, accuracy):
                if name in self._guesses or len(self._guesses) < MOST_KEPT:
                    self._guesses[name] = u.space, by_cg[0].rest.unknowns, by_cg[0].z
                return by_cg[0]
        return _estimated(u, dual, u.operator.solve(dual.load))


def _estimated(u: Solution, dual: Dual, unknowns: Floats) -> DualSolution:
    z, rest = dual_solution(u, dual, unknowns)
    return DualSolution(z, rest, indicators(rest, IN_ENERGY, heeds_alpha=True) + dual.gain)
