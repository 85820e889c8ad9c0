"""Find the triangles near boxes and points, with a tree of bounding boxes over runs of the element order."""

from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints, cross, take
from ..support.compiled import anywhere
from ..support.threads import in_blocks
from .curves import Caps

SLACK = 1e-9  # how far outside a triangle, as a share of its size, a point still counts as inside
BLUR = 1e-15  # and as a share of its coordinates, for their rounding


def boxes_of(vertices: Floats) -> Floats:
    """(x0, y0, −x1, −y1) for each shape, so that a minimum merges boxes."""
    return np.concatenate([np.minimum.reduce(list(sign * vertices.swapaxes(0, 1))) for sign in (1, -1)], axis=1)


class BoxTree:
    def __init__(self, vertices: Floats) -> None:
        self.vertices = vertices
        boxes = boxes_of(vertices)
        boxes += SLACK * boxes.sum(axis=1, keepdims=True) - BLUR * np.abs(boxes)
        self.layers: list[Floats] = []
        while len(boxes) > 1 or not self.layers:
            boxes = np.concatenate([boxes, np.full((len(boxes) % 2, 4), np.nan)])
            self.layers.append(boxes)
            boxes = np.fmin(boxes[::2], boxes[1::2])

    def candidates(self, shapes: Floats) -> tuple[Ints, Ints]:
        """The pairs (shape, triangle) whose boxes meet."""
        reach = -np.roll(boxes_of(shapes), 2, axis=1)
        shape: Ints = np.arange(len(shapes))
        box: Ints = np.zeros(len(shapes), np.int64)
        for layer in reversed(self.layers):
            shape, box = np.repeat(shape, 2), (2 * box[:, None] + [0, 1]).ravel()
            meets = (take(layer, box) <= take(reach, shape)).view(np.uint32).ravel() == 0x01010101
            shape, box = shape[meets], box[meets]
        return shape, box


class Locator:
    """Finds the element for a point of the domain. Between a side and its curve, that is the side's element."""

    def __init__(self, vertices: Floats, caps: Caps, elements: Ints | None = None) -> None:
        """`elements` are those of the vertices, if these are only some."""
        self._tree = BoxTree(np.concatenate([vertices, caps.vertices]) if len(caps.element) else vertices)
        self._element = np.concatenate([np.arange(len(vertices)) if elements is None else elements, caps.element])
        self._caps, self._first_cap = caps, len(vertices)

    def locate(self, points: Floats) -> Ints:
        """−1 outside the domain."""
        found = np.full(len(points), -1)

        def search(block: slice) -> None:
            point, triangle = self._tree.candidates(points[block, None])
            vertices, y = take(self._tree.vertices, triangle), points[block][point, 1]
            spokes = vertices - points[block][point, None]
            following = np.roll(spokes, -1, axis=1)
            parts, blur = cross(spokes, following), BLUR * np.abs(vertices[:, :1, ::-1] * (following - spokes))
            whole = parts.sum(axis=1, keepdims=True)
            shares, cap = parts / whole, np.flatnonzero(triangle >= self._first_cap)
            is_inside = (shares + (blur[..., 0] + blur[..., 1]) / np.abs(whole)).min(axis=1) >= -SLACK
            rank = shares.min(axis=1) + lip(y, spokes[:, :, 1].sum(axis=1))
            rank[cap] += np.where(self._caps.is_under(triangle[cap] - self._first_cap, shares[cap]), 1, -1)
            order = np.argsort(rank, kind="stable")
            order = order[is_inside[order]]
            found[block][point[order]] = self._element[triangle[order]]  # the best is written last

        in_blocks(search, len(points))
        return found


@anywhere
def lip(y: Any, rise: Any) -> Any:
    """What breaks a tie on a slit: y = 0.0 prefers an element that rises from there, and −0.0 one that falls."""
    return SLACK * (y == 0) * (np.signbit(y) == (rise < 0))
