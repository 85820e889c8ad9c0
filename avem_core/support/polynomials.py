"""Polynomials on a segment and on a triangle, in orthonormal bases that go up by degree.

Norms are means, so the first coefficient is the polynomial's mean, and ‖p‖² is the size of the domain times the sum
of the squared coefficients. A point of a triangle is (ξ, η), the shares of its corners 1 and 2. Side s runs from
corner s to the next.
"""

from functools import cache

import numpy as np

from .arrays import Floats, cross
from .compiled import kernel
from .dense import times
from .quadrature import Rule, gauss, rule_for

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
NORMALS = np.array([[0.0, -1.0], [1.0, 1.0], [-1.0, 0.0]])  # of the sides: outward, times the length


def legendre(degree: int, t: Floats) -> Floats:
    """The basis on (0, 1), along a new first axis."""
    values, x = np.ones((degree + 1, *t.shape)), 2 * t - 1
    for j in range(1, degree + 1):
        values[j] = (2 - 1 / j) * x * values[j - 1] - (1 - 1 / j) * values[j - 2]
    return (values.T * np.sqrt(2 * np.arange(degree + 1) + 1)).T


def terms(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def basis(degree: int, points: Floats) -> Floats:
    """Dubiner's basis at points of shape (2, ...), along a new first axis."""
    flat = np.ascontiguousarray(points, float).reshape(2, -1)
    values = np.empty((terms(degree), flat.shape[1]))
    values[:1] = 1
    if degree == 1:  # order 1 needs this one, and should not wait for the kernel
        values[1:] = 6**0.5 * (2 * flat[0] + flat[1] - 1), 2**0.5 * (3 * flat[1] - 1)
    elif degree > 1:
        _dubiner(degree, flat[0], flat[1], values)
    return values.reshape(len(values), *points.shape[1:])


def projector(degree: int, rule: Rule) -> Floats:
    """From values at the rule's points to the coefficients of their L² projection."""
    return (basis(degree, rule.coordinates) * rule.weights).T.copy()


def on_sides(t: Floats) -> Floats:
    """The points at the fractions t along the three sides, of shape (2, 3 len(t))."""
    return np.concatenate([t, 1 - t, 0 * t, 0 * t, t, 1 - t]).reshape(2, -1)


@cache
def lattice(degree: int) -> Floats:
    """The points (i, j) / degree with i + j ≤ degree, where i runs fastest."""
    return np.array([(i, j) for j in range(degree + 1) for i in range(degree + 1 - j)]).T / degree


@cache
def interpolator(degree: int) -> Floats:
    """From values on the lattice to coefficients."""
    return np.linalg.inv(basis(degree, lattice(degree))).astype(float)


@cache
def derivatives(degree: int) -> Floats:
    """From coefficients to those of ∂ξ and of ∂η. Against a lower degree, ∫ ∂p q = ∫_∂ p q n."""
    t, weights = gauss(degree + 1)
    values = basis(degree, on_sides(t)).reshape(-1, 3, len(t))
    degrees = np.repeat(np.arange(degree + 1), np.arange(degree + 1) + 1)
    return 2 * np.einsum("isq,jsq,q,sa->aij", values, values, weights, NORMALS) * (degrees[:, None] > degrees)


def restriction(degree: int, corners: Floats) -> Floats:
    """From coefficients to those of the same polynomial on the triangle with these corners."""
    if not degree:
        return np.ones((1, 1))
    rule = rule_for(degree)
    return basis(degree, rule.points(corners[None])[:, 0]) @ projector(degree, rule)


def shares(vertices: Floats, points: Floats) -> Floats:
    """(ξ, η) of shape (2, n, q), for points of that shape in triangles of shape (n, 3, 2)."""
    first, second = (vertices[:, k, None] - vertices[:, 0, None] for k in (1, 2))
    offset = np.moveaxis(points, 0, -1) - vertices[:, 0, None]
    return np.array([cross(offset, second), cross(first, offset)]) / cross(first, second)


def values_at(coefficients: Floats, degree: int, points: Floats) -> Floats:
    """Polynomials of shape (n, functions, terms) at points of shape (2, n, q) or (2, q), as (n, functions, q)."""
    if points.ndim == 2:
        return times(coefficients, basis(degree, points))
    values = np.zeros((*coefficients.shape[:2], points.shape[2]))
    _sum_terms(np.ascontiguousarray(coefficients), basis(degree, points), values)
    return values


@kernel
def _sum_terms(coefficients: Floats, functions: Floats, values: Floats) -> None:
    for e in range(len(values)):
        for f in range(values.shape[1]):
            for j in range(len(functions)):
                coefficient = coefficients[e, f, j]
                if coefficient != 0:
                    for q in range(values.shape[2]):
                        values[e, f, q] += coefficient * functions[j, e, q]


@kernel
def _dubiner(degree: int, xi: Floats, eta: Floats, out: Floats) -> None:
    """p_ab = √((2a + 1)(a + b + 1)) (1 − η)^a P_a(2ξ/(1 − η) − 1) P_b^(2a+1, 0)(2η − 1), by both recurrences."""
    for a in range(degree + 1):
        row = last = before = a * (a + 1) // 2
        if a:
            last, before = row - a, max(row - 2 * a + 1, 0)
            up, back = (2 * a - 1) / a, (a - 1) / a
            for q in range(len(xi)):
                rest = 1 - eta[q]
                out[row, q] = up * (2 * xi[q] - rest) * out[last, q] - back * rest * rest * out[before, q]
        last = before = row
        for b in range(1, degree + 1 - a):
            alpha, s = 2 * a + 1, 2 * (a + b) + 1
            scale = 1 / (2 * b * (b + alpha) * (s - 2))
            up, shift = (s - 1) * s * (s - 2) * scale, (s - 1) * alpha * alpha * scale
            back, row = 2 * (b + alpha - 1) * (b - 1) * s * scale, (a + b) * (a + b + 1) // 2 + b
            for q in range(len(xi)):
                out[row, q] = (up * (2 * eta[q] - 1) + shift) * out[last, q] - back * out[before, q]
            last, before = row, last
    for n in range(degree + 1):
        for b in range(n + 1):
            row, norm = n * (n + 1) // 2 + b, np.sqrt((2 * (n - b) + 1) * (n + 1))
            for q in range(len(xi)):
                out[row, q] *= norm
