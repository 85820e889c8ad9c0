"""Quadrature rules on a triangle and on a segment. Their weights sum to 1."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .compiled import kernel


class Rule(NamedTuple):
    coordinates: Floats  # of shape (2, points): the reference coordinates ξ and η
    weights: Floats

    def points(self, vertices: Floats) -> Floats:
        """x and y, each of shape (triangles, points)."""
        points = np.empty((2, len(vertices), len(self.weights)))
        _place(np.ascontiguousarray(vertices), self.coordinates, points)
        return points


@kernel
def _place(vertices: Floats, reference: Floats, points: Floats) -> None:
    """x = v₀ + ξ (v₁ − v₀) + η (v₂ − v₀)."""
    for axis in range(2):
        for e in range(len(vertices)):
            origin = vertices[e, 0, axis]
            first, second = vertices[e, 1, axis] - origin, vertices[e, 2, axis] - origin
            for q in range(reference.shape[1]):
                points[axis, e, q] = origin + (reference[0, q] * first + reference[1, q] * second)


@cache
def gauss(n: int) -> tuple[Floats, Floats]:
    """Gauss–Legendre points and weights on (0, 1)."""
    points, weights = np.polynomial.legendre.leggauss(n)
    return (points + 1) / 2, weights / 2


@cache
def lobatto(n: int) -> Floats:
    """Gauss–Lobatto points on [0, 1]."""
    return np.concatenate([[0], (np.real(np.polynomial.Legendre.basis(n - 1).deriv().roots()) + 1) / 2, [1]])


def _seven_points() -> Rule:
    """Radon's symmetric rule of degree 5."""
    points, weights = [(1 / 3, 1 / 3)], [9 / 40]
    for root in (-(15**0.5), 15**0.5):
        a = (6 + root) / 21
        points += [(a, a), (a, 1 - 2 * a), (1 - 2 * a, a)]
        weights += 3 * [(155 + root) / 1200]
    return Rule(np.array(points).T.copy(), np.array(weights))


def _four_points() -> Rule:
    """Of degree 3, with positive weights: Gauss–Jacobi along the rays from corner 0, and Gauss across them."""
    scale, across = (6 + np.array([-1, 1]) * 6**0.5) / 10, gauss(2)[0]
    return _along_rays(scale, (9 + np.array([-1, 1]) * 6**0.5) / 18, across, np.full(2, 0.5))


def _along_rays(scale: Floats, scale_weights: Floats, across: Floats, across_weights: Floats) -> Rule:
    weights = np.outer(scale_weights, across_weights).ravel()
    return Rule(np.array([np.outer(scale, share).ravel() for share in (1 - across, across)]), weights / weights.sum())


SEVEN_POINTS, FOUR_POINTS = _seven_points(), _four_points()


@cache
def rule_for(order: int) -> Rule:
    """Of degree 2 × order + 3. Past order 1 it is Gauss–Jacobi along the rays from corner 0, and Gauss across them."""
    if order == 1:
        return SEVEN_POINTS
    j = np.arange(order + 2)
    jacobi = np.diag(1 / ((2 * j + 1) * (2 * j + 3))) + np.diag(np.sqrt(j * (j + 1))[1:] / (2 * j[1:] + 1), -1)
    roots, vectors = np.linalg.eigh(jacobi)
    return _along_rays((roots + 1) / 2, vectors[0] ** 2, *gauss(order + 2))


@cache
def toward_zero() -> tuple[Floats, Floats]:
    """A rule on (0, 1) for powers of t, down to 10⁻⁵⁶: the trapezoid rule in u, where −ln t = exp(u − exp(−u)) / 5."""
    step = 0.35
    u = np.log(5 * 128) - step * np.arange(27)
    s = np.exp(u - np.exp(-u)) / 5
    return np.exp(-s), step * np.exp(-s) * s * (1 + np.exp(-u))


@cache
def graded() -> Rule:
    """For powers of the distance to corner 0."""
    scale, weights = toward_zero()
    return _along_rays(scale, scale * weights, *gauss(12))


def graded_to_side(n: int) -> Rule:
    """For powers of the distance to the side from corner 0 to corner 1, with n points along it."""
    (eta, to_side), (along, weights) = toward_zero(), gauss(n)
    weights = np.outer((1 - eta) * to_side, weights).ravel()
    return Rule(np.array([np.outer(1 - eta, along).ravel(), np.repeat(eta, n)]), weights / weights.sum())


@lru_cache(32)
def centroids(bisections: int) -> Rule:
    """The centroids of a triangle's descendants after some uniform bisections, in tree order."""
    corners = np.array([[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]])
    for _ in range(bisections):
        v, a, b = corners.swapaxes(0, 1)
        corners = np.stack([(a + b) / 2, v, a, (a + b) / 2, b, v], axis=1).reshape(-1, 3, 2)
    return Rule(corners.mean(axis=1).T.copy(), np.full(len(corners), 1 / len(corners)))
