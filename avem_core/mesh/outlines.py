"""Every element's nodes and edges. An edge is the piece between two consecutive nodes."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, signed
from ..support.compiled import kernel, kernel_part
from .mesh import Mesh
from .polygons import Polygons


class Outlines(NamedTuple):
    """Element e has the entries start[e] to start[e + 1], counter-clockwise: each a node and the edge after it."""

    start: Ints
    node: Ints
    edge: Ints
    place: Floats  # s + t for the node a fraction t along side s
    span: Floats  # the edge's share of its side
    backward: Bools  # whether the element runs against the edge's own direction; see `_orient`
    on_boundary: Ints  # the entry of each of mesh.boundary's sides


def count_edges(mesh: Mesh) -> int:
    """An inner edge is in two outlines, and one on the boundary in one.

    The outlines have three entries for each element and one for each sliver, and `corners` has a row for either.
    """
    return (2 * mesh.n_elements + len(mesh.corners) + len(mesh.boundary.element)) // 2


def find_outlines(mesh: Mesh) -> Outlines:
    n_entries = 2 * mesh.n_elements + len(mesh.corners)
    o = Outlines(
        start=np.zeros(mesh.n_elements + 1, np.uint32),
        node=np.empty(n_entries, np.uint32),
        edge=np.empty(n_entries, np.uint32),
        place=np.empty(n_entries),
        span=np.empty(n_entries),
        backward=np.empty(n_entries, bool),
        on_boundary=np.empty_like(mesh.boundary.element),
    )
    edge_of = np.empty((mesh.n_elements, 3), np.uint32)
    _number_edges(mesh.links, edge_of)
    _list_entries(mesh.corners, mesh.polygons, edge_of, o)
    _orient(mesh.links, mesh.birth, o)
    return o


@kernel_part
def entries_of(o: Outlines, e: int) -> tuple[int, int]:
    """An element's first entry, and how many it has."""
    first = signed(o.start[e])
    return first, o.start[e + 1] - first


@kernel
def _number_edges(links: Ints, edge_of: Ints) -> None:
    """Each edge is a whole side of at least one element. `edge_of` is laid out like `links`, and skips split sides."""
    n_elements, count = len(edge_of), 0
    for e in range(n_elements):
        for side in range(3):
            link = links[e, side]
            if 0 <= link < 4 * e:  # an earlier element has numbered it
                edge_of[e, side] = edge_of[link >> 2, link & 3]
            elif link < 4 * n_elements or link & 3:  # not the long side of a sliver
                edge_of[e, side] = count
                count += 1


@kernel
def _list_entries(corners: Ints, polygons: Polygons, edge_of: Ints, o: Outlines) -> None:
    """A triangle's entries are its corners and sides. A polygon's short edges are sides of the elements beyond."""
    entry = p = 0
    for e in range(len(edge_of)):
        if polygons.is_polygon[e]:
            end = polygons.start[p + 1]
            for j in range(polygons.start[p], end):
                place = polygons.place[j]
                span = (polygons.place[j + 1] if j + 1 < end else 3.0) - place
                link = 4 * e + (int(place) + 2) % 3 if span == 1 else polygons.facing[j]
                o.node[entry], o.edge[entry] = polygons.nodes[j], edge_of[link >> 2, link & 3]
                o.place[entry], o.span[entry] = place, span
                entry += 1
            p += 1
        else:
            for corner in range(3):
                o.node[entry], o.edge[entry] = corners[e, corner], edge_of[e, (corner + 2) % 3]
                o.place[entry], o.span[entry] = corner, 1
                entry += 1
        o.start[e + 1] = entry


@kernel
def _orient(links: Ints, birth: Ints, o: Outlines) -> None:
    """Find which entries are on the boundary, and which run against their edge.

    An inner edge goes from its older node to the younger, and one on the boundary goes as its element does. No
    refinement changes either.
    """
    count = 0
    for e in range(len(o.start) - 1):
        first, n = entries_of(o, e)
        for i in range(n):
            following = first + i + 1 if i + 1 < n else first
            o.backward[first + i] = birth[o.node[first + i]] > birth[o.node[following]]
        for side in range(3):
            if links[e, side] < 0:  # `links` counts a side by the corner opposite, and `place` by its first corner
                for entry in range(first, first + n):
                    if o.place[entry] == (side + 1) % 3:
                        o.on_boundary[count] = entry
                        o.backward[entry] = False
                        count += 1
