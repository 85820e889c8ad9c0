"""Gradient recovery as an estimator, at any order k: `estimator: recovery.py:recovery`.

On each element E, a vector polynomial R of degree k is fitted to the solution's gradient Gu, by least squares over E
and the elements that share an edge with it. η(E) is the energy norm of R − Gu on E.

Where A jumps, so does the true gradient. The fit leaves out the element beyond such an edge, and the jump of the flux
counts in its place.
"""

from typing import Any

import numpy as np

Array = np.typing.NDArray[Any]
JUMP = 0.01  # the share by which A must differ across an edge


def recovery(solution: Any) -> Array:
    ends, beside = solution.edges
    ends, beside = ends[beside[:, 1] >= 0], beside[beside[:, 1] >= 0]
    a, b = solution.mesh.points[ends.T]
    left, right = (solution.coefficients(*(a + b).T / 2, side)[0] for side in beside.T)
    is_jump = np.abs(left - right).max(axis=(0, 1)) > JUMP * np.trace(left + right) / 4
    on_edges = flux_jumps(solution, a[is_jump], b[is_jump], beside[is_jump])
    at_jumps = np.bincount(beside[is_jump].ravel(), np.repeat(on_edges / 2, 2), solution.mesh.n_elements)
    return misfits(solution, beside[~is_jump]) + at_jumps


def misfits(solution: Any, neighbours: Array) -> Array:
    """∫ A(R − Gu)·(R − Gu) on each element. `neighbours` has a row for each pair that is fitted together."""
    mesh, k = solution.mesh, solution.order
    t, w = gauss(k + 1)
    s, t, weights = np.repeat(t, k + 1), np.outer(1 - t, t).ravel(), 2 * np.outer(w * (1 - t), w).ravel()
    corners = mesh.points[mesh.triangles]
    points = np.column_stack([1 - s - t, s, t]) @ corners  # by element, point and coordinate
    inverse = np.linalg.inv(corners[:, 1:] - corners[:, :1])

    def monomials(elements: Array, at: Array) -> Array:
        x, y = np.moveaxis((at - corners[elements, :1]) @ inverse[elements] - 1 / 3, -1, 0)
        return np.stack([x**i * y**j for i in range(k + 1) for j in range(k + 1 - i)], axis=-1)

    # The unknown is R − Gu, with E's Gu extended over its neighbours. So rounding is small beside the error.
    every = np.arange(mesh.n_elements)
    own = monomials(every[:1], points[:1])[0]  # the same on each element
    normal = np.tile(own.T * weights @ own, (mesh.n_elements, 1, 1))
    right_side = np.zeros((mesh.n_elements, own.shape[1], 2))
    for here, there in (neighbours.T, neighbours.T[::-1]):
        basis = monomials(here, points[there])
        weighted = basis.transpose(0, 2, 1) * weights
        difference = gradient(solution, there, points[there]) - gradient(solution, here, points[there])
        np.add.at(normal, here, weighted @ basis)
        np.add.at(right_side, here, weighted @ difference)
    error = own @ np.linalg.solve(normal, right_side)
    return mesh.areas * np.einsum("eqi,ijeq,eqj,q->e", error, diffusion(solution, every, points), error, weights)


def flux_jumps(solution: Any, a: Array, b: Array, beside: Array) -> Array:
    """(|e|/k)² times the mean of [A Gu·n]² / (A n·n, summed over both sides), on each edge e from a to b."""
    t, weights = gauss(solution.order + 1)
    points = a[:, None] + t[:, None] * (b - a)[:, None]
    length = np.hypot(*(b - a).T)
    n = (b - a)[:, ::-1] * [1, -1] / length[:, None]
    jump = stiffness = 0
    for sign, side in zip((1, -1), beside.T, strict=True):
        conormal = np.einsum("ijeq,ej->eqi", diffusion(solution, side, points), n)
        jump += sign * (conormal * gradient(solution, side, points)).sum(axis=-1)
        stiffness += (conormal * n[:, None]).sum(axis=-1)
    return (length / solution.order) ** 2 * (jump**2 / stiffness @ weights)


def gauss(count: int) -> tuple[Array, Array]:
    """Gauss's points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def gradient(solution: Any, elements: Array, points: Array) -> Array:
    """Each element's Gu at its row of points, which may lie outside it."""
    return np.moveaxis(solution.gradient(points[..., 0], points[..., 1], elements[:, None]), 0, -1)


def diffusion(solution: Any, elements: Array, points: Array) -> Array:
    return solution.coefficients(points[..., 0], points[..., 1], elements[:, None])[0]
