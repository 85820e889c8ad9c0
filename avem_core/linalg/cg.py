"""Preconditioned conjugate gradients that can be resumed with a tighter tolerance."""

from typing import Protocol

import numpy as np

from ..support.arrays import Floats
from ..support.compiled import kernel
from ..support.threads import spread

MOST_ITERATIONS = 100
UNDERFLOW = 1e-280  # a load this small, such as the far tail of a narrow source, is none


class Cycle(Protocol):
    """A matrix A with its preconditioner M, which leaves the Dirichlet values as they are."""

    least_diagonal: float
    slack: float  # the share of CG's tolerance that it wants to leave out

    def __call__(self, residual: Floats, slack: float) -> tuple[Floats, float]:
        """z = M⁻¹ residual, valid until the next call, and residual · z. z may lack a part whose norm is `slack`."""

    def relax(self, u: Floats, residual: Floats, slack: float) -> None:
        """Improve u and its residual in place, as far as that is cheap."""

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        """Set p = z + βp for the last z, bring product = Ap up to date, and return p · product."""

    def times(self, u: Floats) -> Floats: ...


class ConjugateGradients:
    """Improves u in place."""

    def __init__(self, cycle: Cycle, load: Floats, u: Floats) -> None:
        self.cycle, self.u = cycle, u
        self._direction, self._product = np.zeros(len(u)), cycle.times(u)
        self.residual = load - self._product
        self.iterations = 0
        self.error = np.inf  # √(r·M⁻¹r) before the last step: about the energy norm of the error then

    def iterate(self, tolerance: float) -> bool:
        """Go on until `error` is within the tolerance. False means a stall or a breakdown."""
        while self.error > tolerance:
            if self.iterations == MOST_ITERATIONS or not self.step(tolerance):
                return False
        return True

    def step(self, tolerance: float = 0) -> bool:
        slack = self.cycle.slack * tolerance if tolerance < np.inf else 0.0
        if slack and not self.iterations:
            self.cycle.relax(self.u, self.residual, slack)
        z, rz = self.cycle(self.residual, slack)
        if not abs(rz) < UNDERFLOW:
            energy = self.cycle.turn(z, rz / self.error**2, self._direction, self._product)
            if not (rz > 0 and energy > 0):
                return False
            spread(_advance, len(z), rz / energy, self._direction, self._product, self.u, self.residual)
            self.iterations += 1
        self.error = np.sqrt(rz * (rz >= UNDERFLOW) + slack * slack)
        return True


@kernel
def _advance(lo: int, hi: int, alpha: float, direction: Floats, product: Floats, u: Floats, residual: Floats) -> None:
    """u += αp and r −= αAp."""
    for i in range(lo, hi):
        u[i] += alpha * direction[i]
        residual[i] -= alpha * product[i]
