"""Fit a first mesh to its curves, so that the map onto them folds no element.

Let a triangle (v, a, b) have one curved side (a, b), whose control point is αa + βb + γv. The map's Jacobian is 1 at v,
and 2wβ and 2wα at a and b. It is positive inside if α ≥ 0, β ≥ 0 and γ < 1.
"""

from typing import NamedTuple

import numpy as np

from avem_core.mesh.curves import find_curved_sides
from avem_core.support.arrays import Bools, Floats, Ints, areas, cross, length

from .arcs import Arcs

SLACK = 1e-6  # lets a curve be tangent to the next side


class Fitted(NamedTuple):
    points: Floats
    triangles: Ints  # each has at most one curved side
    source: Ints  # the given triangle that holds each
    is_safe: Bools  # for each arc


def outer_arcs(triangles: Ints, zone: Ints, arcs: Arcs, lines: list[Ints]) -> Arcs:
    """Those on the boundary, between zones or on named lines. Any other curve changes nothing."""
    element, _, arc = find_curved_sides(triangles, arcs)
    beside = np.unique([arc, zone[element]], axis=1)[0]
    count, zones = (np.bincount(rows, minlength=len(arcs.ends)) for rows in (arc, beside))
    is_named = np.isin(np.arange(len(count)), arcs.find(*np.concatenate([arcs.ends[:0], *lines]).T))
    return arcs.chosen((count == 1) | (zones == 2) | (is_named & (count > 0)))


def fit_to_curves(points: Floats, triangles: Ints, arcs: Arcs) -> Fitted:
    """The triangles must run counter-clockwise."""
    count = np.bincount(find_curved_sides(triangles, arcs)[0], minlength=len(triangles))
    crowded = np.flatnonzero(count > 1)
    rims = triangles[crowded][:, [[0, 1], [1, 2], [2, 0]]]
    hubs = np.repeat(len(points) + np.arange(len(crowded)), 3)
    points = np.concatenate([points, _hubs(points, triangles[crowded], arcs)])
    triangles = np.concatenate([triangles[count <= 1], np.column_stack([hubs, rims.reshape(-1, 2)])])

    element, side, arc = find_curved_sides(triangles, arcs)
    v, a, b = (triangles[element, (side + k) % 3] for k in range(3))
    edge, to_v = points[b] - points[a], points[v] - points[a]
    to_c = edge / 2 + arcs.control[arc]
    beta, gamma = np.array([cross(to_c, to_v), cross(edge, to_c)]) / cross(edge, to_v)
    is_safe = np.ones(len(arcs.ends), bool)
    is_safe[arc[(beta < -SLACK) | (beta + gamma > 1 + SLACK) | (gamma > 0.9)]] = False
    return Fitted(points, triangles, np.concatenate([np.flatnonzero(count <= 1), np.repeat(crowded, 3)]), is_safe)


def _hubs(points: Floats, triangles: Ints, arcs: Arcs) -> Floats:
    """A point inside each triangle that has several curved sides. Between just two, it halves their tangents' angle."""
    arc = arcs.find(triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]])
    turn = (arc.argmin(axis=1)[:, None] + np.arange(3)) % 3
    arc, (v, a, b) = np.take_along_axis(arc, turn, 1), points[np.take_along_axis(triangles, turn, 1).T]
    tangents = (a - v) / 2 + arcs.control[arc[:, 2]], (b - v) / 2 + arcs.control[arc[:, 1]]
    first, second = (tangent / length(tangent)[:, None] for tangent in tangents)
    between = first + second + (second - first)[:, ::-1] * [1, -1]  # it keeps its length at a straight angle too
    with np.errstate(all="ignore"):
        hubs = v + between * (2 / 3 * cross(a - v, b - a) / cross(between, b - a))[:, None]
        is_inside = np.all([areas(np.stack([hubs, p, q], axis=1)) > 0 for p, q in ((v, a), (a, b), (b, v))], axis=0)
    return np.where((is_inside & (arc[:, 0] < 0))[:, None], hubs, (v + a + b) / 3)
