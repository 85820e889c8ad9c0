"""Polynomials on a segment and on a triangle, in orthonormal bases that go up by degree.

Norms are means. So the first coefficient is the polynomial's mean, and ‖p‖² is the length or area of the domain times
the sum of the squared coefficients.

A point of a triangle with the corners v₀, v₁ and v₂ has the reference coordinates (ξ, η) if it is
v₀ + ξ (v₁ − v₀) + η (v₂ − v₀). Side s runs from corner s to the next.
"""

from functools import cache

import numpy as np

from .arrays import Floats, cross
from .compiled import kernel, kernel_part
from .dense import multiply
from .quadrature import Rule, gauss, rule_for

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
NORMALS = np.array([[0.0, -1.0], [1.0, 1.0], [-1.0, 0.0]])  # of the sides: outward, times the length


def legendre(degree: int, t: Floats) -> Floats:
    """Legendre's basis ℓ_0 … ℓ_degree on (0, 1), along a new first axis."""
    values, x = np.ones((degree + 1, *t.shape)), 2 * t - 1
    for j in range(1, degree + 1):
        values[j] = (2 - 1 / j) * x * values[j - 1] - (1 - 1 / j) * values[j - 2]
    return (values.T * np.sqrt(2 * np.arange(degree + 1) + 1)).T


def terms(degree: int) -> int:
    """How many coefficients a polynomial on a triangle has."""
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


@cache
def basis_at_rule(order: int) -> Floats:
    """The basis of degree `order` at the points of that order's rule."""
    return basis(order, rule_for(order).coordinates)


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


def from_reference(vertices: Floats, points: Floats) -> Floats:
    """x and y of shape (2, n, q), for (ξ, η) of that shape or of shape (2, q), in triangles of shape (n, 3, 2)."""
    origin, first, second = vertices.transpose(1, 2, 0)[..., None]
    return origin + (points[0] * (first - origin) + points[1] * (second - origin))


def to_reference(vertices: Floats, points: Floats) -> Floats:
    """(ξ, η) of shape (2, n, q), for points of that shape in triangles of shape (n, 3, 2)."""
    first, second = (vertices[:, k, None] - vertices[:, 0, None] for k in (1, 2))
    offset = np.moveaxis(points, 0, -1) - vertices[:, 0, None]
    return np.array([cross(offset, second), cross(first, offset)]) / cross(first, second)


def values_at(polynomials: Floats, degree: int, points: Floats) -> Floats:
    """Polynomials of shape (n, functions, terms) at points (ξ, η), as (functions, n, q).

    The points have the shape (2, n, q), or (2, q) if they are the same in all n triangles.
    """
    if points.ndim == 2:
        return tabulated(polynomials, basis(degree, points))
    values = np.zeros((polynomials.shape[1], *points.shape[1:]))
    _sum_terms(np.ascontiguousarray(polynomials), basis(degree, points), values)
    return values


def tabulated(polynomials: Floats, table: Floats) -> Floats:
    """The same, from a table of the basis at q points. Neither array may be a transposed one."""
    values = np.empty((polynomials.shape[1], len(polynomials), table.shape[1]))
    for function, out in enumerate(values):
        multiply(polynomials[:, function], table, out)
    return values


@kernel
def _sum_terms(polynomials: Floats, basis_values: Floats, values: Floats) -> None:
    """values[f, e, q] += Σ_j polynomials[e, f, j] basis_values[j, e, q]."""
    for e in range(len(polynomials)):
        for function in range(len(values)):
            for j in range(len(basis_values)):
                coefficient = polynomials[e, function, j]
                if coefficient != 0:
                    for q in range(values.shape[2]):
                        values[function, e, q] += coefficient * basis_values[j, e, q]


@kernel
def _dubiner(degree: int, xi: Floats, eta: Floats, out: Floats) -> None:
    """p_ab = √((2a + 1)(a + b + 1)) (1 − η)^a P_a(2ξ/(1 − η) − 1) P_b^(2a+1, 0)(2η − 1), for a + b ≤ degree.

    P_a is Legendre's polynomial, and P_b^(α, 0) is Jacobi's. out[0] must hold p_00 = 1.
    """
    for a in range(degree + 1):
        if a:
            _raise_a(a, xi, eta, out)
        for b in range(1, degree + 1 - a):
            _raise_b(a, b, eta, out)
    for a in range(degree + 1):
        for b in range(degree + 1 - a):
            values, norm = out[_term(a, b)], np.sqrt((2 * a + 1) * (a + b + 1))
            for q in range(len(values)):
                values[q] *= norm


@kernel_part
def _term(a: int, b: int) -> int:
    """The place of p_ab in the basis."""
    return (a + b) * (a + b + 1) // 2 + b


@kernel_part
def _raise_a(a: int, xi: Floats, eta: Floats, out: Floats) -> None:
    """Legendre's recurrence, a P_a(x) = (2a − 1) x P_{a−1}(x) − (a − 1) P_{a−2}(x), times (1 − η)^a."""
    new, last, before = out[_term(a, 0)], out[_term(a - 1, 0)], out[_term(max(a - 2, 0), 0)]
    up, back = (2 * a - 1) / a, (a - 1) / a
    for q in range(len(xi)):
        rest = 1 - eta[q]
        new[q] = up * (2 * xi[q] - rest) * last[q] - back * rest * rest * before[q]


@kernel_part
def _raise_b(a: int, b: int, eta: Floats, out: Floats) -> None:
    """Jacobi's recurrence, P_b(x) = (up x + shift) P_{b−1}(x) − back P_{b−2}(x)."""
    new, last, before = out[_term(a, b)], out[_term(a, b - 1)], out[_term(a, max(b - 2, 0))]
    alpha = 2 * a + 1
    s = 2 * b + alpha
    scale = 1 / (2 * b * (b + alpha) * (s - 2))
    up = (s - 1) * s * (s - 2) * scale
    shift = (s - 1) * alpha * alpha * scale
    back = 2 * (b + alpha - 1) * (b - 1) * s * scale
    for q in range(len(eta)):
        new[q] = (up * (2 * eta[q] - 1) + shift) * last[q] - back * before[q]
