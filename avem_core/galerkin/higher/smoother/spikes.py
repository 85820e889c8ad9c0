"""Gauss–Seidel on each node's spike: the function that is 1 there and 0 at the edges' other Gauss–Lobatto points.

It is the difference of the node's hat and of bubbles on several edges, so neither multigrid nor the blocks reach it.
After an element's matrix A and one more row, `values` has a row of energies: ψ·Aψ for each node, and A's diagonal for
the edges' unknowns. Then it has the row Aψ for each node.
"""

from typing import NamedTuple

import numpy as np

from ....mesh.outlines import Outlines
from ....support.arrays import Floats, Ints
from ....support.compiled import kernel, kernel_part
from ..matrices import ElementMatrices, Uses


class Spikes(NamedTuple):
    bubbles: Floats  # on an edge that starts at the node, and on one that ends there
    start: Ints  # each node's first entry of `edge`
    edge: Ints  # 2 × the edge's first unknown + whether it ends at the node


def find_spikes(m: ElementMatrices, o: Outlines, uses: Uses, bubbles: Floats, n_nodes: int) -> Spikes:
    spikes = Spikes(bubbles, np.zeros(n_nodes + 1, np.uint32), np.empty(2 * (len(uses.first) - 2 - n_nodes), np.uint32))
    _list_edges(m, o, uses, spikes)
    return spikes


@kernel_part
def add_images(m: ElementMatrices, o: Outlines, bubbles: Floats, e: int) -> None:
    k = m.order
    lo, n = np.int64(o.start[e]), np.int64(o.start[e + 1] - o.start[e])
    size = k * n
    energies = m.offset[e] + (size + 1) * size
    for a in range(n, size):
        m.values[energies + a] = m.values[m.offset[e] + a * size + a]
    for i in range(n):
        to, own = np.uint64(energies + (1 + i) * size), np.uint64(m.offset[e] + i * size)
        for column in range(np.uint64(size)):
            m.values[to + column] = m.values[own + column]
        before = i - 1 if i else n - 1
        edges = (i, np.uint8(o.backward[lo + i])), (before, np.uint8(not o.backward[lo + before]))
        for entry, end in edges:
            for j in range(k - 1):
                row = np.uint64(m.offset[e] + (n + (k - 1) * entry + j) * size)
                for column in range(np.uint64(size)):
                    m.values[to + column] += bubbles[end, j] * m.values[row + column]
        energy = m.values[to + np.uint64(i)]
        for entry, end in edges:
            for j in range(k - 1):
                energy += bubbles[end, j] * m.values[to + np.uint64(n + (k - 1) * entry + j)]
        m.values[energies + i] = energy


@kernel
def _list_edges(m: ElementMatrices, o: Outlines, uses: Uses, s: Spikes) -> None:
    k, n_nodes, edges = m.order, len(s.start) - 1, 0
    for node in range(n_nodes):
        for use in range(uses.first[node], uses.first[node + 1]):
            e, i = uses.at[use, 0], np.int64(uses.at[use, 1])
            lo, n = np.int64(o.start[e]), np.int64(o.start[e + 1] - o.start[e])
            before = i - 1 if i else n - 1
            for entry, end in ((i, o.backward[lo + i]), (before, not o.backward[lo + before])):
                if uses.at[uses.first[n_nodes + o.edge[lo + entry]], 0] == e:  # list each edge once
                    s.edge[edges], edges = 2 * m.unknown[k * lo + n + (k - 1) * entry] + end, edges + 1
        s.start[node + 1] = edges


@kernel_part
def sweep_spikes(
    m: ElementMatrices, uses: Uses, s: Spikes, inverse: Floats, least: float, backward: bool, z: Floats, rest: Floats
) -> None:
    """For each spike ψ in turn: δ = ψ·rest / ψ·Aψ, z += δψ, and rest −= δ Aψ."""
    n_bubbles, n_nodes = np.uint64(m.order - 1), len(s.start) - 1
    for turn in range(n_nodes):
        node = n_nodes - 1 - turn if backward else turn
        if inverse[node] == 0:
            continue
        step, edges = rest[node], s.edge[s.start[node] : s.start[node + 1]]
        for edge in edges:
            part = 0.0
            for j in range(n_bubbles):
                part += s.bubbles[np.uint8(edge & 1), j] * rest[np.uint64(edge >> 1) + j]
            step += part
        if step * step * inverse[node] <= least:
            continue
        step *= inverse[node]
        z[node] += step
        for edge in edges:
            for j in range(n_bubbles):
                z[np.uint64(edge >> 1) + j] += step * s.bubbles[np.uint8(edge & 1), j]
        for use in range(uses.first[node], uses.first[node + 1]):
            e = uses.at[use, 0]
            first, size = np.uint64(m.order * m.start[e]), np.uint64(m.order * (m.start[e + 1] - m.start[e]))
            at = np.uint64(m.offset[e]) + (size + np.uint64(2) + uses.at[use, 1]) * size
            for column in range(size):
                rest[m.unknown[first + column]] -= step * m.values[at + column]
