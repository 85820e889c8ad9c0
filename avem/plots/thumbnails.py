"""Small pictures of a run's mesh and solution for a web page. Plain pixels are much faster than figures."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_rgb
from PIL import Image

from ..results.storage import Run
from .fields import HEXAGON, POLYGON
from .geometry import Elements, Window
from .raster import rasterize

SIZE = 640  # pixels along the longer side


class Thumbnails(NamedTuple):
    mesh: Image.Image
    solution: Image.Image
    colours: Image.Image  # a strip, from the least value to the largest
    window: Window
    limits: tuple[float, float]


def thumbnails(result: Run) -> Thumbnails:
    elements = Elements.of(result)
    element, centres = rasterize(elements, window := elements.whole(), 2 * SIZE)
    kind = np.zeros(len(elements.triangles) + 1, np.uint8)
    kind[result["polygon_element"]] = 1 + (result["polygon_size"] >= 6)
    around = np.pad(element, 1, constant_values=-1)
    is_edge = (element != around[2:, 1:-1]) | (element != around[1:-1, 2:])
    is_edge |= (element >= 0) & ((around[:-2, 1:-1] < 0) | (around[1:-1, :-2] < 0))
    mesh = Image.fromarray((kind[element] | 4 * is_edge.view(np.uint8))[::-1])
    fills = np.array([to_rgb(colour) for colour in ("white", POLYGON, HEXAGON, "white")])
    mesh.putpalette((255 * np.vstack([fills, 0.3 * fills])).astype(np.uint8).tobytes())

    element, centres = element[::3, ::3], centres[::3, ::3]
    u = result._values_in(element.ravel(), centres.reshape(-1, 2)).reshape(element.shape)
    values = np.append(u[element >= 0], result["u"])  # no pixel may hit a narrow peak
    low, high = float(values.min()), float(values.max())
    scale = colormaps["viridis"].with_extremes(bad="white")
    shares = np.where(element < 0, np.nan, Normalize(low, high)(u))
    solution, colours = (
        Image.fromarray(scale(a, bytes=True)[:, :, :3]) for a in (shares[::-1], np.linspace([0], [1], 64).T)
    )
    return Thumbnails(mesh.convert("RGB").reduce(2), solution, colours, window, (low, high))
