"""What a study's figures say about themselves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from avem.plots.canvas import Canvas

from ..selection import evenly
from .view import MOST_IN_LEGEND, View, caption, symbol

STOPPED: dict[str, Any] = {"marker": "x", "color": "#E31A1C", "linestyle": "", "markersize": 6, "zorder": 5}


def say_if_empty(axes: Axes, values: pd.Series) -> None:
    if values.isna().all():
        axes.text(0.5, 0.5, "no values", ha="center", va="center", color="0.4", transform=axes.transAxes)


def draw_bars(axes: Axes, x: Any, y: Any, bars: Any, colour: Any, along: str = "y") -> None:
    """An infinite bar is written out, since none at all would look like a small one."""
    x, y, bars = (np.asarray(values, float) for values in (x, y, bars))
    if (shown := np.isfinite(bars) & np.isfinite(x + y)).any():
        sizes: dict[str, Any] = {f"{along}err": bars[shown]}
        axes.errorbar(x[shown], y[shown], **sizes, fmt="none", ecolor=colour, elinewidth=0.8, capsize=2.5, capthick=0.8)
    for point in zip(x[np.isinf(bars)], y[np.isinf(bars)], strict=True):
        axes.annotate(r"$\pm\infty$", point, (3, 3), textcoords="offset points", color=colour, size="small")


def some(slices: list[Any], most: int, kind: str = "slices") -> tuple[list[Any], str]:
    """An even selection, and a title that says so."""
    return evenly(slices, most), f"{most} of {len(slices):,} {kind}; summary.csv has all" * (len(slices) > most)


def key(canvas: Canvas, view: View, axis: str | None, keys: list[Line2D], title: str, **style: Any) -> None:
    """A legend for the styles of an axis, or a colour bar if it has many numbers."""
    if axis and len(values := view.values(axis)) > 1:
        styles = view.styles(axis)
        if len(values) <= (MOST_IN_LEGEND if view.is_numeric(axis) else 20):
            labels = [caption([axis], [value]) for value in values]
            keys = [Line2D([], [], label=one, **own | style) for one, own in zip(labels, styles, strict=True)] + keys
        else:
            colours = ListedColormap([own["color"] for own in styles])
            places, labels = view.ticks(axis, 10)
            scale = ScalarMappable(Normalize(-0.5, len(values) - 0.5), colours)
            canvas.colorbar(scale, ax=canvas.axes, label=symbol(axis), aspect=35).set_ticks(places, labels=labels)
    if (view.runs.status != "done").any():
        keys = [*keys, Line2D([], [], label="stopped early", **STOPPED)]
    canvas.key(keys)
    failed = f"{view.failed} failed run{'s are' if view.failed > 1 else ' is'} not shown" if view.failed else ""
    if title or failed:
        canvas.suptitle("; ".join(filter(None, [title, failed])))
