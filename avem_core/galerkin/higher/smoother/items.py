"""An *item* is a node with its one unknown, or an edge with its k − 1. The nodes are numbered first."""

from typing import NamedTuple

import numpy as np

from ....mesh.outlines import Outlines, count_edges, entries_of
from ....support.arrays import Floats, Ints, signed
from ....support.compiled import kernel, kernel_part
from ..matrices import subtract_rows
from ..records import Records
from ..space import HigherSpace, first_bubble


class Items(NamedTuple):
    """Item i has the *uses* first[i] to first[i + 1]: one for each element that it belongs to."""

    order: int
    n_nodes: int
    first: Ints
    element: Ints  # of each use
    local: Ints  # the item's first local unknown in that element


class Scratch(NamedTuple):
    """For the unknowns that a sweep relaxes at once."""

    residual: Floats
    step: Floats
    row: Floats  # for a row of an element's matrix


def find_items(space: HigherSpace) -> Items:
    o, n_nodes = space.outlines, space.mesh.n_vertices
    first = np.zeros(n_nodes + count_edges(space.mesh) + 2, np.uint32)
    element, local = np.empty((2, 2 * len(o.node)), np.uint32)
    _list_uses(o, Items(space.order, n_nodes, first, element, local))
    return Items(space.order, n_nodes, first[:-1], element, local)


@kernel_part
def unknowns_of_item(items: Items, item: int) -> tuple[np.uint32, int]:
    """Its first unknown, and how many it has."""
    if item < items.n_nodes:
        return np.uint32(item), 1
    return np.uint32(items.n_nodes + (items.order - 1) * (item - items.n_nodes)), items.order - 1


@kernel_part
def take_step(records: Records, items: Items, item: int, step: Floats, row: Floats, z: Floats, rest: Floats) -> None:
    """z += step and rest −= B step, for a step on the item's unknowns. `row` is scratch."""
    first, _ = unknowns_of_item(items, item)
    for j in range(len(step)):
        z[first + j] += step[j]
    for use in range(items.first[item], items.first[item + 1]):
        subtract_rows(records, items.element[use], items.local[use], step, row, rest)


@kernel
def _list_uses(o: Outlines, items: Items) -> None:
    """A counting sort. While it runs, first[i + 1] is the position of item i's next use."""
    first = items.first
    for entry in range(len(o.node)):
        first[o.node[entry] + 2] += 1
        first[items.n_nodes + o.edge[entry] + 2] += 1
    for item in range(2, len(first)):
        first[item] += first[item - 1]
    for e in range(len(o.start) - 1):
        lo, n = entries_of(o, e)
        for i in range(n):
            node, edge = signed(o.node[lo + i]), items.n_nodes + o.edge[lo + i]
            for item, local in ((node, i), (edge, first_bubble(items.order, n, i))):
                use = first[item + 1]
                items.element[use], items.local[use] = e, local
                first[item + 1] += 1
