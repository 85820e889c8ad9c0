"""Direct solvers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError
from .sparse import Matrix

MOST_IN_ENVELOPE = 60_000  # entries; up to there, importing and calling SuperLU costs more than it saves


def factorize(matrix: Matrix, free: Ints) -> Callable[[Floats], Floats]:
    """A solver for the free rows and columns."""
    return _by_envelope(matrix, free) or by_superlu(matrix.restricted(free))


def by_superlu(matrix: Any) -> Callable[[Floats], Floats]:
    """For one of SciPy's, by rows."""
    from scipy.sparse.linalg import splu

    # With its default relaxed supernodes, SuperLU is many times slower on these matrices.
    settings = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 4, "options": {"SymmetricMode": True}}
    try:
        return splu(matrix.T, "MMD_AT_PLUS_A", **settings).solve
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        raise InputError("the matrix is singular in floating point. Reduce the contrast of A, c and gamma.") from None


def _by_envelope(matrix: Matrix, free: Ints) -> Callable[[Floats], Floats] | None:
    """LDLᵀ with each row stored from its first entry on. None if that is large, or a pivot is not positive."""
    number, end = np.full(len(matrix.diagonal), -1), np.empty(len(free), np.int64)
    number[free] = np.arange(len(free))
    size = _measure_rows(matrix, free, number, end)
    if size > MOST_IN_ENVELOPE or not _eliminate(matrix, free, number, end, factor := np.zeros(size)):
        return None

    def solve(right_side: Floats) -> Floats:
        _substitute(end, factor, x := right_side.copy())
        return x

    return solve


@kernel
def _measure_rows(matrix: Matrix, free: Ints, number: Ints, end: Ints) -> int:
    """The entry (i, j) will be at end[i] − i + j."""
    size = 0
    for i in range(len(free)):
        first = i
        for k in range(matrix.start[free[i]], matrix.start[free[i] + 1]):
            if number[matrix.column[k]] >= 0:
                first = min(first, number[matrix.column[k]])
        size += i - first + 1
        end[i] = size - 1
    return size


@kernel
def _eliminate(matrix: Matrix, free: Ints, number: Ints, end: Ints, factor: Floats) -> bool:
    """L_ij D_j = B_ij − Σ_k L_ik D_k L_jk, and D_i = B_ii − Σ_j L_ij² D_j. The diagonal holds 1 / D."""
    for i in range(len(free)):
        row = end[i] - i
        first = end[i - 1] + 1 - row if i else 0
        for k in range(matrix.start[free[i]], matrix.start[free[i] + 1]):
            if number[matrix.column[k]] >= 0:
                factor[row + number[matrix.column[k]]] = matrix.value[k]
        for j in range(first + 1, i):
            lo, total = max(first, end[j - 1] + 1 - end[j] + j), 0.0
            ours, theirs = np.uint64(row + lo), np.uint64(end[j] - j + lo)
            for step in range(np.uint64(j - lo)):
                total += factor[ours + step] * factor[theirs + step]
            factor[row + j] -= total
        pivot = matrix.diagonal[free[i]]
        for j in range(first, i):
            share = factor[row + j] * factor[end[j]]
            pivot -= share * factor[row + j]
            factor[row + j] = share
        if not pivot > 0:
            return False
        factor[end[i]] = 1 / pivot
    return True


@kernel
def _substitute(end: Ints, factor: Floats, x: Floats) -> None:
    """x = L⁻ᵀ D⁻¹ L⁻¹ x."""
    for i in range(1, len(x)):
        total = 0.0
        for back in range(1, end[i] - end[i - 1]):
            total += factor[np.uint64(end[i] - back)] * x[np.uint64(i - back)]
        x[i] -= total
    for i in range(len(x)):
        x[i] *= factor[end[i]]
    for i in range(len(x) - 1, 0, -1):
        known = x[i]
        for back in range(1, end[i] - end[i - 1]):
            x[np.uint64(i - back)] -= factor[np.uint64(end[i] - back)] * known
