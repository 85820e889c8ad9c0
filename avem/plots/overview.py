"""`avem plot` and `Result.plot`: the figures of a run, by name."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from avem_core.support.errors import InputError

from ..results.storage import Run
from ..support.messages import unknown
from .convergence import draw_estimators, plot_convergence
from .fields import colour_bar, draw_mesh, is_long, mesh_key
from .geometry import Elements, Window
from .profile import plot_profile
from .quantities import plot_quantities
from .solution import show_flux, show_solution
from .style import figure

FIGURES = ("convergence", "mesh", "solution", "flux")  # every run has these
_NAMES = (*FIGURES, "quantities", "profile", "all")


def plot(result: Run, what: str, zoom: Any = None, stem: Path | None = None, line: Any = None) -> Figure:
    """`all` has the convergence, the mesh and the solution side by side."""
    if (what := str(what).lower()) not in _NAMES:
        raise unknown("figure", what, _NAMES)
    if (what == "profile") != (line is not None):
        raise InputError("the figure `profile` and `line=[x0, y0, x1, y1]` go together. Give both or neither.")
    window = Elements.of(result).window(zoom)
    if what == "convergence":
        return plot_convergence(result, stem)
    if what == "quantities":
        return plot_quantities(result, stem)
    if what == "profile":
        return plot_profile(result, line, stem)
    if what == "all":
        with figure(stem, 3.7, 11.5) as canvas:
            left, middle, right = canvas.subplots(1, 3)
            draw_estimators(left, result)
            _from_above(canvas, middle, result, "mesh", window)
            _from_above(canvas, right, result, "solution", window)
        return canvas
    inches = float(np.clip(4.8 * (window[3] - window[2]) / (window[1] - window[0]), 1.2, 6.5)) + 1
    with figure(stem, inches, 6.2, ConstrainedLayoutEngine(compress=True, w_pad=0.14)) as canvas:
        _from_above(canvas, canvas.subplots(), result, what, window)
    return canvas


def _from_above(canvas: Figure, axes: Axes, result: Run, what: str, window: Window) -> None:
    stopped = "" if result.status == "done" else f" (stopped: {result.status})"
    if what == "solution":
        show_solution(canvas, axes, result, window)
        title = "Solution" + stopped
    elif what == "flux":
        show_flux(canvas, axes, result, window)
        title = r"Flux $-A\nabla u$" + stopped
    else:
        if image := draw_mesh(axes, result, window=window):
            colour_bar(canvas, image, "element size $h_E$")
        else:
            mesh_key(canvas)
        title = f"{len(result['level']):,} elements in all, {len(result['polygon_size']):,} polygons"
    axes.set(title=title + " (not to scale)" * is_long(window), xlabel="$x$", ylabel="$y$")
    width, height = np.subtract(window[1::2], window[::2])
    if not (1 / 4 < height / width < 6 or is_long(window)):  # the short side has no room for more ticks
        axes.locator_params("y" if height < width else "x", nbins=1)
