"""The element on the reference triangle."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from ...support.arrays import Floats
from ...support.polynomials import NORMALS, basis, derivatives, legendre, on_sides, projector, terms
from ...support.quadrature import gauss, lobatto, rule_for


class Tables(NamedTuple):
    order: int
    terms: int  # of degree k − 1
    outer: int  # the modes that are not inner bubbles
    polynomials: Floats  # from modes to the coefficients of Gv along ξ and η, and of Iv
    forms: Floats  # from the coefficients of A and c, term by term, to the rows of the modes' lower triangle
    load: Floats  # from those of f to its first column
    lobatto: Floats  # the Gauss–Lobatto points of the three sides
    at_lobatto: Floats  # t and the k − 1 bubbles, at an edge's Gauss–Lobatto points but the last
    from_lobatto: Floats  # from the values at all of them to the bubbles
    spikes: Floats  # the bubbles of the function that is 1 at the first of them, and at the last
    at_gauss: Floats  # 1 − t, t and the bubbles, at a side's Gauss points
    legendre: Floats  # up to degree k − 1, at those
    side_weights: Floats
    weights: Floats  # of the rule on the triangle
    # The rest are for `transform`, and multiply from the left.
    to_legendre: Floats  # from values at a side's Gauss points
    values: Floats  # the basis of degree k at the rule's points
    on_sides: Floats  # that of degree k − 1 at the sides' Gauss points
    slopes: Floats  # from its coefficients to those of ∂ξ and then ∂η, which have degree k − 2
    to_coefficients: Floats  # of degree k − 1, from values at the rule's points


def _bubble_factors(k: int, t: Floats) -> Floats:
    """φ_j / t(1 − t) = −ℓ_j′ / j(j + 1), for j = 1 … k."""
    slopes = [Legendre.basis(j, domain=[0, 1]).deriv()(t) * (2 * j + 1) ** 0.5 for j in range(1, k + 1)]
    return np.array([-slope / (j * (j + 1)) for j, slope in enumerate(slopes, 1)])


def _on_edge(k: int, t: Floats) -> Floats:
    return np.vstack([1 - t, t, t * (1 - t) * _bubble_factors(k, t)])


def _modes(k: int) -> tuple[Floats, Floats]:
    """The coefficients of Iv and of Gv for each mode."""
    rule, (t, weights), m = rule_for(k), gauss(k + 2), terms(k - 1)
    shares = np.vstack([1 - rule.coordinates.sum(axis=0), rule.coordinates])
    rows = [np.zeros((1, len(rule.weights))), shares]
    for a, b in zip(shares, np.roll(shares, -1, axis=0), strict=True):
        rows += [a * b * _bubble_factors(k - 1, (1 + b - a) / 2), rows[0]]
    rows.append(shares.prod(axis=0) * basis(k - 3, rule.coordinates))
    value = np.vstack(rows) @ projector(k, rule)
    gradient = (value @ derivatives(k))[:, :, :m]
    # ∫ Gv·q = ∫ ∇Iv·q + ∫_∂E (v − Iv) q·n
    moments = basis(k - 1, on_sides(t)).reshape(m, 3, -1) @ (weights * _on_edge(k, t)[-1])
    gradient[:, 3 + k * np.arange(1, 4)] = 2 * NORMALS.T[:, :, None] * moments.T
    return value, gradient


@cache
def tables(k: int) -> Tables:
    rule, (t, side_weights), m = rule_for(k), gauss(k + 2), terms(k - 1)
    value, gradient = _modes(k)
    values, to_coefficients = basis(k, rule.coordinates), projector(k - 1, rule)
    v, (dx, dy), (i, j) = value @ values, gradient @ values[:m], np.tril_indices(len(value))
    products = [dx[i] * dx[j], dx[i] * dy[j] + dy[i] * dx[j], dy[i] * dy[j], v[i] * v[j]]
    at_lobatto = _on_edge(k, lobatto(k + 1))[:-1]
    from_lobatto = np.linalg.inv(at_lobatto)[:, 2:].astype(float, order="C")
    return Tables(
        order=k,
        terms=m,
        outer=4 + 3 * k,
        polynomials=np.hstack([*gradient, value]).copy(),
        forms=np.stack([(product @ to_coefficients).T for product in products], axis=1).reshape(4 * m, -1).copy(),
        load=(v @ to_coefficients).T.copy(),
        lobatto=on_sides(lobatto(k + 1)),
        at_lobatto=at_lobatto[1:, :-1].copy(),
        from_lobatto=from_lobatto,
        spikes=from_lobatto[[0, -1]],
        at_gauss=_on_edge(k, t)[:-1].copy(),
        legendre=legendre(k - 1, t),
        side_weights=side_weights,
        to_legendre=legendre(k + 1, t) * side_weights,
        weights=rule.weights,
        values=values.T.copy(),
        on_sides=basis(k - 1, on_sides(t)).T.copy(),
        slopes=np.hstack([*derivatives(k - 1)[:, :, : terms(k - 2)]]).T.copy(),
        to_coefficients=to_coefficients.T.copy(),
    )
