"""Gauss–Seidel on each node's *spike* ψ: the function that is 1 there and 0 at the edges' other Gauss–Lobatto points.

It is the node's hat plus bubbles on all edges at the node, so neither multigrid nor a sweep over the edges reaches it.
Below its matrix B, an element's record has the row Bψ for each of its nodes. Its last row has the *energies*: ψ·Bψ for
each node, and B's diagonal for the bubbles.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ....mesh.outlines import Outlines, count_edges, entries_of
from ....support.arrays import Floats, Ints, signed
from ....support.compiled import kernel, kernel_part
from ...edge import edge_tables
from ..records import Records, count_rows, look_ahead, node_count, rows_of, unknowns_of
from ..space import HigherSpace, first_bubble
from .items import Items, unknowns_of_item


class Spikes(NamedTuple):
    """Node i has the edges first[i] to first[i + 1] of this list."""

    bubbles: Floats  # of a spike: on an edge that starts at its node, and on one that ends there
    first: Ints
    unknown: Ints  # the edge's first
    end: Ints  # 0 if it starts at the node, and 1 if it ends there


@cache
def _bubbles(order: int) -> Floats:
    return edge_tables(order).to_bubbles[[0, -1]]


def add_spike_rows(space: HigherSpace, chosen: Ints, records: Records) -> None:
    """Complete the records of the chosen elements, whose matrices are written."""
    _write_rows(space.outlines, chosen, _bubbles(space.order), records)


def find_spikes(space: HigherSpace, items: Items) -> Spikes:
    n_ends = 2 * count_edges(space.mesh)
    first = np.zeros(items.n_nodes + 1, np.uint32)
    spikes = Spikes(_bubbles(space.order), first, np.empty(n_ends, np.uint32), np.empty(n_ends, np.uint8))
    _list_edges(space.outlines, items, spikes)
    return spikes


@kernel_part
def _edges_at(o: Outlines, e: int, i: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """The element's two edges at its node i: for each, its number in the element, and which of its ends the node is."""
    first, n = entries_of(o, e)
    before = i - 1 if i else n - 1
    return (signed(i), int(o.backward[first + i])), (before, int(not o.backward[first + before]))


@kernel
def _write_rows(o: Outlines, chosen: Ints, bubbles: Floats, records: Records) -> None:
    """Bψ is the node's row of B, plus each bubble's row times its coefficient in ψ. Then ψ·Bψ likewise."""
    k = records.order
    for e in chosen:
        rows, n = rows_of(records, e), node_count(records, e)
        energies = rows[-1]
        for a in range(n, k * n):
            energies[a] = rows[a, a]
        for i in range(n):
            image = rows[k * n + i]  # Bψ
            for a in range(len(image)):
                image[a] = rows[i, a]
            for edge, end in _edges_at(o, e, i):
                for j in range(k - 1):
                    factor, row = bubbles[end, j], rows[first_bubble(k, n, edge) + j]
                    for a in range(len(image)):
                        image[a] += factor * row[a]
            energies[i] = image[i]
            for edge, end in _edges_at(o, e, i):
                for j in range(k - 1):
                    energies[i] += bubbles[end, j] * image[first_bubble(k, n, edge) + j]


@kernel
def sum_energies(records: Records, energies: Floats) -> None:
    """For each unknown, over its elements."""
    for e in range(len(records.offset)):
        look_ahead(records, e, count_rows(records.order, 3) - 1, 3 * records.order)
        unknowns, own = unknowns_of(records, e), rows_of(records, e)[-1]
        for a in range(len(unknowns)):
            energies[unknowns[a]] += own[a]


@kernel
def _list_edges(o: Outlines, items: Items, spikes: Spikes) -> None:
    """Find each node's edges through its elements."""
    count = 0
    for node in range(items.n_nodes):
        for use in range(items.first[node], items.first[node + 1]):
            e = items.element[use]
            for edge, end in _edges_at(o, e, items.local[use]):
                item = items.n_nodes + o.edge[o.start[e] + edge]
                if items.element[items.first[item]] == e:  # so that an edge of two elements is listed once
                    spikes.unknown[count], spikes.end[count] = unknowns_of_item(items, item)[0], end
                    count += 1
        spikes.first[node + 1] = count


@kernel
def sweep_spikes(
    records: Records,
    items: Items,
    spikes: Spikes,
    inverse: Floats,
    least: float,
    backward: bool,
    z: Floats,
    rest: Floats,
) -> None:
    """For each spike ψ in turn: δ = ψ·rest / ψ·Bψ, z += δψ, and rest −= δ Bψ. `inverse` has 1 / ψ·Bψ.

    A step whose energy is at most `least` is skipped.
    """
    k, bubbles = records.order, spikes.bubbles
    for turn in range(items.n_nodes):
        node = items.n_nodes - 1 - turn if backward else turn
        if inverse[node] == 0:
            continue
        step = rest[node]
        for edge in range(spikes.first[node], spikes.first[node + 1]):
            first, end = spikes.unknown[edge], spikes.end[edge]
            part = 0.0
            for j in range(k - 1):
                part += bubbles[end, j] * rest[first + j]
            step += part
        if step * step * inverse[node] <= least:
            continue
        step *= inverse[node]
        z[node] += step
        for edge in range(spikes.first[node], spikes.first[node + 1]):
            first, end = spikes.unknown[edge], spikes.end[edge]
            for j in range(k - 1):
                z[first + j] += step * bubbles[end, j]
        for use in range(items.first[node], items.first[node + 1]):
            unknowns = unknowns_of(records, items.element[use])
            image = rows_of(records, items.element[use])[len(unknowns) + items.local[use]]
            for a in range(len(unknowns)):
                rest[unknowns[a]] -= step * image[a]
