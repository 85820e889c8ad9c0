"""Block Gauss–Seidel on the sides that have hanging nodes.

A large γ ties together all nodes and edges of such a side, and ties to them the nodes that hang on a side which ends in
one of them. These form a *block*, whose unknowns are relaxed at once.
"""

from typing import NamedTuple

import numpy as np

from ....mesh.outlines import Outlines, entries_of
from ....support.arrays import Floats, Ints
from ....support.compiled import kernel, kernel_part, kernel_view
from ....support.dense import invert
from ....support.vectors import LANES, as_matrix, combine
from ..records import Records, matrix_of, unknowns_of
from .items import Items, Scratch, take_step, unknowns_of_item

LARGEST_BLOCK = 120  # unknowns; the inverse of a larger one would cost more than it saves
NO_ROOM = -1


class Blocks(NamedTuple):
    """Block b has the items item[first[b] : first[b + 1]], with n_unknowns[b] unknowns in all."""

    first: Ints
    item: Ints
    n_unknowns: Ints
    offset: Ints  # where its inverse starts in `inverses`
    inverses: Floats


def find_blocks(o: Outlines, records: Records, items: Items, n_unknowns: int) -> Blocks:
    n_short = int(np.count_nonzero(o.span < 1))
    first, counts = np.zeros((2, n_short + 1), np.int64)
    room, n_blocks = 3 * n_short + LARGEST_BLOCK, NO_ROOM
    while n_blocks == NO_ROOM:
        members = np.empty(room, np.int64)
        n_blocks = _group_items(o, items, np.full(items.n_nodes, -1, np.int32), first, members, counts)
        room *= 4
    counts = counts[:n_blocks]
    squares = counts * counts
    inverses = np.zeros(squares.sum() + LANES)
    blocks = Blocks(first[: n_blocks + 1], members[: first[n_blocks]], counts, np.cumsum(squares) - squares, inverses)
    _invert_blocks(records, items, blocks, np.full(n_unknowns, -1, np.int8))
    return blocks


@kernel
def _group_items(o: Outlines, items: Items, block_of: Ints, first: Ints, members: Ints, n_unknowns: Ints) -> int:
    """Fill in the blocks' items, and return how many blocks there are. `block_of` is scratch for each node's last."""
    k, block, entry = items.order, 0, 0
    while entry < len(o.node):
        if o.span[entry] == 1:
            entry += 1
            continue
        if first[block] + LARGEST_BLOCK > len(members):
            return NO_ROOM
        own = members[first[block] :]
        own[0] = items.n_nodes + o.edge[entry]  # the side's first edge
        count, unknowns = 1, k - 1
        entry += 1
        while entry < len(o.node) and _hangs(o, entry) and unknowns + k <= LARGEST_BLOCK:
            own[count], own[count + 1] = o.node[entry], items.n_nodes + o.edge[entry]
            block_of[o.node[entry]] = block
            count += 2
            unknowns += k
            entry += 1
        added = _add_tied_nodes(o, items, block, block_of, own, count, LARGEST_BLOCK - unknowns)
        first[block + 1], n_unknowns[block] = first[block] + count + added, unknowns + added
        block += 1
    return block


@kernel_part
def _hangs(o: Outlines, entry: int) -> bool:
    return o.place[entry] != int(o.place[entry])


@kernel_part
def _add_tied_nodes(o: Outlines, items: Items, block: int, block_of: Ints, own: Ints, count: int, most: int) -> int:
    """From each node of the block, walk both ways round each of its elements, and add the nodes while they hang."""
    visited = added = 0
    while visited < count + added:
        item = own[visited]
        visited += 1
        if item >= items.n_nodes:
            continue
        for use in range(items.first[item], items.first[item + 1]):
            first, n = entries_of(o, items.element[use])
            for turn in (1, n - 1):
                i = (items.local[use] + turn) % n
                while _hangs(o, first + i) and added < most:
                    node = o.node[first + i]
                    if block_of[node] != block:
                        own[count + added], block_of[node] = node, block
                        added += 1
                    i = (i + turn) % n
    return added


@kernel_view
def _items_of(blocks: Blocks, block: int) -> Ints:
    return blocks.item[blocks.first[block] : blocks.first[block + 1]]


@kernel
def _invert_blocks(records: Records, items: Items, blocks: Blocks, position: Ints) -> None:
    """B_bb⁻¹ for each block b. `position` is scratch for where each unknown is in the block, or −1."""
    for block, n in enumerate(blocks.n_unknowns):
        matrix = as_matrix(blocks.inverses, blocks.offset[block], n, n)
        count = 0
        for item in _items_of(blocks, block):
            first, length = unknowns_of_item(items, item)
            for j in range(length):
                position[first + j] = count + j
            count += length
        for item in _items_of(blocks, block):
            _add_rows(records, items, item, position, matrix)
        for item in _items_of(blocks, block):
            first, length = unknowns_of_item(items, item)
            for j in range(length):
                position[first + j] = -1
        invert(matrix)


@kernel_part
def _add_rows(records: Records, items: Items, item: int, position: Ints, matrix: Floats) -> None:
    """Sum an item's rows of B_bb from the matrices of its elements."""
    first, length = unknowns_of_item(items, item)
    for use in range(items.first[item], items.first[item + 1]):
        unknowns, own = unknowns_of(records, items.element[use]), matrix_of(records, items.element[use])
        for a in range(len(unknowns)):
            if position[unknowns[a]] >= 0:
                for j in range(length):
                    matrix[position[first] + j, position[unknowns[a]]] += own[items.local[use] + j, a]


@kernel
def sweep_blocks(
    records: Records, items: Items, blocks: Blocks, scratch: Scratch, backward: bool, z: Floats, rest: Floats
) -> None:
    """For each block b in turn: δ = B_bb⁻¹ rest_b, z_b += δ, and rest −= Bδ."""
    n_blocks = len(blocks.n_unknowns)
    for turn in range(n_blocks):
        block = n_blocks - 1 - turn if backward else turn
        n = 0
        for item in _items_of(blocks, block):
            first, length = unknowns_of_item(items, item)
            for j in range(length):
                scratch.residual[n + j] = rest[first + j]
            n += length
        for lo in range(0, n, LANES):  # the last lanes read on, and are not used
            combine(scratch.step, (lo,), scratch.residual, (0,), n, blocks.inverses, blocks.offset[block] + lo, n)
        done = 0
        for item in _items_of(blocks, block):
            length = unknowns_of_item(items, item)[1]
            take_step(records, items, item, scratch.step[done : done + length], scratch.row, z, rest)
            done += length
