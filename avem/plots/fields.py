"""Meshes, and values on their elements, seen from above."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from avem_core.support.arrays import Floats, areas

from ..results.storage import Run
from ..results.vtu import cells_by_size
from .geometry import Elements, Window
from .raster import rasterize

MOST_DRAWN = 200_000  # elements; the edges of more would print as a grey wash
MOST_AS_VECTORS = 50_000  # elements; they take about a megabyte in a PDF
POLYGON, HEXAGON = "#E31A1C", "black"
KINDS = {"no hanging node": "white", "one or two hanging nodes": POLYGON, "three or more": HEXAGON}


def is_long(window: Window) -> bool:
    """Whether it is too long to draw to scale."""
    return not 0.05 < (window[1] - window[0]) / (window[3] - window[2]) < 20


def _frame(axes: Axes, window: Window) -> None:
    axes.set(xlim=window[:2], ylim=window[2:], aspect="auto" if is_long(window) else "equal")
    axes.ticklabel_format(scilimits=(-3, 6))
    axes.locator_params(nbins=4)


def draw_mesh(axes: Axes, result: Run, prefix: str = "", window: Window | None = None) -> AxesImage | None:
    """Polygons are red, and those with six or more nodes black. `prefix="data_"` draws DATA's last mesh.

    A mesh too fine to draw is shown by its element size, and the image is returned for a colour bar.
    """
    elements = Elements.of(result, prefix)
    every, window = np.arange(len(elements.triangles)), window or elements.whole()
    is_shown, sizes = elements.in_view(every, window), np.sqrt(np.abs(areas(elements.vertices(every))))
    if len(shown := every[is_shown]) > MOST_DRAWN:
        return draw_values(axes, result, sizes, prefix, window, norm=LogNorm(), cmap="magma")
    is_dense = len(shown) > MOST_AS_VECTORS
    for size, (cells, _) in cells_by_size(result, prefix).items():
        for _, rims in elements.rims(cells[is_shown[cells]], window) if size > 3 else ():
            fill = PolyCollection(rims, fc=POLYGON if size < 6 else HEXAGON, lw=0)  # type: ignore[arg-type]
            axes.add_collection(fill).set_rasterized(is_dense)
    for rows, rims in elements.rims(shown, window):
        widths = np.clip(14 * sizes[shown[rows]] / (window[1] - window[0]), 0.05, 0.4)
        axes.add_collection(_edges(rims, widths)).set_rasterized(is_dense)
    _frame(axes, window)
    return None


def _edges(rims: Floats, widths: Floats) -> LineCollection:
    """A few long paths are drawn far sooner than one for each element."""
    order = np.argsort(widths, kind="stable")
    loops = np.concatenate([rims[order], rims[order, :1], np.full((len(order), 1, 2), np.nan)], axis=1)
    starts = np.union1d(
        np.arange(0, len(order), 500), np.unique(np.round(8 * np.log(widths[order])), return_index=True)[1]
    )
    paths = [part.reshape(-1, 2) for part in np.split(loops, starts[1:])]
    return LineCollection(paths, colors="0.25", linewidths=widths[order[starts]], joinstyle="round", zorder=1)


def draw_values(
    axes: Axes, result: Run, values: Floats, prefix: str = "", window: Window | None = None, **style: Any
) -> AxesImage:
    """One value for each element."""
    window = window or Elements.of(result).whole()
    element, _ = rasterize(Elements.of(result, prefix), window)
    return show(axes, np.where(element < 0, np.nan, values[element]), window, **style)


def draw_eta(axes: Axes, result: Run, window: Window) -> AxesImage:
    eta = result["element_eta"]
    top = eta.max() or 1
    least = float(np.clip(eta.min(), 1e-3 * top, top / 10))
    return draw_values(axes, result, eta.clip(least), window=window, norm=LogNorm(least, top), cmap="magma")


def colour_bar(image: AxesImage, label: str, **style: Any) -> Colorbar:
    """For a flat or narrow picture, it runs along the long side and takes its size from that."""
    x0, x1, y0, y1 = image.get_extent()
    shape = 1 if is_long((x0, x1, y0, y1)) else (y1 - y0) / (x1 - x0)
    if shape < 1 / 6:
        style |= {"cax": image.axes.inset_axes((0.2, -0.17 / shape, 0.6, 0.025 / shape)), "location": "bottom"}
    elif shape > 3:
        style |= {"cax": image.axes.inset_axes((1 + 0.03 * shape, 0.2, 0.025 * shape, 0.6))}
    return image.figure.colorbar(image, ax=image.axes, label=label, **style)  # type: ignore[union-attr]


def mesh_key() -> list[Patch]:
    """What the colours of `draw_mesh` mean."""
    return [Patch(fc=colour, ec="0.25", linewidth=0.5, label=label) for label, colour in KINDS.items()]


def draw_solution(axes: Axes, result: Run, window: Window | None = None) -> AxesImage:
    elements = Elements.of(result)
    element, centres = rasterize(elements, window := window or elements.whole())
    return show(axes, result._values_in(element.ravel(), centres.reshape(-1, 2)).reshape(element.shape), window)


def show(axes: Axes, pixels: Floats, window: Window, **style: Any) -> AxesImage:
    image = axes.imshow(pixels, extent=window, origin="lower", interpolation="nearest", **style)
    _frame(axes, window)
    return image
