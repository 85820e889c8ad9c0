"""The curved edges of a first mesh. bends.py maps its elements onto them.

Each curve is a rational quadratic Bézier arc, which is exact for circles, ellipses and the sides of second-order
elements. Its ends are a and b, and its tangents there meet in the control point c.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints


def edge_keys(a: Ints, b: Ints) -> Ints:
    """One number for each edge between nodes a and b, whichever way it runs."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


def look_up(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted key stands in `keys`, or −1."""
    if not len(keys):
        return np.full(np.shape(wanted), -1)
    order = np.argsort(keys, kind="stable")
    found = order[np.searchsorted(keys[order], wanted) % len(keys)]
    return np.where(keys[found] == wanted, found, -1)


class Curves(NamedTuple):
    ends: Ints
    bulge: Floats  # from the edge's midpoint to the arc's, where the tangent is parallel to the edge
    weight: Floats  # of c: 1 for a parabola, and cos φ for a circle's arc of angle 2φ

    def find(self, a: Ints, b: Ints) -> Ints:
        """The arc between each pair of nodes, or −1."""
        return look_up(edge_keys(*self.ends.T), edge_keys(a, b))

    @property
    def control(self) -> Floats:
        """c, from the edge's midpoint."""
        return self.bulge * (1 + 1 / self.weight[:, None])


NO_CURVES = Curves(np.empty((0, 2), np.int64), np.empty((0, 2)), np.empty(0))


def find_curved_sides(triangles: Ints, arcs: Curves) -> tuple[Ints, Ints, Ints]:
    """For each side on an arc: its triangle, the corner that it is opposite to, and the arc."""
    found = arcs.find(triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]])
    element, side = np.nonzero(found >= 0)
    return element, side, found[element, side]
