"""Make a first mesh from triangles: orient, order, label and link them."""

import hashlib
from collections.abc import Mapping

import numpy as np

from ..support.arrays import Floats, Ints, areas, length, take
from ..support.errors import InputError, at
from .bends import Bends
from .checks import check_shapes
from .curves import NO_CURVES, Curves, edge_keys, find_curved_sides, look_up
from .mesh import Mesh, Names, Origin


def connect(
    points: Floats,
    triangles: Ints,
    regions: Names | None = None,
    lines: Mapping[str, Ints] | None = None,
    arcs: Curves = NO_CURVES,
) -> Mesh:
    """`regions` tags the triangles, and `lines` has pairs of nodes for each name of a boundary.

    At most one side of a triangle may be among the `arcs`.
    """
    regions = regions or make_names(len(triangles), {}, "")
    vertices = take(points, triangles)
    stretch = check_shapes(vertices)
    triangles = counter_clockwise(points, triangles)

    order = _curve_order((vertices[:, 0] + vertices[:, 1] + vertices[:, 2]) / 3)
    triangles, regions = take(triangles, order), regions._replace(tag=regions.tag[order])
    used, first_use = np.unique(triangles, return_index=True)
    used = used[np.argsort(first_use)]
    new_node = np.full(len(points), -1)
    new_node[used] = np.arange(len(used))
    points, arcs = take(points, used), arcs._replace(ends=new_node[arcs.ends])
    triangles = _refinement_edge_first(points, new_node[triangles], arcs)

    links, boundary_keys = _link(points, triangles)
    boundaries, inner_lines = {}, {}
    for name, pairs in (lines or {}).items():
        edges = look_up(boundary_keys, edge_keys(*new_node[pairs].T))
        boundaries[name] = edges[edges >= 0]
        if (edges < 0).any() or not len(edges):
            inner = new_node[pairs][edges < 0]
            inner_lines[name] = inner * (inner >= 0).all(axis=1, keepdims=True)  # (0, 0) is no edge

    bent, _, arc = find_curved_sides(triangles, arcs)
    bend, bends = (
        np.full(len(triangles), -1, np.int32),
        Bends(points[triangles[bent]], arcs.control[arc], arcs.weight[arc]),
    )
    bend[bent] = np.arange(len(bent))
    names = make_names(len(boundary_keys), boundaries, regions.hint)
    origin = Origin(regions, names, bends, bend, inner_lines, stretch, _hash(points, triangles, *bends))
    nodes, flat = np.arange(len(points), dtype=np.uint32), np.zeros(len(triangles), np.int16)
    parents, index = np.column_stack([nodes, nodes]), np.zeros(len(points), np.int16)
    return Mesh(points, parents, nodes, index, triangles.astype(np.uint32), links, flat, flat.copy(), origin)


def _hash(*arrays: Floats) -> bytes:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()


def counter_clockwise(points: Floats, triangles: Ints) -> Ints:
    return np.where((areas(take(points, triangles)) < 0)[:, None], triangles[:, ::-1], triangles)


def _curve_order(centres: Floats) -> Ints:
    """Along Morton's space-filling curve, so that neighbours are close in memory."""
    shifted = centres - centres.min(axis=0)
    bits = (shifted * ((2**31 - 1) / (shifted.max() or 1))).astype(np.uint64)
    for shift in (16, 8, 4, 2, 1):
        bits = (bits | bits << np.uint64(shift)) & np.uint64((2**64 - 1) // (2**shift + 1))
    return np.argsort(bits[:, 0] | bits[:, 1] << np.uint64(1), kind="stable")


def _side_ends(triangles: Ints) -> tuple[Ints, Ints]:
    return np.roll(triangles, -1, axis=1), np.roll(triangles, -2, axis=1)


def _refinement_edge_first(points: Floats, triangles: Ints, arcs: Curves) -> Ints:
    """The curved side, or the longest. Ties go by one order of all edges, so no chain of them closes on itself."""
    a, b = _side_ends(triangles)
    lengths = length(take(points, a) - take(points, b))
    lengths[arcs.find(a, b) >= 0] = np.inf
    longest = np.where(lengths == lengths.max(axis=1, keepdims=True), edge_keys(a, b), -1).argmax(axis=1)
    return np.take_along_axis(triangles, (longest[:, None] + np.arange(3)) % 3, axis=1)


def _link(points: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """The links across all sides, and the sorted keys of the boundary edges."""
    a, b = (ends.ravel() for ends in _side_ends(triangles))
    keys = 2 * edge_keys(a, b) + (a < b)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    if (repeated := np.flatnonzero(keys[1:] == keys[:-1])).size:
        side = order[repeated[0]]
        middle = (points[a[side]] + points[b[side]]) / 2
        raise InputError(f"elements overlap: two lie on one side of the edge at {at(*middle)}. Mesh the domain again.")
    twins = np.flatnonzero(keys[1:] >> 1 == keys[:-1] >> 1)
    links = np.full(len(keys), -1, np.int32)
    for here, there in ((order[twins], order[twins + 1]), (order[twins + 1], order[twins])):
        links[here] = 4 * (there // 3) + there % 3
    alone = links[order] < 0
    links[order[alone]] = -1 - np.arange(alone.sum())
    return links.reshape(-1, 3), keys[alone] >> 1


def make_names(n: int, groups: dict[str, Ints], hint: str) -> Names:
    """Give one tag to the items that are in just the same groups."""
    tag, fresh = np.zeros(n, np.int64), 1
    for members in groups.values():
        kinds, kind = np.unique(tag[members], return_inverse=True)
        tag[members], fresh = fresh + kind, fresh + len(kinds)
    tag = (np.cumsum(np.bincount(tag) > 0) - 1)[tag].astype(np.int32)
    return Names(
        tag, {name: np.unique(tag[members]).tolist() for name, members in groups.items() if len(members)}, hint
    )
