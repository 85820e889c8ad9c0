"""How a study's axes map to colours, panels and labels."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd

from avem.plots.look import COLOURS, CYCLE
from avem.plots.style import plain
from avem.support.names import FUNCTION_KEYS

from ..columns import bars_among
from ..tables.measures import has_relative_eta
from ..tables.symbols import digits, with_function_names
from ..tables.symbols import symbol as _symbol

MOST_IN_LEGEND = 12
MARKERS = "osD^vP<>Xph*"
_BARE = ("problem", "diagonal", "solver", "case", *FUNCTION_KEYS)  # words that are clear


class Cost(NamedTuple):
    column: str  # of a history with its time
    label: str
    at_tol: str  # a column of the summary
    size: str  # the column whose power k/2 makes up for the optimal rate
    symbol: str  # of that


COSTS = {
    "elements": Cost("n_elements", r"elements $\#\mathcal{T}$", "elements_at_tol", "n_elements", r"\#\mathcal{T}"),
    "unknowns": Cost("n_dofs", "unknowns $N$", "dofs_at_tol", "n_dofs", "N"),
    "time": Cost("time", "seconds with start-up", "seconds_at_tol", "n_dofs", "N"),
}


def symbol(axis: str) -> str:
    return _symbol(axis, plain)


def tick(value: Any) -> str:
    if isinstance(value, str):
        return value  # made plain by View
    return "none" if pd.isna(value) else f"{value:.{digits(value)}g}"


def caption(axes: list[str], values: Any) -> str:
    pairs = [(axis, value) for axis, value in zip(axes, values, strict=True) if len(axes) == 1 or pd.notna(value)]
    return ", ".join(f"{symbol(axis)} = " * _needs_name(axis, value) + tick(value) for axis, value in pairs)


def _needs_name(axis: str, value: Any) -> bool:
    """A constant may be named like a key."""
    return axis not in _BARE or not (isinstance(value, str) or pd.isna(value))


class View:
    """`main` is the axis along which curves and x axes run; the `others` make further lines and panels."""

    def __init__(
        self,
        summary: pd.DataFrame,
        axes: list[str],
        is_grid: bool,
        quantities: Sequence[str] = (),
        constants: Sequence[str] = (),
        x_axis: str = "elements",
        failed: int = 0,
        namesakes: Mapping[str, list[list[str]]] | None = None,
    ) -> None:
        self.quantities, self.x_axis, self.cost, self.failed = quantities, x_axis, COSTS[x_axis], failed
        self.bars = bars_among(summary.columns)
        self._namesakes = {
            name: [summary.problem.isin(problems) for problems in groups] for name, groups in (namesakes or {}).items()
        }
        self.orders = sorted(map(int, summary.order.unique()))
        self.runs = with_function_names(summary)
        named = [key for key in ("problem", *FUNCTION_KEYS) if key in summary and summary[key].dtype.kind not in "if"]
        self.runs = self.runs.assign(**{key: _short(self.runs[key]) for key in named})
        if not is_grid or not axes:  # each run stands for itself
            axes = self._telling(axes) or ["problem"]
            if len(summary) <= 0.8 * math.prod(summary[axis].nunique(dropna=False) for axis in axes):
                axes = self._as_cases(axes)

        def rank(axis: str) -> tuple[Any, ...]:
            return not self.is_numeric(axis), axis == "problem", axis not in constants, -self.runs[axis].nunique()

        self.main, *self.others = sorted(axes, key=rank)

    def _telling(self, axes: list[str]) -> list[str]:
        """Without a limit that only rides along, and without a tolerance that merely suits each problem."""
        if "max_elements" in axes and not self.runs.duplicated([a for a in axes if a != "max_elements"] or "run").any():
            axes = [axis for axis in axes if axis != "max_elements"] or axes
        by_problem = self.runs.groupby("problem")
        return [a for a in axes if a not in ("tol", "rtol", "eps0") or by_problem[a].nunique(dropna=False).max() > 1]

    def _as_cases(self, axes: list[str]) -> list[str]:
        """One axis of captions. The problem stays an axis if most problems have most cases."""
        rest = [axis for axis in axes if axis != "problem"]
        cells = len(self.runs.drop_duplicates(rest)) * self.runs.problem.nunique()
        is_apart = "problem" in axes and len(self.runs) > 0.8 * cells
        named = rest if is_apart else axes
        self.runs["case"] = [caption(named, values) for values in self.runs[named].itertuples(index=False)]
        return ["case", "problem"] if is_apart else ["case"]

    def is_numeric(self, axis: str) -> bool:
        return self.runs[axis].dtype.kind in "if" and bool(self.runs[axis].notna().all())

    def values(self, axis: str) -> list[Any]:
        values = self.runs[axis].drop_duplicates()
        return list(values.sort_values() if self.is_numeric(axis) else values)

    def positions(self, axis: str, runs: pd.DataFrame) -> Any:
        return pd.Index(self.values(axis)).get_indexer(pd.Index(runs[axis]))

    def styles(self, axis: str) -> list[dict[str, Any]]:
        """A colour and a marker for each value."""
        count, colours = len(self.values(axis)), list[Any](CYCLE)
        if count > (len(COLOURS) if self.is_numeric(axis) else 20):
            colours = list(mpl.colormaps["viridis"](np.linspace(0, 0.9, count)))
        elif count > len(COLOURS):
            colours = list(mpl.colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)]))
        return [{"color": colours[k], "marker": MARKERS[k % len(MARKERS) if count <= 20 else 0]} for k in range(count)]

    def slices(self, axes: list[str]) -> list[tuple[str, pd.DataFrame]]:
        """The runs for each combination of these axes, with its caption."""
        if not axes:
            return [("", self.runs)]
        return [(caption(axes, values), runs) for values, runs in self.runs.groupby(axes, sort=False, dropna=False)]

    def alike(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The runs that share a scale with these: different problems have different sizes."""
        return self.runs[self.runs.problem.isin(runs.problem)]

    def meanings(self, quantity: str) -> list[pd.DataFrame]:
        """The runs with a value of this name, in groups that mean the same by it."""
        having = self.runs[quantity].notna() if quantity in self.runs else pd.Series(False, self.runs.index)
        groups = (self.runs[having & group] for group in self._namesakes.get(quantity, [having]))
        return [runs for runs in groups if len(runs)]

    def ticks(self, axis: str, most: int) -> tuple[list[int], list[str]]:
        values = self.values(axis)
        places = list(range(0, len(values), -(-len(values) // most)))
        shown = [values[place] for place in places]
        if len(places) < len(values) and all(isinstance(value, float) for value in shown):  # as those of a sample
            shorter = ([float(f"{value:.{n}g}") for value in shown] for n in range(3, 9))
            shown = next((rounded for rounded in shorter if len(set(rounded)) == len(shown)), shown)
        return places, [tick(value) for value in shown]

    def times_size(self, size: str) -> str:
        """The factor that makes the optimal rate a constant."""
        power = f"{self.orders[0] / 2:g}" if len(self.orders) == 1 else r"\mathrm{order}/2"
        power = "" if self.orders == [2] else power
        return rf"$\times\,\sqrt{{{size}}}$" if self.orders == [1] else rf"$\times\,{size}^{{\,{power}}}$"

    @property
    def eta(self) -> str:
        """Its label."""
        is_relative = has_relative_eta(self.runs)
        mixed = " (relative under rtol)" if self.runs.rtol.notna().any() else " (absolute under tol)"
        return r"relative $\eta$" if is_relative.all() else r"$\eta$" + mixed * bool(is_relative.any())

    @property
    def measures(self) -> dict[str, str]:
        """Columns of the summary that do not depend on where a run's last step landed, with their labels."""
        tolerances = (of_runs := self.runs.rtol.fillna(self.runs.tol)).dropna().unique()
        level = f"= {tolerances[0]:.4g}" if len(tolerances) == 1 else "= tolerance"
        cost = self.cost.label.split()[0]
        last = {"seconds": "seconds at the end"} if self.x_axis == "time" else {"n_dofs": "unknowns at the end"}
        labels = {
            **(last if of_runs.isna().any() else {}),  # if only quantities have a tolerance, which may set the order
            self.cost.at_tol: rf"{cost} at $\eta$ {level}",
            "eta_constant": r"$\eta$ " + self.times_size(COSTS["elements"].symbol),
            "error_constant": "$H^1$ error " + self.times_size(COSTS["elements"].symbol),
            "max_stabilization_ratio": r"largest $\gamma^2 S/\eta^2$",
            "polygon_share": "share of polygons",
            "solves": "solves",
        }
        return {name: label for name, label in labels.items() if self.runs[name].notna().any()}


def _short(names: pd.Series) -> pd.Series:
    return names.map(
        {n: plain(n if len(n) <= 24 else f"{n[:9]}…{n[-11:]} ({k})") for k, n in enumerate(names.unique(), 1)}
    )
