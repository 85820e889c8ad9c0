"""The figures of the paper's section 10."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from avem import Result, load
from avem.plots.canvas import Canvas, figure
from avem.plots.convergence import plot_convergence
from avem.plots.fields import draw_mesh, draw_solution, draw_values, mesh_key

from ..planning.outputs import runs_of
from .published import CORNER, LOAD, PEAK, bisections

Window = tuple[float, float, float, float]
WHOLE = (-1.0, 1.0, -1.0, 1.0)
DATA_MESH, LAST_MESH = r"$\widehat{\mathcal{T}}_K$", r"$\mathcal{T}_{K+1}$"


def _lifted(result: Result, prefix: str, heights: np.ndarray) -> np.ndarray:
    """A mesh's triangles in space. `heights` has a value for each corner."""
    return np.dstack([result[prefix + "points"][result[prefix + "triangles"]], heights])


def _risers(result: Result, tops: np.ndarray, height: float) -> np.ndarray:
    """Upright triangles that close the gaps between the steps of a piecewise constant graph."""
    nodes, lowest = result["data_triangles"], np.full(len(result["data_points"]), np.inf)
    np.minimum.at(lowest, nodes, tops[:, :, 2])
    floor = np.minimum(lowest[nodes], lowest[np.roll(nodes, -1, axis=1)])
    tall = tops[:, :, 2] - floor > 1e-3 * height
    a, b = tops[tall], np.roll(tops, -1, axis=1)[tall]
    under_a, under_b = (np.column_stack([end[:, :2], floor[tall]]) for end in (a, b))
    return np.concatenate([np.stack([a, under_a, under_b], axis=1), np.stack([a, under_b, b], axis=1)])


def _cut(triangles: np.ndarray, window: Window) -> np.ndarray:
    triangles = triangles[np.isfinite(triangles).all(axis=(1, 2))]
    for axis, sign, bound in ((0, 1, window[0]), (0, -1, window[1]), (1, 1, window[2]), (1, -1, window[3])):
        depth = sign * (triangles[:, :, axis] - bound)
        pieces = [triangles[(depth >= 0).all(axis=1)]]
        for k in np.flatnonzero((depth < 0).any(axis=1) & (depth > 0).any(axis=1)):
            outline = []
            for a, b, here, there in zip(
                triangles[k], np.roll(triangles[k], -1, 0), depth[k], np.roll(depth[k], -1), strict=True
            ):
                outline += [a] * int(here >= 0) + ([a + (b - a) * here / (here - there)] if here * there < 0 else [])
            pieces += [np.array([[outline[0], *outline[i : i + 2]]]) for i in range(1, len(outline) - 1)]
        triangles = np.concatenate(pieces)
    return triangles


def _draw_graph(canvas: Canvas, place: int, triangles: np.ndarray, window: Window, norm: Normalize, title: str) -> Any:
    axes: Any = canvas.add_subplot(2 // canvas.columns, canvas.columns, place, projection="3d")
    scale = ScalarMappable(norm, "viridis")
    colours = scale.to_rgba(triangles[:, :, 2].mean(axis=1))[:, :3]
    (x1, y1), (x2, y2) = (triangles[:, 1:, :2] - triangles[:, :1, :2]).transpose(1, 2, 0)
    is_upright = np.abs(x1 * y2 - y1 * x2)[:, None] < 1e-14
    faces, edges = colours * np.where(is_upright, 0.7, 1), colours * 0.7
    axes.add_collection3d(
        Poly3DCollection(triangles, facecolors=faces, edgecolors=edges, linewidth=0.15, rasterized=True)
    )
    axes.set(xlim=window[:2], ylim=window[2:], zlim=(norm.vmin, norm.vmax), xlabel="$x$", ylabel="$y$", title=title)
    axes.view_init(30, -55)
    axes.set_box_aspect((1, 1, 0.7), zoom=0.93)
    axes.locator_params(nbins=4)
    axes.set_yticks(axes.get_yticks()[(axes.get_yticks() > window[2]) & (axes.get_yticks() <= window[3])])  # clear of x
    axes.tick_params(labelsize="small", pad=0)
    return scale


def draw_datum(result: Result, stem: Path, name: str, window: Window) -> None:
    averages = result["A_xx" if name == "a" else name]
    tops = _lifted(result, "data_", np.repeat(averages[:, None], 3, axis=1))
    smooth = _cut(_lifted(result, "", result[f"node_{name}"][result["triangles"]]), window)
    steps = _cut(np.concatenate([tops, _risers(result, tops, np.ptp(smooth[:, :, 2]))]), window)
    heights = np.concatenate([steps[:, :, 2].ravel(), smooth[:, :, 2].ravel()])
    norm = Normalize(heights.min(), heights.max())
    with figure(stem, 3.1, panels=2, columns=2) as canvas:
        _draw_graph(canvas, 1, steps, window, norm, rf"piecewise constant $\widehat{{{name}}}$ on {DATA_MESH}")
        scale = _draw_graph(canvas, 2, smooth, window, norm, f"piecewise linear interpolant of ${name}$ on {LAST_MESH}")
        canvas.colorbar(scale, ax=canvas.axes, shrink=0.7, pad=0.05)


def draw_meshes(result: Result, stem: Path, window: Window) -> None:
    counts = bisections(result)
    levels = np.arange(counts.max() + 1)
    norm, colours = BoundaryNorm(np.append(levels, len(levels)) - 0.5, len(levels)), mpl.colormaps["viridis"]
    with figure(stem, 2.3, panels=3, columns=3, layout="compressed") as canvas:
        left, middle, right = canvas.panels(sharey=True)
        for axes, prefix, title in ((left, "data_", f"DATA: {DATA_MESH}"), (middle, "", f"GALERKIN: {LAST_MESH}")):
            if image := draw_mesh(axes, result, prefix, window):
                canvas.colorbar(image, label="$h_E$", location="bottom")
            axes.set_title(title)
        image = draw_values(right, result, counts, window=window, norm=norm, cmap=colours.resampled(len(levels)))
        right.set_title(f"from {DATA_MESH} to {LAST_MESH}")
        canvas.colorbar(image, ax=right, ticks=levels[:: 1 + len(levels) // 10], label="bisections").minorticks_off()
        for axes in (left, middle, right):
            axes.set_xticks(np.linspace(*window[:2], 3))
            axes.set_yticks(np.linspace(*window[2:], 3))
            axes.tick_params(labelsize="small")
        canvas.key(mesh_key())


def draw_u(result: Result, stem: Path) -> None:
    triangles = _lifted(result, "", result["u"][result["triangles"]])
    with figure(stem, 3, panels=2, columns=2) as canvas:
        _draw_graph(
            canvas, 1, triangles, WHOLE, Normalize(result["u"].min(), result["u"].max()), f"$u_{{K+1}}$ on {LAST_MESH}"
        )
        axes = canvas.add_subplot(
            2 // canvas.columns, canvas.columns, 2, xlabel="$x$", ylabel="$y$", title="from above"
        )
        canvas.colorbar(draw_solution(axes, result), shrink=0.85)


def draw_data(study: Path) -> None:
    (result,), folder = map(load, runs_of(study).values()), study / "figures"
    for name in "ac":
        draw_datum(result, folder / f"data_{name}", name, WHOLE)
    draw_datum(result, folder / "data_f", "f", PEAK)
    draw_datum(result, folder / "data_f_paper_window", "f", LOAD)


def draw_results(study: Path) -> None:
    (result,), folder = map(load, runs_of(study).values()), study / "figures"
    plot_convergence(result, folder / "estimators")
    for name, window in {"meshes": WHOLE, "meshes_peak": PEAK, "meshes_corner": CORNER}.items():
        draw_meshes(result, folder / name, window)
    draw_u(result, folder / "solution")
