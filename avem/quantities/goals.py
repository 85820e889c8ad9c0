"""What the quantities that have a tolerance, the *goals*, ask of the next pass."""

import numpy as np

from ..data.norms import Before, Focused
from ..galerkin.solution import Solution
from ..problem import Quantity
from ..support.arrays import Floats
from ..support.errors import Stopped
from .bars import gauge, known_bars, parts_of, spread_of
from .values import measure

FALL = 4  # of a bar in one pass
CG_SHARE = 0.01  # of a bar, for CG's error
PATIENCE = 2  # passes that refine nothing


class Goals:
    """A formula's tolerance is shared out among the quantities that it uses. Each of these has a *target* for the pass.

    After `look`, `of_galerkin` and `of_data` are the indicators of all that are above their targets, each over its own.
    """

    def __init__(self, u: Solution) -> None:
        quantities = u.data.problem.quantities
        self.open = {name: quantity for name, quantity in quantities.items() if quantity.is_goal}
        self.given_up: dict[str, str] = {}
        self._targets: dict[str, float] = {}
        self._idle, self._n_elements = 0, 0

    def look(self, u: Solution) -> None:
        """Solve the dual problems."""
        self.of_galerkin, self.of_data, self.of_both = np.zeros((3, u.mesh.n_elements))
        self.is_behind = False  # whether the two together leave a bar above its target
        self.data_tolerance = 2.0  # for the next pass, in the `norm` that starts at ζ ≤ 1
        self.cg_error = np.inf  # that is allowed in the next pass, in energy
        self._next: dict[str, float] = {}
        self._floors: dict[str, float] = {}
        self._gross: dict[str, float] = {}
        needs = self._needs(u)
        for name, parts in parts_of(u, list(needs)):
            self._floors[name], self._gross[name] = parts.rounding, parts.gross
            if parts.bar <= needs[name]:
                continue
            self._next[name] = target = max(needs[name] - parts.rounding, parts.bar / FALL, parts.rounding)
            self.of_both += (parts.galerkin + parts.data) / target
            now, galerkin, data = self._targets.get(name, np.inf), parts.galerkin.sum(), parts.data.sum()
            self.is_behind |= galerkin + data > max(3 / 4 * now, 2 * parts.rounding)
            if galerkin > max(now / 2, parts.rounding):
                self.of_galerkin += parts.galerkin / now
            if (excess := data / max(target / 4, parts.rounding)) > 1:
                self.of_data += parts.data / target
                self.data_tolerance = min(self.data_tolerance, excess**-0.5)
            self.cg_error = min(self.cg_error, CG_SHARE * target / (parts.norm or 1))

    def next_pass(self, u: Solution) -> bool:
        """Whether one is needed. If not, and a goal is out of reach: Stopped."""
        self._idle = (self._idle + 1) * (u.mesh.n_elements == self._n_elements)
        self._n_elements, self._targets = u.mesh.n_elements, self._next
        unmet = [name for name in self.open if not spread_of(u, name, known_bars(u)) <= tolerance_of(u, name)]
        for name in unmet:
            if reason := self._why_not(u, name):
                self.given_up[name] = f"{name} {reason}"
                del self.open[name]
        if self.open.keys() & unmet:
            if self.given_up.keys() & unmet:
                self.look(u)
                self._targets = self._next
            return True
        if self.given_up:
            raise Stopped("precision", " ".join(list(self.given_up.values())[:3]))
        return False

    def norm(self, u: Solution) -> Focused:
        """For DATA."""
        shares, errors = self.of_data / (self.of_data.sum() or 1), np.sqrt(gauge(u).misses.zeta_squared)
        before = Before(shares, errors, u.mesh.level == u.data.mesh.level[u.frozen.cell])
        return Focused(u.field, weighting=u.data.norm.weighting, before=before, cg_error=self.cg_error)

    def _needs(self, u: Solution) -> dict[str, float]:
        """The bars that would meet all goals."""
        needs: dict[str, float] = {}
        for name, quantity in self.open.items():
            for used, need in _shared_out(u, name, quantity).items():
                needs[used] = min(need, needs.get(used, np.inf))
        return {name: need for name, need in needs.items() if not u.data.problem.quantities[name].is_infinite}

    def _why_not(self, u: Solution, name: str) -> str:
        """Why refinement cannot meet a goal, if so. That is said only when its bar is small by any other measure."""
        quantities, value, bars = u.data.problem.quantities, measure(u)[name], known_bars(u)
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
    quantity = u.data.problem.quantities[name]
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
