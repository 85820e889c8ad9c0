"""A multigrid V-cycle on the hierarchy of the nodes' parents.

One level down drops each node that is no other node's parent; it becomes the mean of its own two. The coarse matrix is
PᵀAP. Dirichlet nodes stay in the matrices, with a zero in place of their inverse diagonal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .direct import factorize
from .sparse import Matrix, Rows, add, add_diagonal, build, multiply

COARSEST = 400  # nodes
LEAST_SHRINKING = 0.1  # a level that drops a smaller share of the nodes would spoil the linear cost
MOST_FACTORED = 10_000  # a larger last level comes from a large first mesh, and gets algebraic multigrid


class Level(NamedTuple):
    matrix: Matrix
    inverse: Floats  # of the diagonal
    below: Ints  # each node's two parents on the next level; a node that is kept is both of them
    correction: Floats
    scratch: Floats
    coarse_residual: Floats


class Multigrid:
    slack = 0.0

    def __init__(self, matrix: Matrix, parents: Ints, is_free: Bools) -> None:
        self._matrix, self.size, self.least_diagonal = matrix, len(parents), float(matrix.diagonal.min())
        self.levels: list[Level] = []
        while (n := len(parents)) > COARSEST:
            below, coarse_parents = np.empty((n, 2), np.uint32), np.empty((n, 2), np.uint32)
            coarse_free = np.empty(n, bool)
            m = _coarsen(parents, is_free, np.zeros(n, np.uint32), below, coarse_parents, coarse_free)
            if m > (1 - LEAST_SHRINKING) * n:
                break
            self.levels.append(Level(matrix, is_free / matrix.diagonal, below, np.empty(n), np.empty(n), np.empty(m)))
            matrix, parents, is_free = _coarse_matrix(matrix, below, m), coarse_parents[:m], coarse_free[:m]
        self._free = np.flatnonzero(is_free)
        self._solve_last = (factorize if len(self._free) <= MOST_FACTORED else _algebraic)(matrix, self._free)

    def times(self, u: Floats) -> Floats:
        return self._matrix.times(u)

    def relax(self, u: Floats, residual: Floats, slack: float) -> None:
        """The cycle does all."""

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        return multiply(self._matrix, z, beta, p, product)

    def __call__(self, residual: Floats, slack: float = 0) -> tuple[Floats, float]:
        """The correction z, valid until the next call, and residual · z."""
        residuals = [residual, *(level.coarse_residual for level in self.levels)]
        for level, right_side in zip(self.levels, residuals, strict=False):
            _smooth_and_restrict(level, right_side)
        z = np.zeros(len(residuals[-1]))
        z[self._free] = self._solve_last(residuals[-1][self._free])
        product = float((z * residuals[-1]).sum())
        for level, right_side in zip(self.levels[::-1], residuals[-2::-1], strict=True):
            product, z = _prolong_and_smooth(level, right_side, z), level.correction
        return z, product


def _algebraic(matrix: Matrix, free: Ints) -> Callable[[Floats], Floats]:
    from pyamg import ruge_stuben_solver

    strength = ("classical", {"theta": 0.25, "norm": "min"})
    solver = ruge_stuben_solver(matrix.restricted(free), strength=strength, max_coarse=COARSEST, coarse_solver="splu")
    return solver.aspreconditioner().matvec


def _coarse_matrix(fine: Matrix, below: Ints, n: int) -> Matrix:
    return build(n, 4 * len(fine.value) + len(below), lambda rows: _add_galerkin_product(rows, fine, below))


@kernel
def _coarsen(parents: Ints, is_free: Bools, number: Ints, below: Ints, coarse_parents: Ints, coarse_free: Bools) -> int:
    """Keep the nodes that are parents, number them, and return how many there are."""
    n = len(parents)
    for i in range(n):
        number[parents[i, 0]] = number[parents[i, 1]] = 1
    kept = 0
    for i in range(n):  # 2 * (number on the next level) + (whether the node is kept)
        is_kept = number[i]
        number[i] = 2 * kept + is_kept
        kept += is_kept
    for i in range(n):  # no branch: a dropped node writes to the place of the next kept one, which then writes over it
        own, is_kept = number[i] >> 1, number[i] & 1
        a, b = number[parents[i, 0]] >> 1, number[parents[i, 1]] >> 1
        below[i, 0], below[i, 1] = a + is_kept * (own - a), b + is_kept * (own - b)
        coarse_parents[own, 0], coarse_parents[own, 1], coarse_free[own] = a, b, is_free[i]
    return kept


@kernel
def _add_galerkin_product(rows: Rows, fine: Matrix, below: Ints) -> int:
    """PᵀAP is C + Cᵀ, where C takes the lower triangle and half the diagonal of A."""
    used = 0
    for i in range(len(below)):
        a, b = below[i, 0], below[i, 1]
        share = 0.5 if a == b else 0.25  # of an entry, for each pair of parents
        to_a = to_b = (
            share * fine.diagonal[i] * (1 if a == b else 0.5)
        )  # most of a row lands on a and b: sum that first
        for k in range(fine.start[i], fine.start[i + 1]):
            c, d, value = below[fine.column[k], 0], below[fine.column[k], 1], share * fine.value[k]
            to_a += value * ((c == a) + (d == a))
            to_b += value * ((c == b) + (d == b))
            for other, weight in ((c, (c != d) * value), (d, value + (c == d) * value)):
                if (other != a) & (other != b) & (weight != 0) & (max(other, a, b) >= rows.lo):
                    used = add(rows, used, a, other, weight)
                    if a != b:
                        used = add(rows, used, b, other, weight)
        add_diagonal(rows, a, 2 * to_a)
        if a != b:
            add_diagonal(rows, b, 2 * to_b)
            used = add(rows, used, a, b, to_a + to_b)
    return used


@kernel
def _smooth_and_restrict(level: Level, right_side: Floats) -> None:
    """With A = L + D + Lᵀ: z = (D + L)⁻¹ r, and the coarse residual Pᵀ(r − Az) = −PᵀLᵀz."""
    start, column, value, _ = level.matrix
    z, residual, coarse = level.correction, level.scratch, level.coarse_residual
    for i in range(len(z)):
        rest = right_side[i]
        for k in range(start[i], start[i + 1]):
            rest -= value[k] * z[column[k]]
        z[i] = here = rest * level.inverse[i]
        residual[i] = 0.0
        for k in range(start[i], start[i + 1]):
            residual[column[k]] -= value[k] * here
    for i in range(len(coarse)):
        coarse[i] = 0.0
    for i in range(len(z)):
        coarse[level.below[i, 0]] += residual[i] / 2
        coarse[level.below[i, 1]] += residual[i] / 2


@kernel
def _prolong_and_smooth(level: Level, right_side: Floats, coarse: Floats) -> float:
    """z = (D + Lᵀ)⁻¹ (r − L (z + P coarse)). Return r · z."""
    start, column, value, _ = level.matrix
    z, pending = level.correction, level.scratch
    for i in range(len(z)):
        z[i] += (coarse[level.below[i, 0]] + coarse[level.below[i, 1]]) / 2
        pending[i] = right_side[i]
    product = 0.0
    for i in range(len(z) - 1, -1, -1):
        known = 0.0
        for k in range(start[i], start[i + 1]):
            known += value[k] * z[column[k]]
        z[i] = here = (pending[i] - known) * level.inverse[i]
        for k in range(start[i], start[i + 1]):
            pending[column[k]] -= value[k] * here
        product += right_side[i] * here
    return product
