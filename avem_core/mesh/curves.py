"""Curved edges. Elements keep straight sides, and a new node on a curved edge moves onto its curve.

Each curve is a rational quadratic Bézier arc, which is exact for circles, ellipses and the sides of second-order
elements. Its ends are a and b, and its tangents there meet in the control point c.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, cross, length

CAP_HEIGHT = 2.5  # in bulges: past the control point of any arc below 96°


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

    def gaps(self, points: Floats) -> Floats:
        """The greatest distance of each arc from its edge; positive on the edge's left."""
        return cross(self.chords(points), self.bulge) / length(self.chords(points))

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


class CurvedSides(NamedTuple):
    """The element sides that stand for a curve. They have no hanging nodes. An inner one is listed twice."""

    element: Ints
    side: Ints  # the corner that it is opposite to
    gap: Floats  # δ ≥ 0, from the side's midpoint to the curve
    bulge: Floats


class Caps(NamedTuple):
    """Triangles that cover what lies between a side and its curve, where that bulges out of the side's element."""

    element: Ints
    vertices: Floats  # the side's ends, and the point at CAP_HEIGHT times the bulge
    weight: Floats  # the arc's

    def is_under(self, cap: Ints, barycentric: Floats) -> Bools:
        """Whether points are on the side's side of the curve, from their coordinates for the apex and the two ends."""
        w = self.weight[cap]
        of_control = CAP_HEIGHT * barycentric[:, 0] / (1 + 1 / w)
        return np.hypot(of_control / w, barycentric[:, 1] - barycentric[:, 2]) <= 1 - of_control


def lunes(chord: Floats, bulge: Floats) -> tuple[Floats, Floats]:
    """A lune lies between a curve and its chord. Its area on the chord's right, and the length that the curve adds.

    Both are those of a parabola.
    """
    area = 2 / 3 * cross(bulge, chord)
    return area, 6 * area**2 / length(chord) ** 3


def find_curved_sides(points: Floats, triangles: Ints, arcs: Arcs) -> CurvedSides:
    element = side = arc = np.empty(0, np.int64)
    if len(arcs.ends):
        is_end = np.zeros(len(points), bool)
        is_end[arcs.ends] = True
        near = np.unique(np.flatnonzero(is_end[triangles.ravel()]) // 3)
        found = arcs.find(triangles[near][:, [1, 2, 0]], triangles[near][:, [2, 0, 1]])
        row, side = np.nonzero(found >= 0)
        element, arc = near[row], found[row, side]
    return CurvedSides(element, side, np.abs(arcs.gaps(points))[arc], arcs.bulge[arc])


def place_new_nodes(arcs: Arcs, points: Floats, parents: Ints, new: range) -> tuple[Arcs, Ints]:
    """Place the new nodes again, on the curves this time. Return the arcs, and the new nodes on them."""
    is_placed, waiting = np.arange(new.stop) < new.start, np.arange(new.start, new.stop)
    moved = [waiting[:0]]
    while len(waiting):
        is_ready = is_placed[parents[waiting]].all(axis=1)
        nodes, waiting = waiting[is_ready], waiting[~is_ready]
        a, b = parents[nodes].T
        points[nodes], is_placed[nodes] = 0.5 * (points[a] + points[b]), True
        arc = arcs.find(a, b)
        moved.append(nodes[arc >= 0])
        arcs, _ = arcs.cut(points, arc[arc >= 0], np.full(len(moved[-1]), 0.5), moved[-1])
    return arcs, np.concatenate(moved)
