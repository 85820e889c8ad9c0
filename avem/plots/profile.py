"""The solution and its gradient along a line."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from avem_core.support.errors import at

from ..results.profile import profile
from ..results.storage import Run
from .style import figure, hide_rounding


def plot_profile(result: Run, line: Any, stem: Path | None) -> Figure:
    columns = profile(result, line)
    distance, size = columns["distance"], np.nanmax(np.abs(columns["u"]))
    start, end = (at(columns["x"][k], columns["y"][k]) for k in (0, -1))
    with figure(stem, 4.4, 6) as canvas:
        upper, lower = canvas.subplots(2, sharex=True)
        upper.plot(distance, columns["u"], color="black")
        lower.plot(distance, columns["du_dx"], label=r"$\partial u/\partial x$")
        lower.plot(distance, columns["du_dy"], "--", label=r"$\partial u/\partial y$")
        upper.set(title=f"From {start} to {end}", ylabel="$u$")
        lower.set(xlabel="distance along the line", ylabel="gradient", xlim=(0, distance[-1]))
        lower.legend()
        for axes, scale in ((upper, size), (lower, size / np.ptp(result["points"], axis=0).max())):
            hide_rounding(axes, scale)
            axes.ticklabel_format(scilimits=(-3, 6))
            axes.grid(True)
        canvas.align_ylabels()
    return canvas
