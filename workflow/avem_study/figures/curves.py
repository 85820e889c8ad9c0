"""η and the error along each run: as they are, and divided by the optimal rate."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from avem.plots.canvas import figure, most_panels
from avem.plots.look import COLOURS
from avem.plots.style import draw_slope, log_axes, optimal_slope

from ..selection import evenly
from ..tables.measures import solves, with_time
from .legend import STOPPED, key, some
from .view import MARKERS, View

Histories = dict[str, pd.DataFrame]
MOST_PANELS = 12
MOST_CURVES = 30  # in a panel
DEALT_HEIGHT = 4.1  # of a panel with its own legend
LAST_FACTOR = 20  # of a run's size that the compensated view shows; its start would flatten the rest
_SECOND: dict[str, Any] = {"linestyle": "-.", "markerfacecolor": "white"}  # for the error, beside η


def convergence(view: View, histories: Histories, stem: Path) -> None:
    _draw(view, histories, stem, is_compensated=False)


def compensated(view: View, histories: Histories, stem: Path) -> None:
    _draw(view, histories, stem, is_compensated=True)


def _names(view: View, is_compensated: bool) -> dict[str, str]:
    names = {"eta": view.eta} | ({"h1_error": "relative $H^1$ error"} if view.runs.h1_error.notna().any() else {})
    return {column: name + f" {view.times_size(view.cost.symbol)}" * is_compensated for column, name in names.items()}


def _draw(view: View, histories: Histories, stem: Path, is_compensated: bool) -> None:
    """Styles follow the main axis and panels the others. A long list of names is dealt out over panels instead."""
    names = _names(view, is_compensated)
    is_dealt = not view.others and not view.is_numeric(view.main) and len(view.runs) > 12
    if is_dealt:
        dealt = [("", view.runs[k : k + len(COLOURS)]) for k in range(0, len(view.runs), len(COLOURS))]
        slices, title = some(dealt, most_panels(DEALT_HEIGHT, 2))
    else:
        slices, title = some(view.slices(view.others), MOST_PANELS)
    if (most := max(len(runs) for _, runs in slices)) > MOST_CURVES:
        in_order = [(name, runs.iloc[np.argsort(view.positions(view.main, runs))]) for name, runs in slices]
        slices = [(name, runs.iloc[evenly(range(len(runs)), MOST_CURVES)]) for name, runs in in_order]
        title = "; ".join(filter(None, [f"{MOST_CURVES} of {most:,} runs", title or "summary.csv has all"]))
    is_sliced, all_styles = len(slices) > 1, view.styles(view.main)
    panels: list[Any]
    if not is_sliced:
        panels = [(*slices[0], [column]) for column in names]
    elif is_compensated:  # their sizes differ too much for one panel
        panels = [(name, runs, ["h1_error" if runs.h1_error.notna().all() else "eta"]) for name, runs in slices]
    else:
        panels = [(*part, list(names)) for part in slices]
    columns = min(len(panels), 2 if len(panels) == 4 or is_dealt else 3)
    height = DEALT_HEIGHT if is_dealt else 3.1 if columns < 3 else 2.1
    with figure(stem, height, panels=len(panels), columns=columns, is_list=is_dealt) as canvas:
        share = is_sliced and view.runs.problem.nunique() == 1 and not is_dealt
        share_y = share and not (is_compensated and "order" in view.others)  # each order has its own power
        grid = canvas.panels(sharex=share, sharey=share_y)
        of_order: dict[int, Axes] = {}
        for axes, (name, runs, drawn) in zip(grid, panels, strict=False):
            if share and not share_y and of_order.setdefault(runs.order.iloc[0], axes) is not axes:
                axes.sharey(of_order[runs.order.iloc[0]])
            styles = [all_styles[k] for k in view.positions(view.main, runs)]
            if is_dealt:
                styles = [{"color": f"C{k}", "marker": MARKERS[k]} for k in range(len(runs))]
                keys = [Line2D([], [], label=case, **own) for case, own in zip(runs[view.main], styles, strict=True)]
                axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), fontsize="small")
            _draw_curves(axes, view, runs, histories, drawn, styles, is_compensated)
            axes.set_title(name)
        has_guide = not is_compensated and view.x_axis != "time"
        for k, (axes, (_, runs, drawn)) in enumerate(zip(grid, panels, strict=False)):
            if has_guide:
                _draw_guides(axes, view, runs, histories, drawn[0])
            is_lowest = k >= len(panels) - canvas.columns
            is_named = k % canvas.columns == 0 or drawn != panels[k - 1][2]
            log_axes(axes, view.cost.label * is_lowest, " and ".join(names[c] for c in drawn) * is_named)
            axes.tick_params(labelbottom=is_lowest or not share)
        for axes in grid if is_compensated else []:
            _linear_if_narrow(axes)
        keys = []
        if len(panels[0][2]) > 1:
            keys = [
                Line2D([], [], color="k", label=names["eta"]),
                Line2D([], [], color="k", label=names["h1_error"], **_SECOND),
            ]
        if has_guide:
            slope = optimal_slope(view.orders[0])[1] if len(view.orders) == 1 else "slope $-$order$/2$"
            keys.append(Line2D([], [], color="0.35", linestyle="--", linewidth=0.8, label=slope))
        key(canvas, view, None if is_dealt else view.main, keys, title)


def _draw_curves(
    axes: Axes,
    view: View,
    runs: pd.DataFrame,
    histories: Histories,
    drawn: list[str],
    styles: list[Any],
    is_compensated: bool,
) -> None:
    for k, (run, style) in enumerate(zip(runs.itertuples(), styles, strict=True)):
        steps = solves(with_time(histories[str(run.run)]))
        if is_compensated:
            steps = steps[steps[view.cost.size] >= steps[view.cost.size].iloc[-1] / LAST_FACTOR]
        x, factor = steps[view.cost.column], steps[view.cost.size] ** (int(str(run.order)) / 2 * is_compensated)
        for column, extra in zip(drawn, ({}, _SECOND), strict=False):
            axes.plot(x, y := steps[column] * factor, markevery=staggered(k, len(steps)), **style, **extra)
            if run.status != "done":
                axes.plot(x.iloc[-1], y.iloc[-1], **STOPPED)


def staggered(curve: int, points: int) -> list[int]:
    """The points that get a marker, so that curves which coincide still show."""
    every = max(1, points // 4)
    return sorted({*range(curve % every, points, every), points - 1})


def _draw_guides(axes: Axes, view: View, runs: pd.DataFrame, histories: Histories, column: str) -> None:
    n = view.cost.column
    for order, alike in ((order, runs[runs.order == order].dropna(subset=column)) for order in runs.order.unique()):
        if alike.empty or not alike[n].all():
            continue
        lowest = np.argmin((alike[column] * alike[n] ** (order / 2)).to_numpy())
        value, size = alike[column].iloc[lowest], alike[n].iloc[lowest]
        sizes = [max(1, histories[run][n].iloc[0]) for run in alike.run] + list(alike[n])
        if order > 1:  # a steep guide over the whole range would leave the curves far behind
            sizes = [size / 3, size]
        draw_slope(axes, sizes, 0.6 * value * (size / max(sizes)) ** (order / 2), *optimal_slope(order))


def _linear_if_narrow(axes: Axes) -> None:
    """The range is at least ±15%, so that small differences look small."""
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log" and high < 8 * low:
        axes.set_yscale("linear")
        axes.set_ylim(min(low, 0.85 * (low + high) / 2), max(high, 1.15 * (low + high) / 2))
