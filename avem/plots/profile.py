"""The solution and its gradient along a line."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avem_core.support.arrays import Floats
from avem_core.support.errors import at

from ..results.profile import profile
from ..results.storage import Run
from .canvas import figure
from .style import hide_rounding


def draw_profile(axes: Axes, result: Run, line: Any) -> dict[str, Floats]:
    """Only u. Return all the profile's columns."""
    columns = profile(result, line)
    start, end = (at(columns["x"][k], columns["y"][k]) for k in (0, -1))
    axes.plot(columns["distance"], columns["u"], color="black")
    axes.set(title=f"From {start} to {end}", xlabel="distance along the line", ylabel="$u$")
    return columns


def plot_profile(result: Run, line: Any, stem: Path | None) -> Figure:
    with figure(stem, 2, 6, panels=2) as canvas:
        upper, lower = canvas.panels(sharex=True)
        columns = draw_profile(upper, result, line)
        distance, size = columns["distance"], np.nanmax(np.abs(columns["u"]))
        lower.plot(distance, columns["du_dx"], label=r"$\partial u/\partial x$")
        lower.plot(distance, columns["du_dy"], "--", label=r"$\partial u/\partial y$")
        lower.set(xlabel=upper.get_xlabel(), ylabel="gradient", xlim=(0, distance[-1]))
        upper.label_outer()
        canvas.key(lower.lines)
        for axes, scale in ((upper, size), (lower, size / np.ptp(result["points"], axis=0).max())):
            hide_rounding(axes, scale)
            axes.ticklabel_format(scilimits=(-3, 6))
            axes.grid(True)
        canvas.align_ylabels()
    return canvas
