"""A drawing's outline as straight and curved pieces, and the cuts that make it fit to mesh."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from avem_core.support.arrays import Bools, Floats, Ints, cross, length
from avem_core.support.errors import InputError, at

from .arcs import Arcs

OUTSIDE = NO_LINE = -1
MOST_NODES = 200_000
SHARP = np.radians(12)
STEEPEST = np.tan(np.radians(15.5))  # between an arc and its edge


class Outline(NamedTuple):
    points: Floats
    pieces: Arcs  # straight ones have no bulge
    beside: Ints  # for each piece, the region on its left and on its right, or OUTSIDE
    shapes: list[list[int]]  # for each piece, those that it bounds
    line: Ints  # for each piece, the shape that is a line along it, or NO_LINE
    tolerance: float
    wall: Floats  # for each piece, the thickness of the thin layer beside it, or 0; see thin.py

    @property
    def is_boundary(self) -> Bools:
        return np.asarray((self.beside.min(axis=1) == OUTSIDE) | (self.line != NO_LINE))

    @property
    def is_free(self) -> Bools:
        """For both ends of each piece, whether a line ends there without meeting other boundary."""
        meeting = np.bincount(self.pieces.ends[self.is_boundary].ravel(), minlength=len(self.points))
        return np.asarray((meeting[self.pieces.ends] == 1) & self.is_boundary[:, None])


def too_narrow(place: Floats) -> InputError:
    return InputError(
        f"shapes: the gap or corner at {at(*place)} is too narrow to mesh with {MOST_NODES:,} nodes. "
        "Widen it, or let the shapes overlap there."
    )


def cut(outline: Outline, piece: Ints, t: Floats, nodes: Ints | None = None) -> Outline:
    """At the given nodes, which move onto the pieces, or at new ones."""
    points = outline.points.copy()
    if nodes is None:
        nodes, points = len(points) + np.arange(len(t)), np.concatenate([points, np.empty((len(t), 2))])
    pieces, source = outline.pieces.cut(points, piece, t, nodes)
    shapes = [outline.shapes[k] for k in source]
    return Outline(
        points, pieces, outline.beside[source], shapes, outline.line[source], outline.tolerance, outline.wall[source]
    )


def halved(outline: Outline, chosen: Bools) -> Outline:
    return cut(outline, np.flatnonzero(chosen), np.full(chosen.sum(), 0.5))


def with_nodes(outline: Outline, inner: Floats) -> Outline:
    """The same, with these points in place of those that are on no piece."""
    used, ends = np.unique(outline.pieces.ends, return_inverse=True)
    pieces = outline.pieces._replace(ends=ends.reshape(-1, 2))
    return outline._replace(points=np.concatenate([outline.points[used], inner]), pieces=pieces)


def hulls_of(outline: Outline, behind: float, ahead: float) -> Any:
    """From the first point: each straight piece, and for each arc a kite between the two multiples of its control."""
    ends = (outline.points - outline.points[0])[outline.pieces.ends]
    back, front = (ends.mean(axis=1) + share * outline.pieces.control for share in (behind, ahead))
    hulls = np.stack([ends[:, 0], back, ends[:, 1], front], axis=1)
    return np.where(outline.pieces.is_curved, shapely.polygons(hulls), shapely.linestrings(ends))


def untangled(outline: Outline) -> Outline:
    """Halve arcs until each is flat, and nothing else enters its hull."""
    while True:
        points, pieces = outline.points, outline.pieces
        chords, is_curved = pieces.chords(points), pieces.is_curved
        size = length(chords)
        if size.min() < 100 * outline.tolerance or len(size) > MOST_NODES / 2:
            raise too_narrow(points[pieces.ends[size.argmin(), 0]])
        run = size**2 / 2 - np.abs((chords * pieces.control).sum(axis=1))
        halve = np.abs(cross(chords, pieces.control)) > STEEPEST * run
        if not halve.any():
            hulls = hulls_of(outline, -0.001, 0.999)  # a neighbour may be tangent
            arc, other = shapely.STRtree(hulls).query(hulls[is_curved], "intersects")
            arc = np.flatnonzero(is_curved)[arc]
            enters = (arc != other) & ~shapely.touches(hulls[arc], hulls[other])
            halve[arc[enters & (~is_curved[other] | (size[arc] > size[other] / 2))]] = True
        if not halve.any():
            return outline
        outline = halved(outline, halve)


def cut_tips(outline: Outline) -> tuple[Outline, Ints]:
    """Cut the two pieces at each sharp corner to one length. Return the triangles that they span, the corner first."""
    pieces, chords = outline.pieces, outline.pieces.chords(outline.points)
    node, size = pieces.ends.T.ravel(), np.tile(length(chords), 2)
    headings = np.array([np.concatenate([c + chords / 2, c - chords / 2]) for c in (0, pieces.control)]) @ [1, 1j]
    order = np.lexsort([np.angle(headings[0]), node])
    starts = np.searchsorted(node[order], node[order])
    after = order[np.where(starts == np.roll(starts, -1), np.arange(len(order)) + 1, starts)]
    opening = np.abs(np.angle(headings[:, after] / headings[:, order])).min(axis=0)  # of the edges, or of the curves
    pairs = np.column_stack([order, after])[(opening < SHARP) & (order != after)]  # a line's free end is no corner
    rays, ray = np.unique(pairs, return_inverse=True)
    reach = np.full(len(outline.points), np.inf)
    np.minimum.at(reach, node[rays], 0.45 * size[rays])
    share = reach[node[rays]] / size[rays]
    tips = np.column_stack([node[pairs[:, 0]], len(outline.points) + ray.reshape(-1, 2)])
    return cut(outline, rays % len(chords), np.where(rays < len(chords), share, 1 - share)), tips
