"""Find the triangles near boxes and points, with a tree of bounding boxes over runs of the element order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Floats, Ints, coordinates, cross, take
from ..support.threads import in_blocks
from .bends import NO_BENDS, Bends
from .mesh import Mesh

SLACK = 1e-9  # how far outside a triangle, as a share of its size, a point still counts as inside
BLUR = 1e-15  # and as a share of its coordinates, for their rounding


def boxes_of(vertices: Floats) -> Floats:
    """(x0, y0, −x1, −y1) for each shape, so that a minimum merges boxes."""
    return np.concatenate([np.minimum.reduce(list(sign * vertices.swapaxes(0, 1))) for sign in (1, -1)], axis=1)


class BoxTree:
    def __init__(self, vertices: Floats) -> None:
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
    """Finds the element for a point of the true domain. `vertices` are those of the straight elements."""

    def __init__(self, vertices: Floats, bends: Bends = NO_BENDS, bend: Ints | None = None) -> None:
        self._vertices, self._bends = vertices, bends
        self._bend = np.broadcast_to(-1, len(vertices)) if bend is None else bend
        if (bent := np.flatnonzero(self._bend >= 0)).size:  # three points that span the box of the true element
            hulls, vertices = bends.hulls(self._bend[bent], vertices[bent].transpose(2, 0, 1)), vertices.copy()
            vertices[bent] = np.stack([hulls.min(axis=2), hulls.max(axis=2), hulls[:, :, 0]]).transpose(2, 0, 1)
        self._tree = BoxTree(vertices)

    def locate(self, points: Floats) -> Ints:
        """−1 outside the domain."""
        found = np.full(len(points), -1)

        def search(block: slice) -> None:
            point, element = self._tree.candidates(points[block, None])
            depth, is_inside = self._depths(element, points[block][point])
            order = np.argsort(depth, kind="stable")
            order = order[is_inside[order]]
            found[block][point[order]] = element[order]  # the deepest is written last

        in_blocks(search, len(points), 6)
        return found

    def _depths(self, elements: Ints, points: Floats) -> tuple[Floats, Bools]:
        straight = self._bends.preimage(self._bend[elements], points.T[:, :, None])[:, :, 0].T
        return depths(take(self._vertices, elements), straight)[1:]


def locator_of(mesh: Mesh) -> Locator:
    return Locator(mesh.vertices(slice(None)), mesh.origin.bends, mesh.bend)


def depths(vertices: Floats, points: Floats) -> tuple[Floats, Floats, Bools]:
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
    """For a few points of the straight mesh, where a whole tree would not pay. One just outside gets the nearest."""
    is_near = np.zeros(mesh.n_elements, bool)
    for x, y in points:
        beyond = (mesh.straight < [x, y]).view(np.uint16) | (mesh.straight > [x, y]).view(np.uint16) << 1
        a, b, c = beyond.take(mesh.triangles).T
        is_near |= a & b & c == 0  # not all corners are to one side of the point
    near = np.flatnonzero(is_near)[::-1]  # so that a point on an edge gets the first of its elements
    found = np.append(near, -1)[Locator(mesh.vertices(near)).locate(points) if len(near) else np.full(len(points), -1)]
    for outside in np.flatnonzero(found < 0):
        found[outside] = depths(mesh.vertices(slice(None)), points[[outside]])[1].argmax()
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
