"""Matrices and loads on *all* unknowns: those of the space, and then the inner modes, element by element."""

from typing import Any

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import kernel
from .modes import ModeMap, mode_map, room_for_map
from .reference import count_inner, count_outer
from .space import Elements, HigherSpace, local_unknowns


def map_to_modes(space: HigherSpace) -> Any:
    """The sparse matrix from all unknowns to the modes of all elements. On the outer ones, it is each element's T."""
    from scipy.sparse import coo_array

    k, n = space.order, space.mesh.n_elements
    outer, inner = count_outer(k), count_inner(k)
    most = (k + 2) ** 2 * len(space.outlines.node)
    rows, columns, values = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    used = _list_entries(space.elements, outer + inner, room_for_map(space), rows, columns, values)
    inner_modes = ((outer + inner) * np.arange(n)[:, None] + outer + np.arange(inner)).ravel()
    rows, columns = (
        np.append(rows[:used], inner_modes),
        np.append(columns[:used], space.n_unknowns + np.arange(n * inner)),
    )
    shape = n * (outer + inner), space.n_unknowns + n * inner
    return coo_array((np.append(values[:used], np.ones(n * inner)), (rows, columns)), shape).tocsr()


def on_all_unknowns(T: Any, K: Floats) -> Any:
    """Σ_E Tᵀ K T, from the lower triangle of each element's matrix on its modes."""
    from scipy.sparse import bsr_array

    n, size = len(K), T.shape[0] // len(K)
    blocks, (v, w) = np.empty((n, size, size)), np.tril_indices(size)
    blocks[:, v, w] = blocks[:, w, v] = K
    return (T.T @ (bsr_array((blocks, np.arange(n), np.arange(n + 1))).tocsr() @ T)).tocsr()


@kernel
def _list_entries(elements: Elements, n_modes: int, room: ModeMap, rows: Ints, columns: Ints, values: Floats) -> int:
    """Those of each element's T, by the numbers of all modes and of the space's unknowns. `room` is scratch."""
    used = 0
    for e in range(len(elements.outlines.start) - 1):
        T = mode_map(elements, e, room)
        unknowns = local_unknowns(elements.order, elements.outlines.start, elements.unknown, e)
        for j in range(len(T.factor)):
            rows[used], columns[used], values[used] = n_modes * e + T.mode[j], unknowns[T.local[j]], T.factor[j]
            used += 1
    return used
