"""Which element lies under each pixel. Drawing from this takes linear time, whatever the mesh's size."""

from typing import Any

import numpy as np

from avem_core.support.arrays import Floats, Ints
from avem_core.support.compiled import kernel
from avem_core.support.errors import InputError, at

from ..inputs.keys import check_bounds
from ..inputs.text import to_number
from ..support.messages import shown, within

Window = tuple[float, float, float, float]  # x0, x1, y0, y1
PIXELS = 1100


def whole(points: Floats) -> Window:
    return points[:, 0].min(), points[:, 0].max(), points[:, 1].min(), points[:, 1].max()


def checked(zoom: Any, points: Floats) -> Window:
    """A user's window, or the whole domain."""
    if zoom is None:
        return whole(points)
    with within("zoom"):
        if isinstance(zoom, str) or np.ndim(zoom) != 1 or len(zoom) != 4:
            raise InputError(f"expected [x0, x1, y0, y1], not {shown(zoom)}.")
        x0, x1, y0, y1 = map(to_number, zoom)
        check_bounds("the window is", (x0, x1, y0, y1))
        left, right, bottom, top = whole(points)
        if x0 >= right or x1 <= left or y0 >= top or y1 <= bottom:
            raise InputError(f"the window misses the domain. Put it between {at(left, bottom)} and {at(right, top)}.")
    return x0, x1, y0, y1


def rasterize(points: Floats, triangles: Ints, window: Window, longer: int = PIXELS) -> tuple[Ints, Floats]:
    """The element, or −1, at the centre of each pixel, and these centres. Row 0 is at the bottom."""
    corner, size = np.array(window[::2]), np.subtract(window[1::2], window[::2])
    pixels = np.maximum(longer // 20, np.round(longer * size / size.max())).astype(int)
    image = np.full(pixels[::-1], -1, np.int32)
    _fill((points - corner) * (pixels / size) - 0.5, np.ascontiguousarray(triangles), image)
    centres = np.meshgrid(*(corner[k] + (np.arange(pixels[k]) + 0.5) * size[k] / pixels[k] for k in range(2)))
    return image, np.stack(centres, axis=-1)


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
