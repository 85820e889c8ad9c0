"""Open a mesh along some of its edges, so that each has two lips."""

from typing import NamedTuple

import numpy as np

from avem_core.mesh.curves import look_up
from avem_core.support.arrays import Bools, Floats, Ints, components


class Opened(NamedTuple):
    points: Floats
    triangles: Ints
    sides: Ints  # for each edge, its two nodes in the triangle on its left and on its right, or −1 outside


def opened(old_points: Floats, triangles: Ints, pairs: Ints, is_cut: Bools) -> Opened:
    """Triangles go on sharing a node if one can walk around it from one to the other without crossing a cut."""
    corner = np.arange(triangles.size).reshape(-1, 3)
    corners = np.stack([corner, np.roll(corner, -1, axis=1)], axis=-1).reshape(-1, 2)  # at the ends of each side
    edges = triangles.ravel()[corners]

    def side_along(ends: Ints) -> Ints:
        return look_up(edges[:, 0] << 32 | edges[:, 1], ends[:, 0] << 32 | ends[:, 1])

    left, right = side_along(pairs), side_along(pairs[:, ::-1])
    twin, lips = side_along(edges[:, ::-1]), np.append(*(side[is_cut] for side in (left, right)))
    joined = np.setdiff1d(np.flatnonzero(twin >= 0), lips)
    node = components(triangles.size, corners[joined, 0], corners[twin[joined], 1]).astype(np.int64)
    points = np.empty((node.max() + 1, 2))
    points[node] = old_points[triangles.ravel()]
    sides = np.stack([node[corners[left]], node[corners[right, ::-1]]], axis=1)
    sides[np.column_stack([left, right]) < 0] = -1
    return Opened(points, node.reshape(-1, 3), sides)
