"""Small dense products. Unlike BLAS, they start no threads, and their sums have one order on every processor."""

import numpy as np

from .arrays import Floats
from .compiled import kernel


def times(rows: Floats, table: Floats) -> Floats:
    """rows @ table, for any number of leading axes."""
    flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    out = np.empty((len(flat), table.shape[1]))
    multiply(flat, len(flat), table, len(table), table.shape[1], out)
    return out.reshape(*rows.shape[:-1], table.shape[1])


@kernel
def multiply(rows: Floats, n: int, table: Floats, m: int, width: int, out: Floats) -> None:
    """out[:n, :width] = rows[:n, :m] @ table[:m, :width], two rows and four terms at a time. Zeros are skipped."""
    for e in range(0, n, 2):
        f = min(e + 1, n - 1)
        for q in range(width):
            out[e, q] = out[f, q] = 0.0
        for j0 in range(0, m, 4):
            j1, j2, j3 = min(j0 + 1, m - 1), min(j0 + 2, m - 1), min(j0 + 3, m - 1)
            a0, a1, a2, a3 = rows[e, j0], rows[e, j1] * (j1 > j0), rows[e, j2] * (j2 > j1), rows[e, j3] * (j3 > j2)
            b0, b1, b2, b3 = rows[f, j0], rows[f, j1] * (j1 > j0), rows[f, j2] * (j2 > j1), rows[f, j3] * (j3 > j2)
            if f > e and (b0 != 0 or b1 != 0 or b2 != 0 or b3 != 0):
                for q in range(width):
                    t0, t1, t2, t3 = table[j0, q], table[j1, q], table[j2, q], table[j3, q]
                    out[e, q] += (a0 * t0 + a1 * t1) + (a2 * t2 + a3 * t3)
                    out[f, q] += (b0 * t0 + b1 * t1) + (b2 * t2 + b3 * t3)
            elif a0 != 0 or a1 != 0 or a2 != 0 or a3 != 0:
                for q in range(width):
                    out[e, q] += (a0 * table[j0, q] + a1 * table[j1, q]) + (a2 * table[j2, q] + a3 * table[j3, q])
