"""Gauss–Seidel on each node's spike: the function that is 1 there and 0 at the edges' other Gauss–Lobatto points.

It is the difference of the node's hat and of bubbles on several edges, so neither multigrid nor the blocks reach it.
"""

from typing import NamedTuple

import numpy as np

from ..mesh.outlines import Outlines
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .elementwise import ElementMatrices, Uses


class Spikes(NamedTuple):
    bubbles: Floats  # on an edge that starts at the node, and on one that ends there
    start: Ints  # for each node, its first entry of `edge` and of `image`
    edge: Ints  # 2 × the edge's first unknown + whether it ends at the node
    image: Floats  # A × spike, on each element at the node in turn
    inverse: Floats  # of the spike's energy; 0 at a Dirichlet node


def find_spikes(m: ElementMatrices, o: Outlines, uses: Uses, bubbles: Floats, is_free: Bools) -> Spikes:
    n, n_edges, sizes = len(is_free), len(uses.first) - 2 - len(is_free), np.diff(m.start).astype(np.int64)
    start, edge = np.zeros((n + 1, 2), np.int64), np.empty(2 * n_edges, np.uint32)
    spikes = Spikes(bubbles, start, edge, np.empty(m.order * (sizes * sizes).sum()), np.zeros(n))
    _fill(m, o, uses, is_free, spikes)
    return spikes


@kernel
def _fill(m: ElementMatrices, o: Outlines, uses: Uses, is_free: Bools, s: Spikes) -> None:
    k, n_nodes, edges, at = m.order, len(is_free), 0, np.uint64(0)
    for node in range(n_nodes):
        energy = 0.0
        for use in range(uses.first[node], uses.first[node + 1]):
            if not is_free[node]:
                break
            e, i = uses.at[use, 0], np.int64(uses.at[use, 1])
            lo, n = np.int64(o.start[e]), np.int64(o.start[e + 1] - o.start[e])
            size, before = np.uint64(k * n), i - 1 if i else n - 1
            own = np.uint64(m.offset[e] + i * k * n)
            out = np.uint64(m.offset[e] + (n + (k - 1) * i) * k * n)
            back = np.uint64(m.offset[e] + (n + (k - 1) * before) * k * n)
            leaving, arriving = np.uint8(o.backward[lo + i]), np.uint8(not o.backward[lo + before])
            for column in range(size):
                total = m.values[own + column]
                for j in range(np.uint64(k - 1)):
                    here = j * size + column
                    total += (
                        s.bubbles[leaving, j] * m.values[out + here] + s.bubbles[arriving, j] * m.values[back + here]
                    )
                s.image[at + column] = total
            energy += s.image[at + np.uint64(i)]
            for entry, end in ((i, leaving), (before, arriving)):
                row, item = n + (k - 1) * entry, n_nodes + o.edge[lo + entry]
                for b in range(k - 1):
                    energy += s.bubbles[end, b] * s.image[at + np.uint64(row + b)]
                if uses.at[uses.first[item], 0] == e:  # list each edge once
                    s.edge[edges], edges = 2 * m.unknown[k * lo + row] + end, edges + 1
            at += size
        s.start[node + 1, 0], s.start[node + 1, 1], s.inverse[node] = edges, at, 1 / energy if energy > 0 else 0.0


@kernel
def sweep_spikes(m: ElementMatrices, uses: Uses, s: Spikes, backward: bool, z: Floats, rest: Floats) -> None:
    """For each spike ψ in turn: δ = ψ·rest / ψ·Aψ, z += δψ, and rest −= δ Aψ."""
    n_bubbles = np.uint64(m.order - 1)
    for turn in range(len(s.inverse)):
        node = len(s.inverse) - 1 - turn if backward else turn
        if s.inverse[node] == 0:
            continue
        step, edges = rest[node], s.edge[s.start[node, 0] : s.start[node + 1, 0]]
        for edge in edges:
            part = 0.0
            for j in range(n_bubbles):
                part += s.bubbles[np.uint8(edge & 1), j] * rest[np.uint64(edge >> 1) + j]
            step += part
        step *= s.inverse[node]
        z[node] += step
        for edge in edges:
            for j in range(n_bubbles):
                z[np.uint64(edge >> 1) + j] += step * s.bubbles[np.uint8(edge & 1), j]
        at = np.uint64(s.start[node, 1])
        for use in range(uses.first[node], uses.first[node + 1]):
            e = uses.at[use, 0]
            first, size = np.uint64(m.order * m.start[e]), np.uint64(m.order * (m.start[e + 1] - m.start[e]))
            for column in range(size):
                rest[m.unknown[first + column]] -= step * s.image[at + column]
            at += size
