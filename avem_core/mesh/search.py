"""Find the triangles near boxes and points, with a tree of bounding boxes over runs of the element order."""

import numpy as np

from ..support.arrays import Floats, Ints, cross, take
from ..support.threads import in_blocks

SLACK = 1e-9  # how far outside a triangle, as a share of its size, a point still counts as inside


def boxes_of(vertices: Floats) -> Floats:
    """(x0, y0, −x1, −y1) for each shape, so that a minimum merges boxes."""
    return np.concatenate([np.minimum.reduce(list(sign * vertices.swapaxes(0, 1))) for sign in (1, -1)], axis=1)


class BoxTree:
    def __init__(self, vertices: Floats) -> None:
        self.vertices = vertices
        boxes = boxes_of(vertices)
        boxes += SLACK * boxes.sum(axis=1, keepdims=True)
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

    def locate(self, points: Floats) -> Ints:
        """A triangle that holds each point, or −1."""
        found = np.full(len(points), -1)

        def search(block: slice) -> None:
            point, triangle = self.candidates(points[block, None])
            spokes = take(self.vertices, triangle) - points[block][point, None]
            parts = cross(spokes, np.roll(spokes, -1, axis=1))
            depth = parts.min(axis=1) / parts.sum(axis=1)
            order = np.argsort(depth, kind="stable")
            order = order[depth[order] >= -SLACK]
            found[block][point[order]] = triangle[order]  # the deepest is written last

        in_blocks(search, len(points))
        return found


class Locator:
    """Finds the element for a point of the domain. Between a side and its curve, that is the side's element."""

    def __init__(self, vertices: Floats, cap_element: Ints, caps: Floats) -> None:
        self._tree = BoxTree(np.concatenate([vertices, caps]) if len(caps) else vertices)
        self._element = np.concatenate([np.arange(len(vertices)), cap_element, [-1]])

    def locate(self, points: Floats) -> Ints:
        """−1 outside the domain."""
        return self._element[self._tree.locate(points)]
