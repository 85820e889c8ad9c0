"""The elements that have hanging nodes, with all their nodes."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel


class Polygons(NamedTuple):
    elements: Ints
    start: Ints  # polygon p has nodes[start[p] : start[p + 1]], counter-clockwise from its newest vertex
    nodes: Ints
    place: Floats  # s + t for the node a fraction t of the way from corner s to the next
    facing: Ints  # the link across the edge that starts at the node
    is_polygon: Bools  # for each element of the mesh


def find_polygons(corners: Ints, links: Ints, n_elements: int) -> Polygons:
    faced = links[n_elements:, 0] >> 2  # by the slivers' long sides
    is_polygon = np.zeros(n_elements, bool)
    is_polygon[faced[faced < n_elements]] = True
    elements = np.flatnonzero(is_polygon)
    n_entries = 3 * len(elements) + len(faced)
    polygons = Polygons(
        elements,
        start=np.zeros(len(elements) + 1, np.int64),
        nodes=np.empty(n_entries, np.uint32),
        place=np.empty(n_entries),
        facing=np.empty(n_entries, np.int32),
        is_polygon=is_polygon,
    )
    _walk_sides(corners, links, polygons, np.empty(1024, np.int64), np.empty(1024))
    return polygons


@kernel
def _walk_sides(corners: Ints, links: Ints, polygons: Polygons, stack: Ints, spans: Floats) -> None:
    """List the edges of each side. A segment that faces a sliver is replaced by the sliver's two short sides.

    `stack` is scratch for the segments still to be visited, and `spans` for their shares of the side.
    """
    first_sliver, count = len(polygons.is_polygon), 0
    for p, e in enumerate(polygons.elements):
        for corner in range(3):
            place = float(corner)
            stack[0], spans[0] = 4 * e + (corner + 2) % 3, 1.0
            depth = 1
            while depth:
                depth -= 1
                row, side, span = stack[depth] >> 2, stack[depth] & 3, spans[depth]
                link = links[row, side]
                if link >= 4 * first_sliver and link & 3 == 0:
                    stack[depth], stack[depth + 1] = link + 2, link + 1
                    spans[depth] = spans[depth + 1] = span / 2
                    depth += 2
                else:
                    polygons.nodes[count] = corners[row, (side + 1) % 3]
                    polygons.place[count] = place
                    polygons.facing[count] = link
                    count += 1
                    place += span
        polygons.start[p + 1] = count
