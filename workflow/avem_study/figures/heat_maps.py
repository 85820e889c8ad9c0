"""What sums up each run, over two axes."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from avem.plots.canvas import figure

from .legend import STOPPED, key, say_if_empty, some
from .view import View, symbol

MOST_ROWS = 5  # that fit a page
LEAST_SPREAD = 0.25  # of the colours to either side, so that small differences look small


def heat_maps(view: View, histories: dict[str, pd.DataFrame], stem: Path) -> None:
    """The first two axes span each map. Further axes make rows of maps, which share their colours."""
    slices, title = some(view.slices(view.others[1:]), MOST_ROWS)
    is_sliced = len(slices) > 1
    measures = list(view.measures)[: 3 if is_sliced else 4]
    columns = len(measures) if is_sliced else 2
    height = min(2.9, 1.1 + 0.35 * len(view.values(view.others[0])), 8.2 / len(slices)) + 0.8 * is_sliced / len(slices)
    with figure(stem, height, panels=len(slices) * len(measures), columns=columns) as canvas:
        grid, is_side_by_side = canvas.panels(sharex=True, sharey=True), is_sliced and canvas.columns == columns
        for k, measure in enumerate(measures):
            panels = grid[k::columns] if is_side_by_side else grid[k * len(slices) : (k + 1) * len(slices)]
            shades, label = view.runs[measure], view.measures[measure]
            if "problem" in view.others[1:]:  # their sizes differ
                shades = shades / shades.groupby(view.runs.problem).transform("median").replace(0, np.nan)
                label += "\nover the problem's median"
            for axes, (name, runs) in zip(panels, slices, strict=True):
                image = _draw_map(axes, view, runs, measure, shades[runs.index], _norm(shades), 4 if is_sliced else 6)
                axes.set_title(name if is_sliced else label)
            ticks = None if isinstance(image.norm, LogNorm) else MaxNLocator(3)
            canvas.colorbar(
                image,
                ax=panels,
                ticks=ticks,
                label=label * is_sliced,
                location="bottom" if is_side_by_side else "right",
            )
        key(canvas, view, None, [], title)


def _norm(values: pd.Series) -> Normalize:
    low, high = (values.min(), values.max()) if values.any() else (0, 1)
    if low > 0 and high > 20 * low:
        return LogNorm(low, high)
    middle = (low + high) / 2
    return Normalize(min(low, (1 - LEAST_SPREAD) * middle), max(high, (1 + LEAST_SPREAD) * middle))


def _draw_map(
    axes: Axes, view: View, runs: pd.DataFrame, measure: str, shades: pd.Series, norm: Normalize, most_written: int
) -> AxesImage:
    x, y = view.main, view.others[0]
    cells = np.full((len(view.values(y)), len(view.values(x))), np.nan)
    row, column = view.positions(y, runs), view.positions(x, runs)
    cells[row, column] = shades
    image = axes.imshow(cells, origin="lower", aspect="auto", norm=norm)
    axes.plot(column[runs.status != "done"] + 0.3, row[runs.status != "done"] + 0.3, **STOPPED)
    is_written = cells.shape[1] <= most_written + 1 and len(cells) <= 2 * most_written
    for j, i, value, shade in zip(row, column, runs[measure], shades, strict=True) if is_written else []:
        text = (
            ""
            if np.isnan(value)
            else f"{value:.0f}"
            if 1000 <= value < 1e7
            else f"{value:.{3 if 0.1 <= value < 1e7 else 2}g}"
        )
        axes.text(i, j, text, ha="center", va="center", size="x-small", color="w" if norm(shade) <= 0.55 else "k")
    axes.set_xticks(*view.ticks(x, most_written + 1), rotation=0 if view.is_numeric(x) else 45)
    axes.set_yticks(*view.ticks(y, 2 * most_written))
    axes.set(xlabel=symbol(x), ylabel=symbol(y))
    axes.label_outer()
    say_if_empty(axes, runs[measure])
    return image
