"""Open a mesh along the lines of its drawing, so that each has two lips."""

from typing import NamedTuple

import numpy as np

from avem_core.mesh.curves import look_up
from avem_core.support.arrays import Floats, Ints, components

from .pieces import NO_LINE, Outline


class Opened(NamedTuple):
    points: Floats
    triangles: Ints
    sides: Ints  # for each piece, its two nodes in the triangle on its left and on its right, or −1 outside


def opened(outline: Outline, triangles: Ints) -> Opened:
    """Triangles go on sharing a node if one can walk around it from one to the other without crossing a line."""
    corner = np.arange(triangles.size).reshape(-1, 3)
    corners = np.stack([corner, np.roll(corner, -1, axis=1)], axis=-1).reshape(-1, 2)  # at the ends of each side
    edges = triangles.ravel()[corners]

    def side_along(ends: Ints) -> Ints:
        return look_up(edges[:, 0] << 32 | edges[:, 1], ends[:, 0] << 32 | ends[:, 1])

    left, right = side_along(outline.pieces.ends), side_along(outline.pieces.ends[:, ::-1])
    twin, lips = side_along(edges[:, ::-1]), np.append(*(side[outline.line != NO_LINE] for side in (left, right)))
    joined = np.setdiff1d(np.flatnonzero(twin >= 0), lips)
    node = components(triangles.size, corners[joined, 0], corners[twin[joined], 1]).astype(np.int64)
    points = np.empty((node.max() + 1, 2))
    points[node] = outline.points[triangles.ravel()]
    sides = np.stack([node[corners[left]], node[corners[right, ::-1]]], axis=1)
    sides[np.column_stack([left, right]) < 0] = -1
    return Opened(points, node.reshape(-1, 3), sides)
