"""The error bars of a run's newest solution. terms.py has the formula."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from avem_core.galerkin.solution import Solution
from avem_core.galerkin.solve import solve_load
from avem_core.parameters import Parameters

from .dual_solver import DualSolver
from .quantity import quantities_of
from .terms import Gauge, Parts
from .values import measure


class Bars:
    """Each is found when it is first needed. The solution's operator should not have been released by then."""

    u: Solution
    _gauge: Gauge | None
    known: dict[str, float]  # of the quantities that are no formulas

    def __init__(self) -> None:
        self._solver = DualSolver()

    def turn_to(self, u: Solution) -> None:
        self.u, self._gauge = u, None
        self.known = {name: np.inf for name, quantity in quantities_of(u).items() if quantity.is_infinite}

    @property
    def gauge(self) -> Gauge:
        self._gauge = self._gauge or Gauge(self.u)
        return self._gauge

    def parts_of(self, names: list[str]) -> Iterator[tuple[str, Parts]]:
        """One at a time, so that many quantities need no more memory than one."""
        for name in names:
            parts = self.gauge.parts(name, self._solver)
            self.known[name] = parts.bar
            yield name, parts

    def of_all(self) -> dict[str, float]:
        for _ in self.parts_of(self._unknown()):
            pass
        return self.so_far()

    def so_far(self) -> dict[str, float]:
        """The known ones, and those of the formulas that use only these."""
        uses = {name: q.formula.uses if q.formula else [name] for name, q in quantities_of(self.u).items()}
        return {name: spread_of(self.u, name, self.known) for name in uses if self.known.keys() >= {*uses[name]}}

    def settle(self, p: Parameters) -> Solution | None:
        """If CG's error shows in a quantity, as in one that is tiny beside u: the same solved more accurately."""
        u, allowed = self.u, {}
        for name, parts in self.parts_of(self._unknown()):
            size = abs(measure(u)[name])
            if u.iterations is not None and parts.algebraic > max(parts.bar / 10, 10 * parts.rounding, size / 1e6):
                allowed[name] = max(min(parts.algebraic, size), parts.rounding) / 1e4 / (parts.norm or 1)
        if not allowed:
            return None
        kept = {name: bar for name, bar in self.known.items() if name not in allowed}
        self.turn_to(solve_load(u.operator, u.sources, replace(p, cg_error=min(allowed.values())), u))
        self.known |= kept
        return self.u

    def _unknown(self) -> list[str]:
        return [name for name, q in quantities_of(self.u).items() if not q.formula and name not in self.known]


def spread_of(u: Solution, name: str, changes: Mapping[str, float]) -> float:
    """How far a quantity can move, if those that are no formulas change by at most these amounts."""
    formula = quantities_of(u)[name].formula
    return float(formula.spread(measure(u), changes)) if formula else changes[name]
