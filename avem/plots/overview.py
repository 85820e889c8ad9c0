"""`avem plot` and the method `plot`: the figures of a run, a solution or a mesh, by name."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from avem_core.galerkin.solution import Solution
from avem_core.mesh.mesh import Mesh
from avem_core.support.errors import InputError

from ..results.snapshot import as_result
from ..results.storage import Run
from ..support.messages import shown, unknown
from .canvas import figure
from .convergence import draw_estimators, plot_convergence
from .fields import colour_bar, draw_eta, draw_mesh, is_long, mesh_key
from .geometry import Elements, Window
from .profile import draw_profile, plot_profile
from .quantities import plot_quantities
from .solution import show_flux, show_solution
from .style import labelled

FIGURES = ("convergence", "mesh", "solution", "flux", "eta")  # every run has these
_OF_SOLUTIONS = ("solution", "mesh", "flux", "eta", "profile")
_OF_RUNS = ("all", "convergence", "quantities", *_OF_SOLUTIONS)


def plot_any(thing: Mesh | Solution | Run, what: Any, zoom: Any, line: Any, ax: Any) -> Any:
    what, ax = (None, what) if isinstance(what, Axes) else (what, ax)
    names = ("mesh",) if isinstance(thing, Mesh) else _OF_SOLUTIONS if isinstance(thing, Solution) else _OF_RUNS
    usual = "solution" if ax is not None and "all" in names else names[0]
    if (what := str(what or ("profile" if line is not None else usual)).lower()) not in names:
        raise unknown("figure", what, names)
    if (what == "profile") != (line is not None):
        raise InputError("the figure `profile` and `line=[x0, y0, x1, y1]` go together. Give both or neither.")
    result = as_result(thing) if isinstance(thing, Mesh | Solution) else thing
    if ax is None:
        return plot(result, what, zoom, line=line)
    if not isinstance(ax, Axes):
        raise InputError(f"ax: expected one of matplotlib's axes, not {shown(ax)}.")
    if what in ("all", "quantities"):
        raise InputError(f"the figure `{what}` has several panels. Leave out `ax`, or choose another figure.")
    if what == "convergence":
        draw_estimators(ax, result)
        ax.legend()
    elif what == "profile":
        draw_profile(ax, result, line)
    else:
        _from_above(ax, result, what, Elements.of(result).window(zoom))
    return ax


def plot(result: Run, what: str, zoom: Any = None, stem: Path | None = None, line: Any = None) -> Figure:
    """`all` has the convergence, the mesh and the solution."""
    window = Elements.of(result).window(zoom)
    if what == "convergence":
        return plot_convergence(result, stem)
    if what == "quantities":
        return plot_quantities(result, stem)
    if what == "profile":
        return plot_profile(result, line, stem)
    if what == "all":
        with figure(stem, 3.3, 11.5, panels=3, columns=3) as canvas:
            first, second, third = canvas.panels()
            draw_estimators(first, result)
            _from_above(second, result, "mesh", window)
            _from_above(third, result, "solution", window)
            canvas.key([*labelled([first]), *mesh_key() * bool(second.collections)])
        return canvas
    inches = float(np.clip(4.8 * (window[3] - window[2]) / (window[1] - window[0]), 1.2, 6.5)) + 0.7
    with figure(stem, inches, 6.2, layout=ConstrainedLayoutEngine(compress=True, w_pad=0.14)) as canvas:
        _from_above(axes := canvas.subplots(), result, what, window)
        canvas.key(mesh_key() * (what == "mesh" and bool(axes.collections)))
    return canvas


def _from_above(axes: Axes, result: Run, what: str, window: Window) -> None:
    stopped = "" if result.status == "done" else f" (stopped: {result.status})"
    if what == "solution":
        show_solution(axes, result, window)
        title = "Solution" + stopped
    elif what == "flux":
        show_flux(axes, result, window)
        title = r"Flux $-A\nabla u$" + stopped
    elif what == "eta":
        colour_bar(draw_eta(axes, result, window), r"$\eta(E)$")
        title = "Estimator" + stopped
    else:
        if image := draw_mesh(axes, result, window=window):
            colour_bar(image, "element size $h_E$")
        title = f"{len(result['level']):,} elements in all, {len(result['polygon_size']):,} polygons"
    axes.set(title=title + " (not to scale)" * is_long(window), xlabel="$x$", ylabel="$y$")
    width, height = np.subtract(window[1::2], window[::2])
    if not (1 / 4 < height / width < 6 or is_long(window)):  # the short side has no room for more ticks
        axes.locator_params("y" if height < width else "x", nbins=1)
