"""Solve a linear system as accurately as the discretization deserves."""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..support.arrays import Bools, Floats, largest
from ..support.errors import InputError
from .cg import ConjugateGradients, Cycle
from .direct import factorize
from .sparse import Matrix

ALGEBRAIC_SHARE = 0.02  # of η: what the algebraic error may be before CG's last step
ROUNDING = 1e-15


class Estimated(Protocol):
    @property
    def absolute_eta(self) -> float: ...


E = TypeVar("E", bound=Estimated)


class System(Protocol):
    """Symmetric, and positive definite on the free unknowns."""

    load: Floats

    @property
    def matrix(self) -> Matrix: ...

    def cycle(self, is_free: Bools) -> Cycle: ...


class Solved(NamedTuple, Generic[E]):
    estimated: E
    iterations: int | None  # None after a direct solve


def solve_system(
    system: System, u: Floats, is_free: Bools, estimate: Callable[[], E], amplification: float, eta: float, direct: bool
) -> Solved[E]:
    """Improve u in place, by CG or, if that is not wanted or stalls, by a factorization.

    `estimate` judges the present u. `amplification` takes CG's measure of the error to η's units, and `eta` is the
    η to expect.
    """
    try:
        if not direct and (solved := _iterate(system, u, is_free, estimate, ALGEBRAIC_SHARE / amplification, eta)):
            return solved
        u[is_free], matrix = 0, system.matrix
        u[is_free] = factorize(matrix, np.flatnonzero(is_free))((system.load - matrix.times(u))[is_free])
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        raise InputError("the matrix is singular in floating point. Reduce the contrast of A, c and gamma.") from None
    return Solved(estimate(), None)


def _iterate(
    system: System, u: Floats, is_free: Bools, estimate: Callable[[], E], share: float, eta: float
) -> Solved[E] | None:
    """Stop once the error is at most share × η, or what rounding u causes."""
    cycle = system.cycle(is_free)
    cg, tolerance = ConjugateGradients(cycle, system.load, u), share * eta
    rounding = ROUNDING / 10 * float(np.sqrt(cycle.least_diagonal))
    if not cg.step(tolerance):  # it gives u its size, which a guess lacks if the source has only just been found
        return None
    while cg.iterate(max(tolerance, rounding * largest(u))):
        estimated = estimate()
        if cg.error <= share * estimated.absolute_eta or cg.error <= rounding * largest(u):
            return Solved(estimated, cg.iterations)
        tolerance = share * estimated.absolute_eta / 2
    return None
