"""The matrix B as the sum of the elements' matrices in their records. CG multiplies by it in this form."""

import numpy as np

from ...linalg.sparse import Matrix, Rows, add, add_diagonal, build
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.vectors import LANES, combine
from .records import Records, look_ahead, matrix_of, node_count, unknowns_of


def product(records: Records, u: Floats) -> Floats:
    """Bu."""
    out = np.zeros(len(u))
    subtract_product(records, records.order, -u, out)
    return out


def assembled(records: Records, n: int, per_node: int | Ints) -> Matrix:
    """B as a sparse matrix, on all unknowns (per_node = k) or on the nodes' values alone (per_node = 1).

    `per_node` may differ by element, and 0 leaves one out.
    """
    counts = per_node * np.diff(records.start).astype(np.int64)
    return build(n, int((counts * (counts - 1) // 2).sum()), lambda rows: _add_elements(rows, records, counts))


def room_for_row(records: Records) -> Floats:
    return np.empty(records.order * records.most_nodes + LANES)


@kernel_part
def subtract_rows(records: Records, e: int, row: int, factors: Floats, total: Floats, rest: Floats) -> None:
    """rest −= Σ_i factors[i] × (row + i of the record), on the element's unknowns. `total` is scratch for the sum."""
    unknowns = unknowns_of(records, e)
    n_local = len(unknowns)
    for lo in range(0, n_local, LANES):
        combine(
            total, (lo,), factors, (0,), len(factors), records.values, records.offset[e] + row * n_local + lo, n_local
        )
    for a in range(n_local):
        rest[unknowns[a]] -= total[a]


def subtract_product(records: Records, per_node: int, u: Floats, rest: Floats) -> None:
    """rest −= Bu, for a u on all unknowns (per_node = k) or on the nodes alone (per_node = 1)."""
    _subtract_product(records, per_node, u, room_for_row(records), room_for_row(records), rest)


@kernel
def _subtract_product(records: Records, per_node: int, u: Floats, local: Floats, total: Floats, rest: Floats) -> None:
    """`local` is scratch for u on an element, and `total` for its part of Bu."""
    for e in range(len(records.offset)):
        look_ahead(records, e, 0, 3 * per_node * 3 * records.order)
        unknowns, count = unknowns_of(records, e), per_node * node_count(records, e)
        for a in range(count):
            local[a] = u[unknowns[a]]
        subtract_rows(records, e, 0, local[:count], total, rest)


@kernel
def _add_elements(rows: Rows, records: Records, counts: Ints) -> int:
    """Add each element's matrix on its first counts[e] local unknowns."""
    used = 0
    for e in range(len(counts)):
        look_ahead(records, e, 0, 3 * 3 * records.order)
        unknowns, matrix = unknowns_of(records, e), matrix_of(records, e)
        for a in range(counts[e]):
            add_diagonal(rows, unknowns[a], matrix[a, a])
            for b in range(a):
                used = add(rows, used, unknowns[a], unknowns[b], matrix[a, b])
    return used
