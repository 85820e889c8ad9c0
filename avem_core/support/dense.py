"""Small dense matrices. Unlike BLAS, these products start no threads, and their sums have one order everywhere."""

import numpy as np

from .arrays import Floats
from .compiled import kernel, kernel_part
from .vectors import LANES, combine

TILE = 6  # rows that `multiply` takes together
GROUP = 4 * TILE  # rows that use a part of the right factor while it is in the cache


def times(rows: Floats, table: Floats) -> Floats:
    """rows @ table, for any number of leading axes. The table may have more rows than are needed."""
    flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    out = np.empty((len(flat), table.shape[1]))
    multiply(flat, np.ascontiguousarray(table), out)
    return out.reshape(*rows.shape[:-1], table.shape[1])


@kernel
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """out = left @ right. The three may be slices of larger arrays, but not transposed ones."""
    for lo in range(0, len(left), GROUP):
        rows = left[lo : lo + GROUP]
        count = used_columns(rows)
        if out.shape[1] < LANES:
            _multiply_narrow(rows, count, right, out[lo:])
        else:
            _multiply_wide(rows, count, right, out[lo:])


@kernel_part
def used_columns(rows: Floats) -> int:
    """All but the last columns that are zero. Leaving those out makes a constant cheap among polynomials."""
    for column in range(rows.shape[1] - 1, -1, -1):
        for i in range(len(rows)):
            if rows[i, column] != 0:
                return column + 1
    return 0


@kernel_part
def _multiply_narrow(left: Floats, count: int, right: Floats, out: Floats) -> None:
    """out[i, q] = Σ left[i, j] right[j, q], over j < count."""
    for i in range(len(left)):
        for q in range(out.shape[1]):
            total = 0.0
            for j in range(count):
                total += left[i, j] * right[j, q]
            out[i, q] = total


@kernel_part
def _multiply_wide(left: Floats, count: int, right: Floats, out: Floats) -> None:
    """The same, in tiles of TILE rows and LANES columns. The last tiles overlap."""
    last, width = len(left) - 1, out.shape[1]
    for lo in range(0, width, LANES):
        column = min(lo, width - LANES)
        for row in range(0, len(left), TILE):
            targets = _places(out, row, last, column)
            factors = _places(left, row, last, 0)
            combine(out, targets, left, factors, count, right, column, _row_length(right))


@kernel_part
def _row_length(matrix: Floats) -> int:
    return matrix.strides[0] // 8


@kernel_part
def _places(matrix: Floats, row: int, last: int, column: int) -> tuple[int, ...]:
    """Where in memory TILE rows of a column are. Past the last row, that one is repeated."""
    step = _row_length(matrix)
    first, end = row * step + column, last * step + column
    return (
        first,
        min(first + step, end),
        min(first + 2 * step, end),
        min(first + 3 * step, end),
        min(first + 4 * step, end),
        min(first + 5 * step, end),
    )


@kernel_part
def invert(a: Floats) -> None:
    """Replace a symmetric positive definite matrix, given by its lower triangle, by its inverse (Gauss–Jordan)."""
    n = len(a)
    for p in range(n):
        pivot = 1 / a[p, p]
        for i in range(p + 1, n):  # only the lower triangle is kept up to date, so complete the pivot's row
            a[p, i] = a[i, p]
        for i in range(n):
            if i != p:
                factor = a[p, i] * pivot
                for j in range(i + 1):
                    a[i, j] -= factor * a[p, j]
        for i in range(n):
            a[i, p] = a[p, i] = a[p, i] * pivot
        a[p, p] = -pivot
    for i in range(n):  # it now holds the negated inverse
        for j in range(i + 1):
            a[i, j] = a[j, i] = -a[i, j]
