"""The curved edges of a first mesh. bends.py maps its elements onto them.

Each curve is a rational quadratic Bézier arc, which is exact for circles, ellipses and the sides of second-order
elements. Its ends are a and b, and its tangents there meet in the control point c.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints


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


class Arcs(NamedTuple):
    ends: Ints
    bulge: Floats  # from the edge's midpoint to the arc's, where the tangent is parallel to the edge
    weight: Floats  # of c: 1 for a parabola, and cos φ for a circle's arc of angle 2φ

    def chosen(self, rows: Ints) -> "Arcs":
        return Arcs(*(array[rows] for array in self))

    def find(self, a: Ints, b: Ints) -> Ints:
        """The arc between each pair of nodes, or −1."""
        return look_up(edge_keys(*self.ends.T), edge_keys(a, b))

    def chords(self, points: Floats) -> Floats:
        return points[self.ends[:, 1]] - points[self.ends[:, 0]]

    def middles(self, points: Floats) -> Floats:
        return points[self.ends].mean(axis=1) + self.bulge

    @property
    def is_curved(self) -> Bools:
        return np.asarray(self.bulge.any(axis=1))

    @property
    def control(self) -> Floats:
        """c, from the edge's midpoint."""
        return self.bulge * (1 + 1 / self.weight[:, None])

    def cut(self, points: Floats, arc: Ints, t: Floats, nodes: Ints) -> tuple["Arcs", Ints]:
        """Cut each `arc` at the parameter t in (0, 1), and write the cuts' places into points[nodes].

        Return the pieces of all arcs, and the arc that each is from.
        """
        n = len(self.ends)
        source, start = np.concatenate([np.arange(n), arc]), np.concatenate([np.zeros(n), t])
        order = np.lexsort([start, source])
        source, start, first = source[order], start[order], np.concatenate([self.ends[:, 0], nodes])[order]
        old, is_last = self.chosen(source), np.append(np.diff(source) > 0, True)
        end, second = np.where(is_last, 1, np.roll(start, -1)), np.where(is_last, old.ends[:, 1], np.roll(first, -1))
        half = old.chords(points) / 2

        def blossom(s: Floats, t: Floats) -> tuple[Floats, Floats]:
            mixed = s + t - 2 * s * t
            weight = 1 + mixed * (old.weight - 1)
            place = (s + t - 1)[:, None] * half + (mixed * (1 + old.weight))[:, None] * old.bulge
            return place / weight[:, None], weight

        (a, wa), (c, wc), (b, wb) = blossom(start, start), blossom(start, end), blossom(end, end)
        points[first[start > 0]] = (points[old.ends].mean(axis=1) + a)[start > 0]
        weight = wc / np.sqrt(wa * wb)
        bulge = (c - (a + b) / 2) * (old.is_curved * weight / (1 + weight))[:, None]
        bulge = np.where((end - start == 1)[:, None], old.bulge, bulge)
        return Arcs(np.column_stack([first, second]), bulge, weight), source


NO_ARCS = Arcs(np.empty((0, 2), np.int64), np.empty((0, 2)), np.empty(0))


def find_curved_sides(triangles: Ints, arcs: Arcs) -> tuple[Ints, Ints, Ints]:
    """For each side on an arc: its triangle, the corner that it is opposite to, and the arc."""
    found = arcs.find(triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]])
    element, side = np.nonzero(found >= 0)
    return element, side, found[element, side]
