"""A matrix kept as the sum of its elements' dense matrices, and its two-level cycle.

The unknowns are the nodes' values, and then k − 1 for each edge. An element with n nodes lists its nodes first, and
then its edges' unknowns. The cycle sweeps over blocks of unknowns, hands the nodes to multigrid, and sweeps back.
"""

from typing import NamedTuple

import numpy as np

from ..mesh.outlines import Outlines
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel, kernel_part
from .multigrid import Multigrid
from .sparse import Matrix, Rows, add, add_diagonal, build

LARGEST_BLOCK = 120  # unknowns; the inverse of a larger one would cost more than it saves
_1, _2, _3, _4 = map(np.uint64, range(1, 5))  # an unsigned index spares numba its test for a negative one


class ElementMatrices(NamedTuple):
    order: int
    start: Ints  # element e has unknown[order * start[e] : order * start[e + 1]]
    unknown: Ints
    offset: Ints  # where in `values` its matrix starts, row by row
    values: Floats

    def assembled(self, n: int, nodes_alone: bool) -> Matrix:
        sizes = np.diff(self.start).astype(np.int64) * (1 if nodes_alone else self.order)
        return build(n, int((sizes * (sizes - 1) // 2).sum()), lambda rows: _add_elements(rows, self, sizes))


class Blocks(NamedTuple):
    """Sets of unknowns that are relaxed together. A run is some of a block's unknowns, in one element's matrix."""

    start: Ints  # for each block, its first member, run and entry of `inverse`
    member: Ints
    run: Ints  # its place in `values`, its element's first unknown and size, its first member, length and row
    inverse: Floats


class TwoLevels:
    def __init__(self, matrices: ElementMatrices, outlines: Outlines, parents: Ints, is_free: Bools) -> None:
        n, self._matrices = len(parents), matrices
        self._nodes = Multigrid(matrices.assembled(n, nodes_alone=True), parents, is_free[:n])
        self._blocks = _find_blocks(matrices, outlines, n, is_free)
        self._z, self._rest, self._image = np.empty((3, len(is_free)))
        self._step, self.least_diagonal = np.zeros(LARGEST_BLOCK + 4), self._nodes.least_diagonal

    def times(self, u: Floats) -> Floats:
        product = np.zeros(len(u))
        _subtract_product(self._matrices, self._matrices.order, -u, self._step, product)
        return product

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        """The sweeps keep the rest of the residual up to date, so Az comes free."""
        z, rest, n = self._z, self._rest, self._nodes.size
        z[:], rest[:] = 0, residual
        _sweep(self._matrices, self._blocks, False, self._step, z, rest)
        at_nodes = self._nodes(rest[:n])[0]
        z[:n] += at_nodes
        _subtract_product(self._matrices, 1, at_nodes, self._step, rest)
        _sweep(self._matrices, self._blocks, True, self._step, z, rest)
        np.subtract(residual, rest, out=self._image)
        return z, float((residual * z).sum())

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        return _turn(z, self._image, beta, p, product)


def _find_blocks(matrices: ElementMatrices, o: Outlines, n_nodes: int, is_free: Bools) -> Blocks:
    """An item is a node or, after these, an edge."""
    k = matrices.order
    n_items = n_nodes + (len(is_free) - n_nodes) // (k - 1)
    first_use, uses = np.zeros(n_items + 2, np.uint32), np.empty((2 * len(o.node), 2), np.uint32)
    _find_uses(o, k, n_nodes, first_use, uses)
    room, totals = 2 * n_items, np.full(4, -1)
    while totals[0] < 0:
        items, first_item, room = np.empty(room, np.uint32), np.zeros(n_items + 1, np.uint32), 4 * room
        _group_items(o, k, n_nodes, is_free, first_use, uses, np.full(n_items, -1, np.int32), first_item, items, totals)
    blocks, members, runs, entries = totals
    found = Blocks(
        np.zeros((blocks + 1, 3), np.int64),
        np.empty(members, np.uint32),
        np.empty((runs, 6), np.int64),
        np.zeros(entries),
    )
    _fill_blocks(matrices, n_nodes, first_use, uses, first_item, items, found)
    return found


@kernel
def _find_uses(o: Outlines, k: int, n_nodes: int, first: Ints, uses: Ints) -> None:
    """For each item, the elements that have it and its first row in each."""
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


@kernel
def _group_items(
    o: Outlines,
    k: int,
    n_nodes: int,
    is_free: Bools,
    first_use: Ints,
    uses: Ints,
    block_of: Ints,
    first: Ints,
    items: Ints,
    totals: Ints,
) -> None:
    """A block is a free edge, or all that lies on a side with hanging nodes.

    A large γ ties these together, and ties to them the nodes that hang on a side which ends in one of them.
    """
    for i in range(len(o.node)):
        if o.span[i] < 1:
            block_of[n_nodes + o.edge[i]] = -2
    blocks = count = members = runs = entries = i = 0
    while i < len(o.node):
        if count + LARGEST_BLOCK > len(items):
            return
        begin, size, edge = count, k - 1, n_nodes + o.edge[i]
        if o.span[i] == 1:
            i += 1
            if block_of[edge] != -1 or not is_free[n_nodes + (k - 1) * (edge - n_nodes)]:
                continue
            items[count], block_of[edge], count = edge, blocks, count + 1
        else:
            items[count], count, i = edge, count + 1, i + 1
            while i < len(o.node) and o.place[i] % 1 and size + k <= LARGEST_BLOCK:
                items[count], items[count + 1], block_of[o.node[i]] = o.node[i], n_nodes + o.edge[i], blocks
                count, size, i = count + 2, size + k, i + 1
        while begin < count:
            item, begin = items[begin], begin + 1
            runs += first_use[item + 1] - first_use[item]
            if item >= n_nodes:
                continue
            for use in range(first_use[item], first_use[item + 1]):
                lo, row = np.int64(o.start[uses[use, 0]]), np.int64(uses[use, 1])
                n = o.start[uses[use, 0] + 1] - lo
                for turn in (1, n - 1):
                    j = (row + turn) % n
                    while o.place[lo + j] % 1 and size < LARGEST_BLOCK:
                        node = o.node[lo + j]
                        if block_of[node] != blocks:
                            items[count], block_of[node], count, size = node, blocks, count + 1, size + 1
                        j = (j + turn) % n
        blocks, members, entries = blocks + 1, members + size, entries + size * size
        first[blocks] = count
    totals[0], totals[1], totals[2], totals[3] = blocks, members, runs, entries


@kernel
def _fill_blocks(
    m: ElementMatrices, n_nodes: int, first_use: Ints, uses: Ints, first: Ints, items: Ints, b: Blocks
) -> None:
    """List each block's members and runs, sum its matrix from these, and invert that by Gauss–Jordan."""
    k, inverse = m.order, b.inverse
    member = run = at = 0
    for block in range(len(b.start) - 1):
        first_run, n = run, 0
        for item in items[first[block] : first[block + 1]]:
            length = 1 if item < n_nodes else k - 1
            for j in range(length):
                b.member[member + n + j] = item if item < n_nodes else n_nodes + (k - 1) * (item - n_nodes) + j
            for use in range(first_use[item], first_use[item + 1]):
                e = uses[use, 0]
                size = k * np.int64(m.start[e + 1] - m.start[e])
                b.run[run, 0], b.run[run, 1], b.run[run, 2] = m.offset[e] + size * uses[use, 1], k * m.start[e], size
                b.run[run, 3], b.run[run, 4], b.run[run, 5], run = n, length, uses[use, 1], run + 1
            n += length
        for r in range(first_run, run):
            for s in range(first_run, run):
                if b.run[r, 1] == b.run[s, 1]:
                    size = b.run[r, 2]
                    source = b.run[r, 0] + b.run[s, 5]
                    for i in range(b.run[r, 4]):
                        to, of = np.uint64(at + (b.run[r, 3] + i) * n + b.run[s, 3]), np.uint64(source + i * size)
                        for j in range(np.uint64(b.run[s, 4])):
                            inverse[to + j] += m.values[of + j]
        for p in range(n):
            pivot_row = np.uint64(at + p * n)
            pivot, inverse[at + p * n + p] = 1 / inverse[at + p * n + p], 1.0
            for j in range(np.uint64(n)):
                inverse[pivot_row + j] *= pivot
            for i in range(n):
                if i != p:
                    factor, inverse[at + i * n + p], row = inverse[at + i * n + p], 0.0, np.uint64(at + i * n)
                    for j in range(np.uint64(n)):
                        inverse[row + j] -= factor * inverse[pivot_row + j]
        member, at = member + n, at + n * n
        b.start[block + 1, 0], b.start[block + 1, 1], b.start[block + 1, 2] = member, run, at


@kernel_part
def _subtract_rows(
    m: ElementMatrices, first: int, unknowns: int, size: int, step: Floats, at: int, length: int, rest: Floats
) -> None:
    """rest −= Σ_i step[at + i] × (row i from `first` on), on one element's unknowns, for up to five rows."""
    row, n, i, values = np.uint64(first), np.uint64(size), np.uint64(at), m.values
    a, b, c, d, e = step[i], step[i + _1], step[i + _2], step[i + _3], step[i + _4]
    for j in range(n):
        total = a * values[row + j]
        if length > 1:
            total += b * values[row + n + j]
        if length > 2:
            total += c * values[row + _2 * n + j]
        if length > 3:
            total += d * values[row + _3 * n + j]
        if length > 4:
            total += e * values[row + _4 * n + j]
        rest[m.unknown[np.uint64(unknowns) + j]] -= total


@kernel
def _sweep(m: ElementMatrices, b: Blocks, backward: bool, step: Floats, z: Floats, rest: Floats) -> None:
    """For each block B in turn: δ = A_BB⁻¹ rest_B, z_B += δ, and rest −= A δ."""
    n_blocks = len(b.start) - 1
    for turn in range(n_blocks):
        block = np.uint64(n_blocks - 1 - turn if backward else turn)
        first, row = np.uint64(b.start[block, 0]), np.uint64(b.start[block, 2])
        n = np.uint64(b.start[block + _1, 0]) - first
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += b.inverse[row + j] * rest[b.member[first + j]]
            step[i], row = total, row + n
            z[b.member[first + i]] += total
        for r in range(np.uint64(b.start[block, 1]), np.uint64(b.start[block + _1, 1])):
            _subtract_rows(m, b.run[r, 0], b.run[r, 1], b.run[r, 2], step, b.run[r, 3], b.run[r, 4], rest)


@kernel
def _subtract_product(m: ElementMatrices, per_node: int, u: Floats, step: Floats, rest: Floats) -> None:
    """rest −= Au, for a u on all unknowns (per_node = k) or on the nodes alone (per_node = 1)."""
    for e in range(len(m.offset)):
        first, n = m.order * m.start[e], np.int64(m.start[e + 1] - m.start[e])
        for row in range(0, n * per_node, 5):
            length = min(5, int(n * per_node - row))
            for i in range(np.uint64(length)):
                step[i] = u[m.unknown[np.uint64(first + row) + i]]
            _subtract_rows(m, m.offset[e] + row * n * m.order, first, n * m.order, step, 0, length, rest)


@kernel
def _turn(z: Floats, image: Floats, beta: float, p: Floats, product: Floats) -> float:
    energy = 0.0
    for i in range(len(z)):
        p[i], product[i] = z[i] + beta * p[i], image[i] + beta * product[i]
        energy += p[i] * product[i]
    return energy


@kernel
def _add_elements(rows: Rows, m: ElementMatrices, sizes: Ints) -> int:
    used = 0
    for e in range(len(sizes)):
        first, width = m.order * m.start[e], m.order * np.int64(m.start[e + 1] - m.start[e])
        for i in range(sizes[e]):
            row = m.offset[e] + i * width
            add_diagonal(rows, m.unknown[first + i], m.values[row + i])
            for j in range(i):
                used = add(rows, used, m.unknown[first + i], m.unknown[first + j], m.values[row + j])
    return used
