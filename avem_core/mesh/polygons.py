"""The elements that have hanging nodes, with all their nodes."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel


class Polygons(NamedTuple):
    elements: Ints
    start: Ints  # polygon p has nodes[start[p] : start[p + 1]], counter-clockwise from its newest vertex
    nodes: Ints
    place: Floats  # k + t for the node a fraction t of the way from corner k to corner k + 1
    facing: Ints  # the link across the edge that starts at the node


def find_polygons(corners: Ints, links: Ints, n_elements: int) -> Polygons:
    faced = links[n_elements:, 0] >> 2
    is_polygon = np.zeros(n_elements, bool)
    is_polygon[faced[faced < n_elements]] = True
    elements = np.flatnonzero(is_polygon)
    size = 3 * len(elements) + len(faced)
    start, nodes = np.zeros(len(elements) + 1, np.int64), np.empty(size, np.uint32)
    polygons = Polygons(elements, start, nodes, np.empty(size), np.empty(size, np.int32))
    _walk_sides(corners, links, n_elements, *polygons, np.empty(1024, np.int64), np.empty(1024))
    return polygons


@kernel
def _walk_sides(
    corners: Ints,
    links: Ints,
    n: int,
    elements: Ints,
    start: Ints,
    nodes: Ints,
    place: Floats,
    facing: Ints,
    stack: Ints,
    spans: Floats,
) -> None:
    count = 0
    for p in range(len(elements)):
        here = 0.0
        for k in range(3):
            stack[0], spans[0], depth = 4 * elements[p] + (k + 2) % 3, 1.0, 1
            while depth:
                depth -= 1
                row, side, span = stack[depth] >> 2, stack[depth] & 3, spans[depth]
                link = links[row, side]
                if link >= 4 * n and link & 3 == 0:  # a sliver's long side: visit its two halves
                    stack[depth], stack[depth + 1] = link + 2, link + 1
                    spans[depth] = spans[depth + 1] = span / 2
                    depth += 2
                else:
                    nodes[count], place[count], facing[count] = corners[row, (side + 1) % 3], here, link
                    count += 1
                    here += span
            here = k + 1.0
        start[p + 1] = count
