"""A matrix kept as the sum of its elements' dense matrices.

The unknowns are the nodes' values, and then k − 1 for each edge. An element with n nodes lists its nodes first, and
then its edges' unknowns.
"""

from typing import NamedTuple

import numpy as np

from ...linalg.sparse import Matrix, Rows, add, add_diagonal, build
from ...mesh.outlines import Outlines
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.dense import LANES, combine, prefetch

SCRATCH = 3 * LANES


class ElementMatrices(NamedTuple):
    order: int
    start: Ints  # element e has unknown[order * start[e] : order * start[e + 1]]
    unknown: Ints
    offset: Ints  # where in `values` its matrix starts, row by row; see spikes.py for what follows
    values: Floats

    def times(self, u: Floats) -> Floats:
        product = np.zeros(len(u))
        subtract_product(self, self.order, -u, np.zeros(3 * SCRATCH), product)
        return product

    def assembled(self, n: int, nodes_alone: bool) -> Matrix:
        sizes = np.diff(self.start).astype(np.int64) * (1 if nodes_alone else self.order)
        return build(n, int((sizes * (sizes - 1) // 2).sum()), lambda rows: _add_elements(rows, self, sizes))


class Uses(NamedTuple):
    """For each item, a node or after these an edge: the elements that have it, and its first row in each."""

    first: Ints
    at: Ints


def find_uses(o: Outlines, order: int, n_nodes: int, n_edges: int) -> Uses:
    uses = Uses(np.zeros(n_nodes + n_edges + 2, np.uint32), np.empty((2 * len(o.node), 2), np.uint32))
    _find_uses(o, order, n_nodes, *uses)
    return uses


@kernel
def _find_uses(o: Outlines, k: int, n_nodes: int, first: Ints, uses: Ints) -> None:
    for i in range(len(o.node)):
        first[o.node[i] + 2] += 1
        first[n_nodes + o.edge[i] + 2] += 1
    for item in range(2, len(first)):
        first[item] += first[item - 1]
    for e in range(len(o.start) - 1):
        lo, n = np.int64(o.start[e]), np.int64(o.start[e + 1] - o.start[e])
        for i in range(n):
            for after, row in ((np.int64(o.node[lo + i]) + 1, i), (n_nodes + o.edge[lo + i] + 1, n + (k - 1) * i)):
                uses[first[after], 0], uses[first[after], 1] = e, row
                first[after] += 1


@kernel_part
def fetch(m: ElementMatrices, e: int, first: int, count: int) -> None:
    """Prefetch some of the values of an element that a loop will soon reach, since the processor cannot guess where."""
    start = m.offset[np.uint64(min(e, len(m.offset) - 1))] + first
    for at in range(start, start + count + LANES - 1, LANES):
        prefetch(m.values, at)


@kernel_part
def subtract_rows(
    m: ElementMatrices, first: int, unknowns: int, size: int, step: Floats, at: int, length: int, rest: Floats
) -> None:
    """rest −= Σ_i step[at + i] × (row i from `first` on), on one element's unknowns. `step` ends in SCRATCH."""
    scratch = len(step) - SCRATCH
    for lo in range(0, size, SCRATCH):
        width = min(SCRATCH, size - lo)
        for lane in range(0, width, LANES):  # the last lanes read on into the element's record
            combine(step, (scratch + lane,), step, (at,), length, m.values, first + lo + lane, size)
        for j in range(np.uint64(width)):
            rest[m.unknown[np.uint64(unknowns + lo) + j]] -= step[np.uint64(scratch) + j]


@kernel
def subtract_product(m: ElementMatrices, per_node: int, u: Floats, step: Floats, rest: Floats) -> None:
    """rest −= Au, for a u on all unknowns (per_node = k) or on the nodes alone (per_node = 1)."""
    for e in range(len(m.offset)):
        first, n = m.order * m.start[e], np.int64(m.start[e + 1] - m.start[e])
        fetch(m, e + 3, 0, 3 * per_node * 3 * m.order)
        for row in range(0, n * per_node, len(step) - SCRATCH):
            length = min(len(step) - SCRATCH, int(n * per_node - row))
            for i in range(np.uint64(length)):
                step[i] = u[m.unknown[np.uint64(first + row) + i]]
            subtract_rows(m, m.offset[e] + row * n * m.order, first, n * m.order, step, 0, length, rest)


@kernel
def _add_elements(rows: Rows, m: ElementMatrices, sizes: Ints) -> int:
    used = 0
    for e in range(len(sizes)):
        first, width = m.order * m.start[e], m.order * np.int64(m.start[e + 1] - m.start[e])
        fetch(m, e + 6, 0, 3 * 3 * m.order)
        for i in range(sizes[e]):
            row = m.offset[e] + i * width
            add_diagonal(rows, m.unknown[first + i], m.values[row + i])
            for j in range(i):
                used = add(rows, used, m.unknown[first + i], m.unknown[first + j], m.values[row + j])
    return used
