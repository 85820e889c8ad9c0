"""Which element lies under each pixel. Drawing from this takes linear time, whatever the mesh's size."""

from typing import NamedTuple

import numpy as np

from avem_core.support.arrays import Floats, Ints
from avem_core.support.compiled import kernel

from .geometry import Elements, Window

PIXELS = 1100


class Raster(NamedTuple):
    element: Ints  # at the centre of each pixel, or −1; row 0 is at the bottom
    centres: Floats


def rasterize(elements: Elements, window: Window, longer: int = PIXELS, shorter: int = 0) -> Raster:
    """`longer` pixels along the window's longer side. Along the other, at least `shorter` and a twentieth as many."""
    corner, size = np.array(window[::2]), np.subtract(window[1::2], window[::2])
    pixels = np.maximum(max(shorter, longer // 20), np.round(longer * size / size.max())).astype(int)
    centres = np.meshgrid(*(corner[k] + (np.arange(pixels[k]) + 0.5) * size[k] / pixels[k] for k in range(2)))
    raster = Raster(np.full(pixels[::-1], -1, np.int32), np.stack(centres, axis=-1))
    points, triangles, owner = elements.facets(window) if elements.is_bent.any() else (*elements[:2], None)
    _fill((points - corner) * (pixels / size) - 0.5, np.ascontiguousarray(triangles), raster.element)
    if owner is not None:
        raster.element[:] = np.append(owner, -1)[raster.element]
        _close_seams(*raster)
        _close_seams(raster.element.T, raster.centres.swapaxes(0, 1))
    return raster


def _close_seams(element: Ints, centres: Floats) -> None:
    """Neighbours may divide a curved side differently. A pixel that falls between them repeats the one before it."""
    row, column = np.nonzero((element[:-2] >= 0) & (element[1:-1] < 0) & (element[2:] >= 0))
    element[row + 1, column], centres[row + 1, column] = element[row, column], centres[row, column]


@kernel
def _fill(points: Floats, triangles: Ints, image: Ints) -> None:
    for e in range(len(triangles)):
        a, b, c = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        ax, ay, bx, by, cx, cy = points[a, 0], points[a, 1], points[b, 0], points[b, 1], points[c, 0], points[c, 1]
        slack = -1e-9 * ((bx - ax) * (cy - ay) - (by - ay) * (cx - ax))
        for y in range(max(0, int(min(ay, by, cy))), min(image.shape[0], int(max(ay, by, cy)) + 1)):
            for x in range(max(0, int(min(ax, bx, cx))), min(image.shape[1], int(max(ax, bx, cx)) + 1)):
                ab, bc = (bx - ax) * (y - ay) - (by - ay) * (x - ax), (cx - bx) * (y - by) - (cy - by) * (x - bx)
                if min(ab, bc, (ax - cx) * (y - cy) - (ay - cy) * (x - cx)) >= slack:
                    image[y, x] = e
