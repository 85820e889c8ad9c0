"""How a study's axes map to colours, panels and labels."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd

from avem_core.toolkit import COLOURS, plain

SYMBOLS = {
    **{name: rf"$\{name}$" for name in ("gamma", "Lambda", "theta", "omega")},
    **{"theta_data": r"$\theta_\mathrm{data}$", "eps0": r"$\varepsilon_0$", "h": "$h$"},
}
MOST_IN_LEGEND = 12
_BARE = ("problem", "diagonal", "solver", "case")  # their values speak for themselves


def symbol(axis: str) -> str:
    return SYMBOLS.get(axis, axis)


def tick(value: Any) -> str:
    if isinstance(value, str):
        return value  # made plain by View
    return "none" if pd.isna(value) else f"{value:.5g}"


def caption(axes: list[str], values: Any) -> str:
    pairs = [(axis, value) for axis, value in zip(axes, values, strict=True) if len(axes) == 1 or pd.notna(value)]
    return ", ".join(tick(value) if axis in _BARE else f"{symbol(axis)} = {tick(value)}" for axis, value in pairs)


class View:
    """`main` is the axis along which curves and x axes run; the `others` make further lines and panels."""

    def __init__(self, summary: pd.DataFrame, axes: list[str], is_grid: bool, quantities: Sequence[str] = ()) -> None:
        self.quantities = quantities
        self.orders = sorted(map(int, summary.order.unique()))
        names = {
            name: plain(name if len(name) <= 24 else f"{name[:20]}…{k}")
            for k, name in enumerate(summary.problem.unique())
        }
        self.runs = summary.assign(problem=summary.problem.map(names))
        if not is_grid or not axes:  # each run stands for itself
            axes = axes or ["problem"]
            self.runs["case"] = [caption(axes, values) for values in self.runs[axes].itertuples(index=False)]
            axes = ["case"]
        ranked = sorted(
            axes, key=lambda axis: (not self.is_numeric(axis), axis == "problem", -self.runs[axis].nunique())
        )
        self.main, self.others = ranked[0], ranked[1:]

    def is_numeric(self, axis: str) -> bool:
        return self.runs[axis].dtype.kind in "if" and bool(self.runs[axis].notna().all())

    def values(self, axis: str) -> list[Any]:
        values = self.runs[axis].drop_duplicates()
        return list(values.sort_values() if self.is_numeric(axis) else values)

    def positions(self, axis: str, runs: pd.DataFrame) -> Any:
        return pd.Index(self.values(axis)).get_indexer(pd.Index(runs[axis]))

    def colours(self, axis: str) -> list[Any]:
        count = len(self.values(axis))
        if self.is_numeric(axis) or count > 20:
            return list(mpl.colormaps["viridis"](np.linspace(0, 0.9, count)))
        tab20 = mpl.colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])
        return list(COLOURS[:count] if count <= len(COLOURS) else tab20[:count])

    def slices(self, axes: list[str]) -> list[tuple[str, pd.DataFrame]]:
        """The runs for each combination of these axes, with its caption."""
        if not axes:
            return [("", self.runs)]
        return [(caption(axes, values), runs) for values, runs in self.runs.groupby(axes, sort=False, dropna=False)]

    def alike(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The runs that share a scale with these: different problems have different sizes."""
        return self.runs[self.runs.problem.isin(runs.problem)]

    def ticks(self, axis: str, most: int) -> tuple[list[int], list[str]]:
        values = self.values(axis)
        places = list(range(0, len(values), -(-len(values) // most)))
        return places, [tick(values[place]) for place in places]
