"""Where each element's record lies. All happens in place, since the records are most of a run's memory."""

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import kernel
from ...support.dense import LANES
from .element import record_size
from .matrices import ElementMatrices
from .tables import Tables

MOST_UNUSED = 0.15  # of the records' size, before the gaps between them are closed
LEAST_ROOM = 2**21  # so large that NumPy asks for huge pages


def fresh_records(t: Tables, start: Ints) -> ElementMatrices:
    sizes = record_size(t, np.diff(start).astype(np.int64))
    values = np.empty(max(sizes.sum() + LANES, LEAST_ROOM))
    return ElementMatrices(t.order, start, np.empty(t.order * start[-1], np.uint32), np.cumsum(sizes) - sizes, values)


def inherited_records(t: Tables, start: Ints, earlier: ElementMatrices, old: Ints, is_new: Bools) -> ElementMatrices:
    """They take over the earlier `values`. `old` has each element's ancestor."""
    (offset, sizes), values = np.empty((2, len(old)), np.int64), earlier.values
    used, needed = _place(t, start, earlier, old, offset, sizes)
    if used + LANES > len(values):
        room = int((1 + MOST_UNUSED) * needed)
        if used > room:
            kept = np.flatnonzero(~is_new)
            used = _close_gaps(values, offset, sizes, kept[np.argsort(offset[kept])])
            offset[is_new] = used + np.cumsum(sizes[is_new]) - sizes[is_new]
        values.resize(max(room + LANES, len(values)), refcheck=False)
    return ElementMatrices(t.order, start, np.empty(t.order * start[-1], np.uint32), offset, values)


@kernel
def _place(t: Tables, start: Ints, earlier: ElementMatrices, old: Ints, offset: Ints, sizes: Ints) -> tuple[int, int]:
    """An element's place goes to its first descendant, if that fits. Return the records' end, and their size."""
    used = needed = 0
    for e in range(len(old)):
        nodes, before = start[e + 1] - start[e], earlier.start[old[e] + 1] - earlier.start[old[e]]
        offset[e], sizes[e] = -1, record_size(t, np.int64(nodes))
        needed += sizes[e]
        if nodes <= before and (e == 0 or old[e] != old[e - 1]):
            offset[e] = earlier.offset[old[e]]
            used = max(used, offset[e] + sizes[e])
    for e in range(len(old)):
        if offset[e] < 0:
            offset[e], used = used, used + sizes[e]
    return used, needed


@kernel
def _close_gaps(values: Floats, offset: Ints, sizes: Ints, elements: Ints) -> int:
    used = 0
    for e in elements:
        if offset[e] > used:
            for i in range(np.uint64(sizes[e])):
                values[np.uint64(used) + i] = values[np.uint64(offset[e]) + i]
        offset[e], used = used, used + sizes[e]
    return used
