"""The quantities of a sampled study: how they are spread, and how they follow the constants."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from avem.plots.canvas import Canvas, figure
from avem.plots.look import COLOURS, CYCLE
from avem.plots.style import plain

from ..tables.statistics import is_whole, other_axes, sampled_quantities
from .legend import STOPPED, some
from .view import caption, symbol

MOST_PANELS = 20
MOST_AS_VECTORS = 500  # points; more would make the PDF large and slow
_FAILED: dict[str, Any] = {"marker": "|", "color": "#E31A1C", "linestyle": "", "markersize": 9}
Groups = list[tuple[str, pd.DataFrame]]  # the runs at each point of the other axes, with its caption


def histograms(summary: pd.DataFrame, layout: dict[str, Any], stem: Path) -> None:
    groups, which_groups = _groups(summary, layout)
    quantities, which = some(sampled_quantities(summary, layout), 12, "quantities")
    columns = 2 if len(quantities) == 4 else min(3, len(quantities))
    size = (2.2, 7.2) if columns > 1 else (3, 4.8)
    with figure(stem, *size, panels=len(quantities), columns=columns) as canvas:
        for axes, quantity in zip(canvas.panels(), quantities, strict=True):
            axes.set(xlabel=plain(quantity), ylabel="runs")
            own = [_finite(runs[quantity]) if is_whole(runs, quantity) else np.empty(0) for _, runs in groups]
            if not any(map(len, own)):
                axes.text(0.5, 0.5, "not all runs have a value", ha="center", color="0.4", transform=axes.transAxes)
                axes.set(xticks=[], yticks=[])
                continue
            edges = _edges(np.concatenate(own), max(map(len, own)))
            for values, colour in zip(own, CYCLE, strict=False):
                if len(values):
                    counts = np.histogram(values, edges)[0]
                    axes.stairs(counts, edges, fill=True, color=colour, alpha=0.25, linewidth=0)
                    axes.stairs(counts, edges, color=colour)
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            _plain_ticks(axes, "x")
        _key(canvas, summary, groups, [], [which, which_groups], "so their samples have no histogram")


def scatter(summary: pd.DataFrame, layout: dict[str, Any], stem: Path) -> None:
    """A row for each quantity and a column for each constant, or as many of the pairs as fit a page."""
    groups, which_groups = _groups(summary, layout)
    constants, quantities = layout["sampled"], sampled_quantities(summary, layout)
    is_grid = 1 < len(constants) <= 4 and len(quantities) * len(constants) <= MOST_PANELS and len(quantities) <= 6
    pairs, which = some([(one, name) for one in quantities for name in constants], MOST_PANELS, "pairs")
    columns = len(constants) if is_grid else min(len(pairs), 3 if len(pairs) <= 12 else 4)
    size = min(2.5, 8.6 / -(-len(pairs) // columns)), 7.2 if columns > 1 else 4.8
    dots: dict[str, Any] = {"marker": "o", "linestyle": "", "mew": 0, "rasterized": len(summary) > MOST_AS_VECTORS}
    dots["markersize"] = float(np.clip(45 / np.sqrt(len(summary)), 1.2, 4))
    failed, stopped = summary[summary.status == "failed"], summary[~summary.status.isin(["done", "failed"])]
    with figure(stem, *size, panels=len(pairs), columns=columns) as canvas:
        for axes, (quantity, constant) in zip(canvas.panels(), pairs, strict=True):
            axes.set(xlabel=symbol(constant), ylabel=plain(quantity))
            for (_, runs), colour in zip(groups, CYCLE, strict=False):
                axes.plot(runs[constant], runs[quantity], color=colour, **dots)
            axes.plot(stopped[constant], stopped[quantity], rasterized=dots["rasterized"], **STOPPED)
            along_the_foot = {"transform": axes.get_xaxis_transform(), "rasterized": dots["rasterized"]}
            axes.plot(failed[constant], np.full(len(failed), 0.02), **along_the_foot, **_FAILED)
            _plain_ticks(axes, "both")
            if constants[constant] == "loguniform":
                axes.set_xscale("log")
            axes.grid(True)
            if is_grid and canvas.columns == columns:
                axes.label_outer()
        marks = [("stopped early", STOPPED)] * bool(len(stopped)) + [("failed", _FAILED)] * bool(len(failed))
        _key(canvas, summary, groups, marks, [which, which_groups], "marked along the foot")


def _groups(summary: pd.DataFrame, layout: dict[str, Any]) -> tuple[Groups, str]:
    if not (axes := other_axes(layout)):
        return [("", summary)], ""
    points = summary.groupby(axes, sort=False, dropna=False)
    named = [(caption(axes, [plain(v) if isinstance(v, str) else v for v in point]), runs) for point, runs in points]
    return some(named, len(COLOURS), "points of the axes")


def _finite(values: pd.Series) -> Any:
    return values.to_numpy(float)[np.isfinite(values.to_numpy(float))]


def _edges(values: Any, most_in_a_group: int) -> Any:
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    margin = 0 if high - low > 1e-12 * abs(high) else 1e-3 * abs(high) or 1  # all values are alike
    return np.linspace(low - margin, high + margin, int(np.clip(np.sqrt(most_in_a_group), 5, 40)) + 1)


def _plain_ticks(axes: Axes, which: Any) -> None:
    axes.locator_params(axis=which, nbins=4)
    axes.ticklabel_format(axis=which, useOffset=False, scilimits=(-4, 7))


def _key(canvas: Canvas, summary: pd.DataFrame, groups: Groups, marks: list[Any], notes: list[str], how: str) -> None:
    looks = [(name, {"color": colour, "lw": 3}) for (name, _), colour in zip(groups, CYCLE, strict=False) if name]
    canvas.key([Line2D([], [], label=label, **look) for label, look in looks + marks])
    if failed := int((summary.status == "failed").sum()):
        notes = [*notes, f"{failed:,} of {len(summary):,} runs failed, {how}"]
    if any(notes):
        canvas.suptitle("\n".join(filter(None, notes)))
