"""What a loop yields, and the two modules of GALERKIN that a user may replace."""

from collections.abc import Callable, Generator, Mapping
from typing import NamedTuple, TypeVar

from ..data.data import Data
from ..data.zeta import Zeta
from ..galerkin.estimate import Estimate, estimate
from ..galerkin.mark import MarkingRule, doerfler
from ..galerkin.solution import Solution

T = TypeVar("T")


class DataStep(NamedTuple):
    """The data have been projected on a mesh."""

    data: Data
    zeta: Zeta


class SolveStep(NamedTuple):
    solution: Solution
    error: Estimate
    zeta: Zeta | None = None  # if the loop projects the data on every mesh
    more: Mapping[str, float] = {}  # a loop's further numbers


class PassEnded(NamedTuple):
    """The last solution has met the tolerance of its pass."""


Step = DataStep | SolveStep | PassEnded
Steps = Generator[Step, None, T]  # and what the loop returns at its end


class Rules(NamedTuple):
    ESTIMATE: Callable[[Solution], Estimate] = estimate
    MARK: MarkingRule = doerfler


def result_of(steps: Steps[T]) -> T:
    """Run a loop to its end, with no record of its steps."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
