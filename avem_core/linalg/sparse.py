"""A symmetric matrix, stored as its diagonal and the rows of its strict lower triangle."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel, kernel_part
from ..support.threads import each, ranges

COLUMN, NEXT = range(2)


class Matrix(NamedTuple):
    start: Ints
    column: Ints
    value: Floats
    diagonal: Floats

    def times(self, u: Floats) -> Floats:
        product = np.empty(len(u))
        turn_and_multiply(self, u, 0.0, np.zeros(len(u)), product)
        return product

    def restricted(self, kept: Ints) -> Any:
        """The rows and columns `kept`, as a SciPy matrix."""
        from scipy.sparse import coo_array

        n, number = len(kept), np.full(len(self.diagonal), -1, np.int32)
        number[kept] = own = np.arange(n, dtype=np.int32)
        rows, columns = np.repeat(number, np.diff(self.start)), number[self.column]
        chosen = np.flatnonzero((np.minimum(rows, columns) >= 0) & (self.value != 0))
        rows, columns = (
            np.concatenate([rows[chosen], own, columns[chosen]]),
            np.concatenate([columns[chosen], own, rows[chosen]]),
        )
        values = np.concatenate([self.value[chosen], self.diagonal[kept], self.value[chosen]])
        return coo_array((values, (rows, columns)), (n, n)).tocsr()


class Rows(NamedTuple):
    """The rows lo to hi while one thread fills them, each a linked list. Entry 0 ends a list."""

    lo: int
    hi: int
    head: Ints
    entries: Ints  # each with its COLUMN, and the NEXT one of its row
    value: Floats
    diagonal: Floats


@kernel_part
def add(rows: Rows, used: int, i: int, j: int, value: float) -> int:
    """Add to the entries (i, j) and (j, i), with i ≠ j, if this thread owns them. Return the entries now in use."""
    row, column = max(i, j), min(i, j)
    if row < rows.lo or row >= rows.hi:
        return used
    entry = rows.head[row]
    while entry:
        if rows.entries[entry, COLUMN] == column:
            rows.value[entry] += value
            return used
        entry = rows.entries[entry, NEXT]
    entry = np.uint32(used + 1)
    rows.entries[entry, COLUMN], rows.entries[entry, NEXT] = column, rows.head[row]
    rows.value[entry] = value
    rows.head[row] = entry
    return used + 1


@kernel_part
def add_diagonal(rows: Rows, i: int, value: float) -> None:
    if rows.lo <= i < rows.hi:
        rows.diagonal[i] += value


def build(n: int, most_entries: int, fill: Callable[[Rows], int]) -> Matrix:
    """Call `fill` for each thread's rows. All visit the contributions in one order, so the sums are always the same."""
    head, diagonal = np.zeros(n, np.uint32), np.zeros(n)
    parts = [
        Rows(lo, hi, head, np.empty((most_entries + 1, 2), np.uint32), np.empty(most_entries + 1), diagonal)
        for lo, hi in ranges(n)
    ]
    offsets = list(accumulate(each(fill, [(rows,) for rows in parts]), initial=0))
    matrix = Matrix(np.zeros(n + 1, np.uint32), np.empty(offsets[-1], np.uint32), np.empty(offsets[-1]), diagonal)
    each(_compress, [(rows, offset, matrix) for rows, offset in zip(parts, offsets, strict=False)])
    return matrix


@kernel
def _compress(rows: Rows, k: int, matrix: Matrix) -> None:
    """Copy the linked lists into the matrix, from its entry k on."""
    for row in range(rows.lo, rows.hi):
        entry = rows.head[row]
        while entry:
            matrix.column[k], matrix.value[k] = rows.entries[entry, COLUMN], rows.value[entry]
            entry = rows.entries[entry, NEXT]
            k += 1
        matrix.start[row + 1] = k


@kernel
def turn_and_multiply(matrix: Matrix, z: Floats, beta: float, p: Floats, product: Floats) -> float:
    """Set p = z + βp and product = matrix · p in one pass, and return p · product."""
    start, column, value, diagonal = matrix
    energy = 0.0
    for i in range(len(p)):
        p[i] = here = z[i] + beta * p[i]
        below = 0.0
        for k in range(start[i], start[i + 1]):
            below += value[k] * p[column[k]]
            product[column[k]] += value[k] * here
        product[i] = below + diagonal[i] * here
        energy += here * (2 * below + diagonal[i] * here)
    return energy
