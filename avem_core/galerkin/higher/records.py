"""Each element's matrix, and all else that its assembly yields, is its *record*. An unchanged element keeps it.

The records lie in one array, and are moved in place from mesh to mesh, since they are most of a run's memory. For an
element with n nodes and k n local unknowns, a record has, row by row:

    k n rows of length k n    the matrix B
    n + 1 such rows           Bψ for the spike ψ of each node, and the energies; see smoother/spikes.py
    W and K_ii⁻¹              which eliminate the inner modes; see element.py
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Bools, Floats, Ints, signed
from ...support.compiled import anywhere, kernel, kernel_part, kernel_view
from ...support.vectors import LANES, as_matrix, prefetch
from .reference import count_inner, count_outer
from .space import HigherSpace, local_unknowns

MOST_UNUSED = 0.15  # of the records' length, before the gaps between them are closed
LEAST_ROOM = 2**21  # so large that NumPy asks for huge pages


class Records(NamedTuple):
    order: int
    most_nodes: int  # of one element
    start: Ints  # as in the outlines
    unknown: Ints  # as in Elements
    offset: Ints  # where each record starts in `values`
    values: Floats  # with LANES to spare at the end, since vector loads read past a row


@anywhere
def count_rows(k: int, n: Any) -> Any:
    """Those of the matrix and of the spikes, for an element with n nodes."""
    return k * n + n + 1


@anywhere
def _length_of_rows(k: int, n: Any) -> Any:
    return count_rows(k, n) * k * n


@anywhere
def _record_length(k: int, n: Any) -> Any:
    return _length_of_rows(k, n) + (count_outer(k) + count_inner(k)) * count_inner(k)


@kernel_part
def node_count(records: Records, e: int) -> int:
    return records.start[e + 1] - signed(records.start[e])


@kernel_view
def unknowns_of(records: Records, e: int) -> Ints:
    return local_unknowns(records.order, records.start, records.unknown, e)


@kernel_view
def rows_of(records: Records, e: int) -> Floats:
    """The matrix, and the spikes' rows below it."""
    n = node_count(records, e)
    return as_matrix(records.values, records.offset[e], count_rows(records.order, n), records.order * n)


@kernel_view
def matrix_of(records: Records, e: int) -> Floats:
    rows = rows_of(records, e)
    return rows[: rows.shape[1]]


@kernel_part
def elimination_of(records: Records, e: int) -> tuple[Floats, Floats]:
    """W and K_ii⁻¹."""
    k, outer, inner = records.order, count_outer(records.order), count_inner(records.order)
    first = records.offset[e] + _length_of_rows(k, node_count(records, e))
    both = as_matrix(records.values, first, outer + inner, inner)
    return both[:outer], both[outer:]


@kernel_part
def look_ahead(records: Records, e: int, row: int, count: int) -> None:
    """In a loop over the elements, fetch `count` numbers of a later record, from that row on, if it is a triangle's.

    The records are in no order, so the processor cannot guess which comes next.
    """
    first = records.offset[min(e + 4, len(records.offset) - 1)] + row * 3 * records.order
    for position in range(first, first + count + LANES - 1, LANES):
        prefetch(records.values, position)


def empty_records(space: HigherSpace) -> Records:
    lengths = _record_length(space.order, space.node_counts)
    values = np.empty(max(lengths.sum() + LANES, LEAST_ROOM))
    return Records(
        space.order,
        space.most_nodes,
        space.outlines.start,
        space.elements.unknown,
        np.cumsum(lengths) - lengths,
        values,
    )


def inherited_records(space: HigherSpace, earlier: Records, ancestors: Ints, is_new: Bools) -> Records:
    """They take over the earlier `values`, in which the new elements' records are still to be written."""
    values, lengths = earlier.values, _record_length(space.order, space.node_counts)
    offset = np.empty(len(lengths), np.int64)
    end = _find_offsets(earlier, ancestors, lengths, offset)
    if end + LANES > len(values):
        room = int((1 + MOST_UNUSED) * lengths.sum())
        if end > room:
            kept = np.flatnonzero(~is_new)
            end = _close_gaps(values, offset, lengths, kept[np.argsort(offset[kept])])
            offset[is_new] = end + np.cumsum(lengths[is_new]) - lengths[is_new]
        values.resize(max(room + LANES, len(values)), refcheck=False)
    return Records(space.order, space.most_nodes, space.outlines.start, space.elements.unknown, offset, values)


@kernel
def _find_offsets(earlier: Records, ancestors: Ints, lengths: Ints, offset: Ints) -> int:
    """An element's memory goes to its first descendant, if that fits. The others go at the end, which is returned."""
    end = 0
    for e, old in enumerate(ancestors):
        offset[e] = -1
        fits = lengths[e] <= _record_length(earlier.order, node_count(earlier, old))
        if fits and (e == 0 or old != ancestors[e - 1]):
            offset[e] = earlier.offset[old]
            end = max(end, offset[e] + lengths[e])
    for e in range(len(ancestors)):
        if offset[e] < 0:
            offset[e] = end
            end += lengths[e]
    return end


@kernel
def _close_gaps(values: Floats, offset: Ints, lengths: Ints, elements: Ints) -> int:
    """Move the records of some elements, given in their order in memory, to the front. Return their end."""
    end = 0
    for e in elements:
        source, target = values[offset[e] :], values[end:]
        for i in range(lengths[e] if offset[e] > end else 0):
            target[i] = source[i]
        offset[e] = end
        end += lengths[e]
    return end
