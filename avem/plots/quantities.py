"""Each quantity with its error bar, against the number of unknowns."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avem_core.support.errors import InputError

from ..results.history import bar_column
from ..results.storage import Run
from ..support.digits import with_bar
from .canvas import PAGE_WIDTH, figure
from .style import hide_rounding, plain

MOST_SHOWN = 12


def plot_quantities(result: Run, stem: Path | None) -> Figure:
    names = list(result.quantities)[:MOST_SHOWN]
    if not names:
        raise InputError("this run has no quantities. Name some under `quantities` in its problem, and solve again.")
    columns = 2 if len(names) == 4 else min(len(names), 3)
    with figure(stem, 2.3, PAGE_WIDTH if columns > 1 else 4.6, panels=len(names), columns=columns) as canvas:
        for axes, name in zip(canvas.panels(), names, strict=True):
            _draw(axes, result, name)
        if len(names) < len(result.quantities):
            canvas.suptitle(f"The first {len(names)} of {len(result.quantities)} quantities")
    return canvas


def _draw(axes: Axes, result: Run, name: str) -> None:
    """The values and the last three bars set the scale, since earlier bars may dwarf them. These leave the frame."""
    solves, column = result["module"] == "GALERKIN", bar_column(name, result.case)
    n, values = result["n_dofs"][solves].clip(1), result[name][solves]
    bars = result[column][solves]
    axes.plot(n, values, "o-", markersize=2.5, linewidth=0.7)
    for k in np.flatnonzero(np.isfinite(bars))[-3:]:
        axes.update_datalim([(n[k], values[k] - bars[k]), (n[k], values[k] + bars[k])])
    axes.set_xscale("log")
    axes.autoscale_view()
    hide_rounding(axes, np.abs(values[np.isfinite(values)]).max(initial=0))
    low, high = axes.set_ylim(axes.get_ylim())
    axes.errorbar(n, values, bars.clip(max=2 * (high - low)), fmt="none", ecolor="C1", capsize=2, linewidth=0.8)
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 6))
    axes.set(title=f"{plain(name)}\n{with_bar(values[-1], bars[-1])}", xlabel="unknowns $N$")
    axes.grid(True)
