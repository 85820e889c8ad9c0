"""`avem plot` and `Result.plot`: a run's convergence, mesh and solution."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results.storage import Run
from ..support.messages import unknown
from .convergence import draw_estimators, plot_convergence
from .fields import draw_mesh, draw_solution, mesh_key
from .raster import Window, checked
from .style import figure

FIGURES = ("convergence", "mesh", "solution")


def plot(result: Run, what: str, zoom: Any = None, stem: Path | None = None) -> Figure:
    """One of FIGURES, or `all` of them side by side."""
    if (what := str(what).lower()) not in (*FIGURES, "all"):
        raise unknown("figure", what, (*FIGURES, "all"))
    window = checked(zoom, result["points"])
    if what == "convergence":
        return plot_convergence(result, stem)
    if what == "all":
        with figure(stem, 3.7, 11.5) as canvas:
            left, middle, right = canvas.subplots(1, 3)
            draw_estimators(left, result)
            _mesh(canvas, middle, result, window)
            _solution(canvas, right, result, window)
        return canvas
    inches = float(np.clip(4.8 * (window[3] - window[2]) / (window[1] - window[0]), 1.2, 6.5)) + 1
    with figure(stem, inches, 6, "compressed") as canvas:
        (_mesh if what == "mesh" else _solution)(canvas, canvas.subplots(), result, window)
    return canvas


def _mesh(canvas: Figure, axes: Axes, result: Run, window: Window) -> None:
    if image := draw_mesh(axes, result, window=window):
        canvas.colorbar(image, label="element size $h_E$")
    else:
        mesh_key(canvas)
    title = f"{len(result['level']):,} elements in all, {len(result['polygon_size']):,} polygons"
    axes.set(title=title, xlabel="$x$", ylabel="$y$")


def _solution(canvas: Figure, axes: Axes, result: Run, window: Window) -> None:
    canvas.colorbar(draw_solution(axes, result, window), label="$u$")
    title = "Solution" + ("" if result.status == "done" else f" (stopped: {result.status})")
    axes.set(title=title, xlabel="$x$", ylabel="$y$")
