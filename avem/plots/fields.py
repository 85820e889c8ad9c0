"""Meshes, and values on their elements, seen from above."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from avem_core.support.arrays import Bools, Floats, areas, take

from ..results.storage import Run
from ..results.vtu import cells_by_size
from .raster import Window, rasterize, whole

MOST_DRAWN = 200_000  # elements; the edges of more would print as a grey wash
POLYGON, HEXAGON = "#E31A1C", "black"
KINDS = {"no hanging node": "white", "one or two hanging nodes": POLYGON, "three or more": HEXAGON}


def _frame(axes: Axes, window: Window) -> None:
    is_long = not 0.05 < (window[1] - window[0]) / (window[3] - window[2]) < 20
    axes.set(xlim=window[:2], ylim=window[2:], aspect="auto" if is_long else "equal")
    axes.ticklabel_format(scilimits=(-3, 6))
    axes.locator_params(nbins=4)


def _meets(vertices: Floats, window: Window) -> Bools:
    return ((vertices.max(axis=1) >= window[::2]) & (vertices.min(axis=1) <= window[1::2])).all(axis=1)


def draw_mesh(axes: Axes, result: Run, prefix: str = "", window: Window | None = None) -> AxesImage | None:
    """Polygons are red, and those with six or more nodes black. `prefix="data_"` draws DATA's last mesh.

    A mesh too fine to draw is shown by its element size, and the image is returned for a colour bar.
    """
    points, triangles = result[prefix + "points"], result[prefix + "triangles"]
    vertices, window = take(points, triangles), window or whole(points)
    shown = _meets(vertices, window)
    if shown.sum() > MOST_DRAWN:
        return draw_values(axes, result, np.sqrt(areas(vertices)), prefix, window, norm=LogNorm(), cmap="magma")
    is_dense = shown.sum() > 8000
    for size, (elements, _) in cells_by_size(result, prefix).items():
        if size > 3 and (drawn := elements[shown[elements]]).size:
            fill = PolyCollection(vertices[drawn], fc=POLYGON if size < 6 else HEXAGON, lw=0)  # type: ignore[arg-type]
            axes.add_collection(fill).set_rasterized(is_dense)
    axes.add_collection(_outlines(vertices[shown], window[1] - window[0])).set_rasterized(is_dense)
    _frame(axes, window)
    return None


def _outlines(vertices: Floats, width: float) -> LineCollection:
    """Finer lines for finer elements. A few long paths are drawn far sooner than one for each element."""
    widths = np.clip(14 * np.sqrt(areas(vertices)) / width, 0.05, 0.4)
    order = np.argsort(widths, kind="stable")
    loops = np.concatenate([vertices[order][:, [0, 1, 2, 0]], np.full((len(order), 1, 2), np.nan)], axis=1)
    starts = np.union1d(
        np.arange(0, len(order), 500), np.unique(np.round(8 * np.log(widths[order])), return_index=True)[1]
    )
    paths = [part.reshape(-1, 2) for part in np.split(loops, starts[1:])]
    return LineCollection(paths, colors="0.25", linewidths=widths[order[starts]], joinstyle="round", zorder=1)


def draw_values(
    axes: Axes, result: Run, values: Floats, prefix: str = "", window: Window | None = None, **style: Any
) -> AxesImage:
    """One value for each element."""
    window = window or whole(result["points"])
    element, _ = rasterize(result[prefix + "points"], result[prefix + "triangles"], window)
    return _show(axes, np.where(element < 0, np.nan, values[element]), window, **style)


def mesh_key(canvas: Figure) -> None:
    """What the colours of `draw_mesh` mean."""
    keys = [Patch(fc=colour, ec="0.25", linewidth=0.5, label=label) for label, colour in KINDS.items()]
    canvas.legend(handles=keys, loc="outside lower center", ncols=3, handlelength=1.2, columnspacing=1.2)


def draw_solution(axes: Axes, result: Run, window: Window | None = None) -> AxesImage:
    window = window or whole(result["points"])
    element, centres = rasterize(result["points"], result["triangles"], window)
    return _show(axes, result._values_in(element.ravel(), centres.reshape(-1, 2)).reshape(element.shape), window)


def _show(axes: Axes, pixels: Floats, window: Window, **style: Any) -> AxesImage:
    image = axes.imshow(pixels, extent=window, origin="lower", interpolation="nearest", **style)
    _frame(axes, window)
    return image
