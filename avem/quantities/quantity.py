"""What a quantity is."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from avem_core.galerkin.solution import Solution
from avem_core.support.arrays import Bools, Floats

EXTREMES = {"min": -1, "max": 1}  # each is the largest value of u times this sign


class Formula(Protocol):
    """A function of quantities that are no formulas."""

    uses: list[str]

    def __call__(self, values: Mapping[str, float]) -> float: ...

    def spread(self, values: Mapping[str, float], changes: Mapping[str, Any]) -> Floats:
        """How far it can move if the values change by at most these amounts, which may be arrays."""


class Quantity(NamedTuple):
    """A number that will be computed from the solution, and where."""

    kind: str  # value, flux, integral, mean, energy, min, max or formula
    point: tuple[float, float] | None = None  # of the straight mesh
    zones: Bools | None = None  # for each zone, whether it counts
    edges: Bools | None = None  # likewise for the first mesh's boundary edges
    formula: Formula | None = None
    rtol: float = 0  # its error bar is to fall to the larger of rtol × its size and atol
    atol: float = 0
    infinity: float = 0  # its value if that is ±∞, as at a jump of the Dirichlet values, or NaN if it is both

    @property
    def is_infinite(self) -> bool:
        return self.infinity != 0

    @property
    def is_goal(self) -> bool:
        return bool(self.rtol or self.atol)


def quantities_of(u: Solution) -> Mapping[str, Quantity]:
    """Those of its problem. The core's own type of problem has none."""
    return getattr(u.data.problem, "quantities", {})
