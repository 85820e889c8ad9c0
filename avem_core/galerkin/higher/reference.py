"""The modes of the element of order k, and its tables on the reference triangle.

Write v on each whole side, across any hanging nodes, as its linear part plus a series of the bubbles b_j of ../edge.py.
The modes of v are:

    3                   its values at the corners
    3 k                 for each side, its coefficients of b_1 … b_k
    (k − 1)(k − 2)/2    the coefficients in Iv of the inner bubbles, which vanish on all sides

The first two groups are the *outer* modes. Iv is the polynomial with these modes, less each side's b_k, whose degree is
k + 1. Once the outer modes are given, the inner ones stand for the moments of v inside, which Iv shares.

Gv is the L² projection of ∇v onto degree k − 1. The space is defined so that v and Iv have the same moments up to
degree k − 2. So, by parts, for all vectors q of degree k − 1,

    ∫ Gv·q = ∫ ∇Iv·q + ∫_∂E (v − Iv) q·n.

On a side, v − Iv is a series of b_k, b_{k+1}, …, and all but the first are orthogonal to q·n. That is why these modes
are enough. On a side without hanging nodes, v has degree k, and the coefficient of b_k is zero.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...mesh.geometry import Geometry, physical_gradient, triangle
from ...support.arrays import Floats, Ints
from ...support.compiled import anywhere, kernel
from ...support.polynomials import NORMALS, basis, basis_at_rule, derivatives, on_sides, projector, terms
from ...support.quadrature import gauss, lobatto, rule_for
from ..edge import bubble_factors, edge_basis


class Reference(NamedTuple):
    """The shapes are for k = 3, which has 13 modes, 6 terms of degree k − 1, 10 of degree k, and 25 points."""

    polynomials: Floats  # (13, 6 + 6 + 10): from modes to the coefficients of Gv along ξ, of Gv along η, and of Iv
    forms: Floats  # (6 × 4, 91): from those of Â and ĉ to the lower triangle of the modes' matrix; see `_forms`
    load: Floats  # (6, 13): from those of f to the mean of f Iv for each mode
    side_modes: Ints  # (3, 4): for each side, the modes that stand for its basis of ../edge.py
    weights: Floats  # (25,): of the rule
    at_points: Floats  # (10, 25): the basis at its points
    to_coefficients: Floats  # (25, 6): from values at those points to their L² projection onto degree k − 1
    slopes: Floats  # (6, 3 + 3): from the coefficients of degree k − 1 to those of ∂ξ and of ∂η
    lobatto: Floats  # (2, 3 × 4): ξ and η of each side's Gauss–Lobatto points
    at_side_points: Floats  # (6, 3 × 5): the basis at each side's Gauss points


@anywhere
def count_outer(k: int) -> int:
    return 3 + 3 * k


@anywhere
def count_inner(k: int) -> int:
    return (k - 1) * (k - 2) // 2


@anywhere
def side_mode(k: int, side: Any, j: Any) -> Any:
    """The number of the mode for b_j on a side. Corner i has the number i, and the inner modes come last."""
    return 2 + k * side + j


@cache
def reference(k: int) -> Reference:
    value = _interpolants(k)
    gradient = _gradients(k, value)
    at_points, to_coefficients = basis_at_rule(k), projector(k - 1, rule_for(k))
    value_at, gradient_at = value @ at_points, gradient @ at_points[: terms(k - 1)]
    return Reference(
        polynomials=np.hstack([*gradient, value]).copy(),
        forms=_forms(value_at, gradient_at, to_coefficients),
        load=(value_at @ to_coefficients).T.copy(),
        side_modes=np.array([[s, (s + 1) % 3, *side_mode(k, s, np.arange(1, k))] for s in range(3)]),
        weights=rule_for(k).weights,
        at_points=at_points,
        to_coefficients=to_coefficients,
        slopes=np.hstack([*derivatives(k - 1)[:, :, : terms(k - 2)]]).copy(),
        lobatto=on_sides(lobatto(k + 1)),
        at_side_points=basis(k - 1, on_sides(gauss(k + 2)[0])),
    )


def _interpolants(k: int) -> Floats:
    """The coefficients of Iv, for each v that has one mode 1 and the others 0."""
    rule = rule_for(k)
    hats = np.vstack([1 - rule.coordinates.sum(axis=0), rule.coordinates])  # the barycentric coordinates
    at_points = [hats]
    for start, end in zip(hats, np.roll(hats, -1, axis=0), strict=True):
        at_points.append(start * end * bubble_factors(k - 1, (1 + end - start) / 2))  # b_j there, 0 on the other sides
        at_points.append(np.zeros((1, len(rule.weights))))  # I leaves b_k out
    at_points.append(hats.prod(axis=0) * basis(k - 3, rule.coordinates))
    return np.vstack(at_points) @ projector(k, rule)


def _gradients(k: int, value: Floats) -> Floats:
    """Likewise those of Gv, along ξ and along η: ∇Iv, and for b_k the term on the boundary."""
    t, weights = gauss(k + 2)
    gradient = (value @ derivatives(k))[:, :, : terms(k - 1)]
    b_k = edge_basis(k + 1, t)[-1]
    moments = basis(k - 1, on_sides(t)).reshape(terms(k - 1), 3, -1) @ (weights * b_k)
    gradient[:, side_mode(k, np.arange(3), k)] = 2 * NORMALS.T[:, :, None] * moments.T  # the triangle's area is ½
    return gradient


def _forms(value: Floats, gradient: Floats, to_coefficients: Floats) -> Floats:
    """The mean of Â Gv·Gw + ĉ Iv Iw is linear in the coefficients of Â and ĉ, and this is that map.

    For each term p of the basis it has four rows, for Â_ξξ, Â_ξη, Â_ηη and ĉ. They hold the means of p G_ξv G_ξw,
    of p (G_ξv G_ηw + G_ηv G_ξw), of p G_ηv G_ηw and of p Iv Iw, for the pairs of modes v and w in the lower triangle.
    """
    (G_xi, G_eta), (v, w) = gradient, np.tril_indices(len(value))
    products = [G_xi[v] * G_xi[w], G_xi[v] * G_eta[w] + G_eta[v] * G_xi[w], G_eta[v] * G_eta[w], value[v] * value[w]]
    means = np.array(products) @ to_coefficients  # the basis is orthonormal, so a coefficient is the mean of p times it
    return np.moveaxis(means, -1, 0).reshape(-1, len(v)).copy()


@anywhere
def in_lower_triangle(v: Any, w: Any) -> Any:
    """The position of the modes v ≥ w in a row of `forms`."""
    return v * (v + 1) // 2 + w


@kernel
def to_physical(geometry: Geometry, first: int, n_terms: int, vectors: Floats) -> None:
    """In place, for the elements from `first` on: from the coefficients along ξ and along η to those along x and y."""
    for row in range(len(vectors)):
        E = triangle(geometry, first + row)
        one, other = vectors[row], vectors[row, n_terms:]
        for j in range(n_terms):
            one[j], other[j] = physical_gradient(E, one[j], other[j])
