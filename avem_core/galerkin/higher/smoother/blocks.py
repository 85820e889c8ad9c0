"""Block Gauss–Seidel on the sides that have hanging nodes."""

from typing import NamedTuple

import numpy as np

from ....mesh.outlines import Outlines
from ....support.arrays import Floats, Ints
from ....support.compiled import kernel, kernel_part
from ....support.dense import LANES, combine
from ..matrices import ElementMatrices, Uses, subtract_rows

LARGEST_BLOCK = 120  # unknowns; the inverse of a larger one would cost more than it saves
_1 = np.uint64(1)


class Blocks(NamedTuple):
    """Sets of unknowns that are relaxed together. A run is some of a block's unknowns, in one element's matrix."""

    start: Ints  # for each block, its first member, run and entry of `inverse`
    member: Ints
    run: Ints  # its place in `values`, its element's first unknown and size, its first member, length and row
    inverse: Floats


def find_blocks(matrices: ElementMatrices, o: Outlines, used: Uses, n_nodes: int) -> Blocks:
    k, (first_use, uses), n_pieces = matrices.order, used, int(np.count_nonzero(o.span < 1))
    room, totals = 3 * n_pieces + LARGEST_BLOCK, np.full(4, -1)
    while totals[0] < 0:
        items, first_item, room = np.empty(room, np.uint32), np.zeros(n_pieces + 1, np.uint32), 4 * room
        _group_items(o, k, n_nodes, first_use, uses, np.full(n_nodes, -1, np.int32), first_item, items, totals)
    blocks, members, runs, entries = totals
    found = Blocks(
        np.zeros((blocks + 1, 3), np.int64),
        np.empty(members, np.uint32),
        np.empty((runs, 6), np.int64),
        np.zeros(entries + LANES),
    )
    _fill_blocks(matrices, n_nodes, first_use, uses, first_item, items, found)
    return found


@kernel
def _group_items(
    o: Outlines,
    k: int,
    n_nodes: int,
    first_use: Ints,
    uses: Ints,
    block_of: Ints,
    first: Ints,
    items: Ints,
    totals: Ints,
) -> None:
    """A block is all that lies on such a side.

    A large γ ties these together, and ties to them the nodes that hang on a side which ends in one of them.
    """
    blocks = count = members = runs = entries = i = 0
    while i < len(o.node):
        if count + LARGEST_BLOCK > len(items):
            return
        if o.span[i] == 1:
            i += 1
            continue
        items[count], begin, count, size, i = n_nodes + o.edge[i], count, count + 1, k - 1, i + 1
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


@kernel_part
def _invert(a: Floats, n: np.uint64) -> None:
    """In place, by sweeping each pivot in turn through the lower triangle."""
    for p in range(n):
        pivot = 1 / a[p * n + p]
        for i in range(p + _1, n):
            a[p * n + i] = a[i * n + p]
        for i in range(n):
            if i != p:
                factor = a[p * n + i] * pivot
                for j in range(i + _1):
                    a[i * n + j] -= factor * a[p * n + j]
        for i in range(n):
            a[i * n + p] = a[p * n + i] = a[p * n + i] * pivot
        a[p * n + p] = -pivot
    for i in range(n):
        for j in range(i + _1):
            a[i * n + j] = a[j * n + i] = -a[i * n + j]


@kernel
def _fill_blocks(
    m: ElementMatrices, n_nodes: int, first_use: Ints, uses: Ints, first: Ints, items: Ints, b: Blocks
) -> None:
    """List each block's members and runs, sum its matrix from these, and invert that."""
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
        _invert(inverse[at : at + n * n], np.uint64(n))
        member, at = member + n, at + n * n
        b.start[block + 1, 0], b.start[block + 1, 1], b.start[block + 1, 2] = member, run, at


@kernel_part
def sweep_blocks(m: ElementMatrices, b: Blocks, work: Floats, backward: bool, z: Floats, rest: Floats) -> None:
    """For each block B in turn: δ = A_BB⁻¹ rest_B, z_B += δ, and rest −= A δ."""
    n_blocks, given, step = len(b.start) - 1, work[0], work[1]
    for turn in range(n_blocks):
        block = np.uint64(n_blocks - 1 - turn if backward else turn)
        first, row = np.uint64(b.start[block, 0]), np.uint64(b.start[block, 2])
        n = np.uint64(b.start[block + _1, 0]) - first
        for j in range(n):
            given[j] = rest[b.member[first + j]]
        for lo in range(0, np.int64(n), LANES):  # the last lanes read on, and are not used
            combine(step, (lo,), given, (0,), np.int64(n), b.inverse, np.int64(row) + lo, np.int64(n))
        for j in range(n):
            z[b.member[first + j]] += step[j]
        for r in range(np.uint64(b.start[block, 1]), np.uint64(b.start[block + _1, 1])):
            subtract_rows(m, b.run[r, 0], b.run[r, 1], b.run[r, 2], step, b.run[r, 3], b.run[r, 4], rest)
