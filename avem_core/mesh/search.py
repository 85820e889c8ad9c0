"""Find the triangles near boxes and points, with a tree of bounding boxes over runs of the element order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Floats, Ints, coordinates, cross, take
from ..support.threads import in_blocks
from .curves import Caps
from .mesh import Mesh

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
            barycentric, depth, is_inside = _depths(take(self._tree.vertices, triangle), points[block][point])
            cap = np.flatnonzero(triangle >= self._first_cap)
            depth[cap] += np.where(self._caps.is_under(triangle[cap] - self._first_cap, barycentric[cap]), 1, -1)
            order = np.argsort(depth, kind="stable")
            order = order[is_inside[order]]
            found[block][point[order]] = self._element[triangle[order]]  # the deepest is written last

        in_blocks(search, len(points), 6)
        return found


def _depths(vertices: Floats, points: Floats) -> tuple[Floats, Floats, Bools]:
    """For pairs of a triangle and a point: its barycentric coordinates, the least of them, and whether it is inside.

    On a slit, y = 0.0 is a little deeper in an element that rises from there, and −0.0 in one that falls.
    """
    spokes = vertices - points[:, None]
    following = np.roll(spokes, -1, axis=1)
    parts = cross(spokes, following)
    whole = parts.sum(axis=1, keepdims=True)
    barycentric = parts / whole
    blur = BLUR * np.abs(vertices[:, :1, ::-1] * (following - spokes))
    is_inside = (barycentric + (blur[..., 0] + blur[..., 1]) / np.abs(whole)).min(axis=1) >= -SLACK
    y, falls = points[:, 1], spokes[:, :, 1].sum(axis=1) < 0
    return barycentric, barycentric.min(axis=1) + SLACK * (y == 0) * (np.signbit(y) == falls), is_inside


def elements_at(mesh: Mesh, points: Floats) -> Ints:
    """For a few points, where a tree over the whole mesh would not pay. One just outside gets the nearest element."""
    is_near = np.zeros(mesh.n_elements, bool)
    for x, y in points:
        beyond = (mesh.points < [x, y]).view(np.uint16) | (mesh.points > [x, y]).view(np.uint16) << 1
        a, b, c = beyond.take(mesh.triangles).T
        is_near |= a & b & c == 0  # not all corners are to one side of the point
    near = np.flatnonzero(is_near)[::-1]  # so that a point on an edge gets the first of its elements
    found = Locator(mesh.vertices(near), mesh.caps, near).locate(points) if len(near) else np.full(len(points), -1)
    for outside in np.flatnonzero(found < 0):
        found[outside] = _depths(mesh.vertices(slice(None)), points[[outside]])[1].argmax()
    return found


def evaluate_at(
    polynomials: Callable[[Ints, Floats], Floats],
    locate: Callable[[Floats], Ints],
    x: ArrayLike,
    y: ArrayLike,
    elements: ArrayLike | None = None,
) -> Floats:
    """Some functions at a user's points, along a new first axis. They are NaN outside the domain, and in element −1.

    `polynomials` gives them from elements and points of shape (n, 2). Without `elements`, `locate` finds these.
    """
    *xy, given = np.broadcast_arrays(*coordinates(x, y), 0 if elements is None else elements)
    points = np.stack(xy, axis=-1).reshape(-1, 2)
    own = locate(points) if elements is None else given.ravel()
    inside = np.flatnonzero(own >= 0)
    values = np.full((len(polynomials(inside[:0], points[:0])), len(points)), np.nan)

    def evaluate(block: slice) -> None:
        values[:, inside[block]] = polynomials(own[inside[block]], take(points, inside[block]))

    in_blocks(evaluate, len(inside), 6)
    return values.reshape(len(values), *given.shape)
