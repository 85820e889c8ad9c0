"""Preconditioned conjugate gradients that can be resumed with a tighter tolerance."""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..support.arrays import Floats, largest
from ..support.compiled import kernel
from ..support.threads import spread

T = TypeVar("T")

MOST_ITERATIONS = 100
ROUNDING = 1e-15  # the relative error of a number that a few operations have made
PAST_ROUNDING = 1e-12  # where u is tiny, CG goes on gaining digits long after its largest values have none to gain
UNDERFLOW = 1e-280  # a load this small, such as the far tail of a narrow source, is none


class Cycle(Protocol):
    """A matrix B with its preconditioner M, which leaves the fixed unknowns as they are."""

    least_diagonal: float
    slack_share: float  # of CG's tolerance, that it may leave undone to save work

    def __call__(self, residual: Floats, slack: float) -> tuple[Floats, float]:
        """z = M⁻¹ residual, valid until the next call, and residual · z. z may lack a part whose norm is `slack`."""

    def relax(self, u: Floats, residual: Floats, slack: float) -> None:
        """Improve u and its residual in place, as far as that is cheap."""

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        """Set p = z + βp for the last z, bring product = Bp up to date, and return p · product."""

    def times(self, u: Floats) -> Floats: ...


class Accuracy(NamedTuple, Generic[T]):
    """How large CG's measure of the error may be. That is known only once there is a solution to judge."""

    expected: float  # CG goes this far before it asks
    judge: Callable[[Floats], tuple[float, T]]  # from the present unknowns to what is allowed, and what it made of them
    fall: float = np.inf  # or it goes so far, as a share of its first error, if that is further
    depth: float = 1  # it ends at this share of the rounding of u's largest values


def converge(cycle: Cycle, right_side: Floats, u: Floats, accuracy: Accuracy[T]) -> tuple[T, int] | None:
    """Improve u in place, until it is accurate enough or at rounding level.

    Return what the judge made of it, and the steps; or None at a stall.
    """
    cg = ConjugateGradients(cycle, right_side, u)
    rounding = accuracy.depth * ROUNDING / 10 * float(np.sqrt(cycle.least_diagonal))
    tolerance = accuracy.expected
    if not cg.step(tolerance):  # it gives u its size, which a guess lacks if the source has only just been found
        return None
    tolerance = min(tolerance, accuracy.fall * cg.error) if cg.error else tolerance
    while cg.iterate(max(tolerance, rounding * largest(u))):
        allowed, judged = accuracy.judge(u)
        if cg.error <= allowed or cg.error <= rounding * largest(u):
            return judged, cg.iterations
        tolerance = allowed / 2
        del judged  # before the next one needs as much memory
    return None


class ConjugateGradients:
    """Improves u in place. r is the residual, and p the direction."""

    def __init__(self, cycle: Cycle, right_side: Floats, u: Floats) -> None:
        self.cycle, self.u = cycle, u
        self._direction = np.zeros(len(u))
        self._product = cycle.times(u)  # from the first step on, Bp
        self.residual = right_side - self._product
        self.iterations = 0
        self.error = np.inf  # √(r·M⁻¹r + slack²) before the last step: about the energy norm of the error then

    def iterate(self, tolerance: float) -> bool:
        """Go on until `error` is within the tolerance. False means a stall or a breakdown."""
        while self.error > tolerance:
            if self.iterations == MOST_ITERATIONS or not self.step(tolerance):
                return False
        return True

    def step(self, tolerance: float = 0) -> bool:
        """z = M⁻¹r, p = z + βp, u += αp and r −= αBp.

        β divides by the last error², which includes the slack. So a step that skipped much is soon forgotten.
        """
        slack = self.cycle.slack_share * tolerance if tolerance < np.inf else 0.0
        if slack and not self.iterations:
            self.cycle.relax(self.u, self.residual, slack)
        z, rz = self.cycle(self.residual, slack)
        if not abs(rz) < UNDERFLOW:
            energy = self.cycle.turn(z, rz / self.error**2, self._direction, self._product)
            if not (rz > 0 and energy > 0):
                return False
            spread(_advance, len(z), rz / energy, self._direction, self._product, self.u, self.residual)
            self.iterations += 1
        elif rz and self.u.any():  # u is so small that its errors underflow
            return False
        self.error = np.sqrt(rz * (rz >= UNDERFLOW) + slack * slack)
        return True


@kernel
def _advance(lo: int, hi: int, alpha: float, direction: Floats, product: Floats, u: Floats, residual: Floats) -> None:
    """u += αp and r −= αBp."""
    for i in range(lo, hi):
        u[i] += alpha * direction[i]
        residual[i] -= alpha * product[i]
