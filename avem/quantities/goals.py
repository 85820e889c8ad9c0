"""What the quantities that have a tolerance, the *goals*, ask of the next pass."""

from typing import NamedTuple

import numpy as np

from avem_core.galerkin.solution import Solution
from avem_core.support.arrays import Floats
from avem_core.support.errors import Stopped

from .bars import Bars, spread_of
from .norms import Before, Focused
from .quantity import Quantity, quantities_of
from .terms import Parts
from .values import measure

CG_SHARE = 0.01  # of a bar, for CG's error
PATIENCE = 2  # passes that refine nothing


class Demands(NamedTuple):
    """Of the bars that are above their targets. Each one's indicators are divided by its target, and then added up."""

    of_galerkin: Floats  # none, once GALERKIN has done its part of this pass
    of_both: Floats
    is_behind: bool  # whether the two steps together leave a bar above its target
    of_mesh: Floats  # this and the rest are for the next pass
    excess: float  # by so much `of_mesh` is to fall
    of_data: Floats
    data_tolerance: float  # in the `norm`, which starts at ζ ≤ 1
    cg_error: float  # in energy
    targets: dict[str, float]

    def joined(self, other: "Demands") -> "Demands":
        return Demands(
            self.of_galerkin + other.of_galerkin,
            self.of_both + other.of_both,
            self.is_behind or other.is_behind,
            self.of_mesh + other.of_mesh,
            max(self.excess, other.excess),
            self.of_data + other.of_data,
            min(self.data_tolerance, other.data_tolerance),
            min(self.cg_error, other.cg_error),
            self.targets | other.targets,
        )

    def norm(self, bars: Bars) -> Focused:
        """For DATA."""
        u, shares = bars.u, self.of_data / (self.of_data.sum() or 1)
        before = Before(shares, np.sqrt(bars.gauge.misses.zeta_squared), u.frozen.is_whole_cell)
        return Focused(u.field, weighting=u.data.norm.weighting, before=before)


def _demands_of(name: str, parts: Parts, need: float, now: float, fall: float) -> Demands:
    """Of a bar above its `need`. `now` is its target in this pass: GALERKIN has half of it, and DATA a quarter."""
    galerkin, data, rounding = parts.galerkin.sum(), parts.data.sum(), parts.rounding
    target = max(need - rounding, parts.bar / fall, rounding)
    excess = data / max(target / 4, rounding)
    return Demands(
        of_galerkin=parts.galerkin / now * (galerkin > max(now / 2, rounding)),
        of_both=(parts.galerkin + parts.data) / target,
        is_behind=bool(galerkin + data > max(3 / 4 * now, 2 * rounding)),
        of_mesh=parts.galerkin / target * (galerkin > max(target / 2, rounding)),
        excess=galerkin / max(target / 2, rounding),
        of_data=parts.data / target * (excess > 1),
        data_tolerance=excess**-0.5 if excess > 1 else 2,
        cg_error=CG_SHARE * target / (parts.norm or 1),
        targets={name: target},
    )


class Goals:
    """A formula's tolerance is shared out among the quantities that it uses. Each has a *target* for a pass."""

    products: Floats  # ηη* of all bars at the last look, in a scale that lasts through the run

    def __init__(self, u: Solution, fall: float) -> None:
        """`fall` is that of a bar in one pass."""
        self._fall = fall
        self.open = {name: quantity for name, quantity in quantities_of(u).items() if quantity.is_goal}
        self.given_up: dict[str, str] = {}
        self._targets: dict[str, float] = {}
        self._floors: dict[str, float] = {}  # of the bars, by rounding
        self._gross: dict[str, float] = {}
        self._idle, self._n_elements = 0, 0

    def look(self, bars: Bars) -> Demands:
        """Solve the dual problems."""
        needs, nothing = self._needs(bars.u), np.zeros(bars.u.mesh.n_elements)
        demands, self.products = Demands(nothing, nothing, False, nothing, 1, nothing, 2, np.inf, {}), nothing
        for name, parts in bars.parts_of(list(needs)):
            self._floors[name], self._gross[name] = parts.rounding, parts.gross
            self.products = self.products + parts.galerkin / (parts.gross or np.inf)
            if not parts.bar <= needs[name]:
                now = self._targets.get(name, np.inf)
                demands = demands.joined(_demands_of(name, parts, needs[name], now, self._fall))
        return demands

    def next_pass(self, bars: Bars, demands: Demands) -> Demands | None:
        """What it is to do, if one is needed. If not, and a goal is out of reach: Stopped."""
        u = bars.u
        self._idle = (self._idle + 1) * (u.mesh.n_elements == self._n_elements)
        self._n_elements, self._targets = u.mesh.n_elements, demands.targets
        unmet = [name for name in self.open if not spread_of(u, name, bars.known) <= tolerance_of(u, name)]
        for name in unmet:
            if reason := self._why_not(u, name, bars.known):
                self.given_up[name] = f"{name} {reason}"
                del self.open[name]
        if self.open.keys() & unmet:
            demands = self.look(bars) if self.given_up.keys() & unmet else demands
            self._targets = demands.targets
            return demands
        if self.given_up:
            raise Stopped("precision", " ".join(list(self.given_up.values())[:3]))
        return None

    def _needs(self, u: Solution) -> dict[str, float]:
        """The bars that would meet all goals."""
        needs: dict[str, float] = {}
        for name, quantity in self.open.items():
            for used, need in _shared_out(u, name, quantity).items():
                needs[used] = min(need, needs.get(used, np.inf))
        return {name: need for name, need in needs.items() if not quantities_of(u)[name].is_infinite}

    def _why_not(self, u: Solution, name: str, bars: dict[str, float]) -> str:
        """Why refinement cannot meet a goal, if so. That is said only when its bar is small by any other measure."""
        quantities, value = quantities_of(u), measure(u)[name]
        formula = quantities[name].formula
        uses = formula.uses if formula else [name]
        if any(quantities[used].is_infinite for used in uses):
            return "is infinite, since the Dirichlet values jump. Join them continuously, or remove its tolerance."
        bar, floor = spread_of(u, name, bars), spread_of(u, name, self._floors)
        digits = min(2.5 * u.order - 0.5, 11)  # what this order gives at little cost
        is_small = all(bars[used] <= max(10 * self._floors[used], self._gross[used] / 10**digits) for used in uses)
        if not is_small and self._idle < PATIENCE:
            return ""
        if not np.isfinite(value + bar):
            return "has no finite value. Check its formula for a division by 0, or a root or log of a negative number."
        if is_small and abs(value) <= bar and not quantities[name].atol:
            mend = ", or raise the order if it is only small" * (u.order < 6)
            return f"is 0 within its error bar, so no rtol can be met. Give it an atol instead{mend}."
        is_stuck = self._idle >= PATIENCE
        least = max(8 * floor, 2 * bar * is_stuck)
        advice = f"Try rtol: {least / abs(value):.1g}" if abs(value) > least else f"Try atol: {least:.1g}"
        if floor > tolerance_of(u, name) / 2 or (is_stuck and bar < 10 * floor):
            return f"has a tolerance that rounding does not allow. {advice} or more."
        return f"has an error bar that refinement does not lower. {advice} or more." if is_stuck else ""


def tolerance_of(u: Solution, name: str) -> float:
    quantity = quantities_of(u)[name]
    return float(max(quantity.atol, quantity.rtol * abs(np.nan_to_num(measure(u)[name], posinf=0, neginf=0))))


def _shared_out(u: Solution, name: str, quantity: Quantity) -> dict[str, float]:
    """For each quantity that a formula uses, the largest change that moves it by its share of the tolerance."""
    if not quantity.formula:
        return {name: tolerance_of(u, name)}
    values, uses = measure(u), quantity.formula.uses
    needs = {}
    for used in uses:
        changes: Floats = (abs(values[used]) or 1) * 2 ** np.arange(-70, 70, 0.25)
        moves = quantity.formula.spread(values, dict.fromkeys(uses, 0.0) | {used: changes})
        needs[used] = float(changes[moves <= 0.9 * tolerance_of(u, name) / len(uses)].max(initial=0))
    return needs
