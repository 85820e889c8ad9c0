"""A multigrid V-cycle, for unknowns at nodes that each have two parents.

The next coarser grid drops each node that is no other node's parent. The prolongation P gives such a node the mean of
its own two, and the coarse matrix is PᵀBP. Fixed nodes stay in the matrices, with a zero in place of their inverse
diagonal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .direct import factorize
from .sparse import Matrix, Rows, add, add_diagonal, build, turn_and_multiply

COARSEST = 400  # nodes
LEAST_SHRINKING = 0.1  # a grid that drops a smaller share of the nodes would spoil the linear cost
MOST_FACTORED = 10_000  # a larger last grid comes from a large first mesh, and gets algebraic multigrid


class Grid(NamedTuple):
    matrix: Matrix
    inverse: Floats  # of the diagonal
    below: Ints  # each node's two parents on the next grid; a node that is kept is both of them
    correction: Floats
    scratch: Floats
    coarse_residual: Floats


class Multigrid:
    slack_share = 0.0

    def __init__(self, matrix: Matrix, parents: Ints, is_free: Bools) -> None:
        self._matrix = matrix
        self.least_diagonal = float(matrix.diagonal.min())
        self.grids: list[Grid] = []
        while (n := len(parents)) > COARSEST:
            below, coarse_parents = np.empty((n, 2), np.uint32), np.empty((n, 2), np.uint32)
            coarse_free = np.empty(n, bool)
            m = _coarsen(parents, is_free, np.zeros(n, np.uint32), below, coarse_parents, coarse_free)
            if m > (1 - LEAST_SHRINKING) * n:
                break
            self.grids.append(Grid(matrix, is_free / matrix.diagonal, below, np.empty(n), np.empty(n), np.empty(m)))
            matrix, parents, is_free = _coarse_matrix(matrix, below, m), coarse_parents[:m], coarse_free[:m]
        self._free = np.flatnonzero(is_free)
        self._solve_last = (factorize if len(self._free) <= MOST_FACTORED else _algebraic)(matrix, self._free)

    def times(self, u: Floats) -> Floats:
        return self._matrix.times(u)

    def relax(self, u: Floats, residual: Floats, slack: float) -> None:
        """The cycle does all."""

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        return turn_and_multiply(self._matrix, z, beta, p, product)

    def __call__(self, residual: Floats, slack: float = 0) -> tuple[Floats, float]:
        """The correction z, valid until the next call, and residual · z."""
        residuals = [residual, *(grid.coarse_residual for grid in self.grids)]
        for grid, right_side in zip(self.grids, residuals, strict=False):
            _smooth_and_restrict(grid, right_side)
        z = np.zeros(len(residuals[-1]))
        z[self._free] = self._solve_last(residuals[-1][self._free])
        product = float((z * residuals[-1]).sum())
        for grid, right_side in zip(self.grids[::-1], residuals[-2::-1], strict=True):
            product = _prolong_and_smooth(grid, right_side, z)
            z = grid.correction
        return z, product


def _algebraic(matrix: Matrix, free: Ints) -> Callable[[Floats], Floats]:
    from pyamg import ruge_stuben_solver

    strength = ("classical", {"theta": 0.25, "norm": "min"})
    splitting = ("RS", {"second_pass": True})  # without it, a rough A takes up to ten times the steps
    solver = ruge_stuben_solver(matrix.restricted(free), strength, splitting, max_coarse=COARSEST, coarse_solver="splu")
    return solver.aspreconditioner().matvec


def _coarse_matrix(fine: Matrix, below: Ints, n: int) -> Matrix:
    return build(n, 4 * len(fine.value) + len(below), lambda rows: _add_galerkin_product(rows, fine, below))


@kernel
def _coarsen(parents: Ints, is_free: Bools, number: Ints, below: Ints, coarse_parents: Ints, coarse_free: Bools) -> int:
    """Keep the nodes that are parents, number them, and return their count. `number` is scratch, and starts at 0."""
    n = len(parents)
    for i in range(n):
        number[parents[i, 0]] = number[parents[i, 1]] = 1
    kept = 0
    for i in range(n):  # 2 * (number on the next grid) + (whether the node is kept)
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
    """PᵀBP is C + Cᵀ, where C takes the lower triangle and half the diagonal of B."""
    used = 0
    for i in range(len(below)):
        a, b = below[i, 0], below[i, 1]
        share = 0.5 if a == b else 0.25  # of an entry, for each pair of parents
        # Most of a row lands on its own parents a and b, so that part is summed first.
        to_a = to_b = share * fine.diagonal[i] * (1 if a == b else 0.5)
        for k in range(fine.start[i], fine.start[i + 1]):
            c, d = below[fine.column[k], 0], below[fine.column[k], 1]
            value = share * fine.value[k]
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
def _smooth_and_restrict(grid: Grid, right_side: Floats) -> None:
    """With B = L + D + Lᵀ: z = (D + L)⁻¹ r, and the coarse residual Pᵀ(r − Bz) = −PᵀLᵀz."""
    start, column, value, _ = grid.matrix
    z, residual, coarse = grid.correction, grid.scratch, grid.coarse_residual
    for i in range(len(z)):
        rest = right_side[i]
        for k in range(start[i], start[i + 1]):
            rest -= value[k] * z[column[k]]
        z[i] = here = rest * grid.inverse[i]
        residual[i] = 0.0
        for k in range(start[i], start[i + 1]):
            residual[column[k]] -= value[k] * here
    for i in range(len(coarse)):
        coarse[i] = 0.0
    for i in range(len(z)):
        coarse[grid.below[i, 0]] += residual[i] / 2
        coarse[grid.below[i, 1]] += residual[i] / 2


@kernel
def _prolong_and_smooth(grid: Grid, right_side: Floats, coarse: Floats) -> float:
    """z = (D + Lᵀ)⁻¹ (r − L (z + P coarse)). Return r · z."""
    start, column, value, _ = grid.matrix
    z, pending = grid.correction, grid.scratch
    for i in range(len(z)):
        z[i] += (coarse[grid.below[i, 0]] + coarse[grid.below[i, 1]]) / 2
        pending[i] = right_side[i]
    product = 0.0
    for i in range(len(z) - 1, -1, -1):
        known = 0.0
        for k in range(start[i], start[i + 1]):
            known += value[k] * z[column[k]]
        z[i] = here = (pending[i] - known) * grid.inverse[i]
        for k in range(start[i], start[i + 1]):
            pending[column[k]] -= value[k] * here
        product += right_side[i] * here
    return product
