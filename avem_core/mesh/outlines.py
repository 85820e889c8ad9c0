"""Every element's nodes and edges. An edge is the piece between two consecutive nodes."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .mesh import Mesh
from .polygons import Polygons


class Outlines(NamedTuple):
    """Element e has the entries start[e] to start[e + 1], counter-clockwise: each a node and the edge after it."""

    start: Ints
    node: Ints
    edge: Ints
    place: Floats  # as in Polygons
    span: Floats  # the edge's share of its side
    backward: Bools  # an edge runs from its older node to the younger one, which no refinement changes
    on_boundary: Ints  # the entry of each of mesh.boundary's sides


def count_edges(mesh: Mesh) -> int:
    """Each hanging node adds one entry to the outlines."""
    return (2 * mesh.n_elements + len(mesh.corners) + len(mesh.boundary.element)) // 2


def find_outlines(mesh: Mesh) -> Outlines:
    n = 2 * mesh.n_elements + len(mesh.corners)
    numbers = (np.empty(size, np.uint32) for size in (mesh.n_elements + 1, n, n))
    found = Outlines._make([*numbers, *np.empty((2, n)), np.empty(n, bool), np.empty_like(mesh.boundary.element)])
    _trace(mesh.corners, mesh.links, mesh.birth, mesh.polygons, np.empty((mesh.n_elements, 3), np.uint32), found)
    return found


@kernel
def _trace(corners: Ints, links: Ints, birth: Ints, polygons: Polygons, edge_of: Ints, o: Outlines) -> None:
    n, edges = len(edge_of), 0
    for e in range(n):  # each edge is a whole side of at least one element
        for side in range(3):
            link = links[e, side]
            if 0 <= link < 4 * e:
                edge_of[e, side] = edge_of[link >> 2, link & 3]
            elif link < 4 * n or link & 3:
                edge_of[e, side], edges = edges, edges + 1
    i = p = sides = 0
    for e in range(n):
        o.start[e] = first = i
        if p < len(polygons.elements) and polygons.elements[p] == e:
            for j in range(polygons.start[p], polygons.start[p + 1]):
                o.node[i], o.place[i] = polygons.nodes[j], polygons.place[j]
                o.span[i] = (polygons.place[j + 1] if j + 1 < polygons.start[p + 1] else 3.0) - o.place[i]
                link = 4 * e + (int(o.place[i]) + 2) % 3 if o.span[i] == 1 else polygons.facing[j]
                o.edge[i], i = edge_of[link >> 2, link & 3], i + 1
            p += 1
        else:
            for k in range(3):
                o.node[i], o.edge[i], o.place[i], o.span[i], i = corners[e, k], edge_of[e, (k + 2) % 3], k, 1, i + 1
        for j in range(first, i):
            o.backward[j] = birth[o.node[j]] > birth[o.node[j + 1 if j + 1 < i else first]]
        for side in range(3):
            if links[e, side] < 0:
                for j in range(first, i):
                    if o.place[j] == (side + 1) % 3:
                        o.on_boundary[sides], sides = j, sides + 1
    o.start[n] = i
