"""The polynomials of degree k on an edge, which runs from t = 0 to t = 1.

Let ℓ_j be Legendre's polynomials, orthonormal on (0, 1): 1, √3 (2t − 1), and so on. The *bubble* b_j is the integral of
ℓ_j from 0 to t, and vanishes at both ends:

    b_1 = −√3 t(1 − t),    b_2 = −√5 t(1 − t)(2t − 1).

The basis is 1 − t, t and b_1 … b_{k−1}. Since b_j′ = ℓ_j, the coefficient of b_j in a function v is ∫ v′ ℓ_j.
If the edge is turned round, the bubbles with an even j change their sign.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from ..support.arrays import Floats
from ..support.quadrature import gauss, lobatto


class EdgeTables(NamedTuple):
    at_gauss: Floats  # the basis at k + 2 Gauss points
    at_lobatto: Floats  # and at the k + 1 Gauss–Lobatto points
    to_bubbles: Floats  # from values at the latter to the bubbles' coefficients


def bubble_factors(count: int, t: Floats) -> Floats:
    """b_j / t(1 − t) = −ℓ_j′ / j(j + 1), for j = 1 … count."""
    factors = np.empty((count, *t.shape))
    for j in range(1, count + 1):
        factors[j - 1] = -(_slope_of_legendre(j)(t) * (2 * j + 1) ** 0.5) / (j * (j + 1))
    return factors


@cache
def _slope_of_legendre(j: int) -> Legendre:
    return Legendre.basis(j, domain=[0, 1]).deriv()


def edge_basis(k: int, t: Floats) -> Floats:
    return np.vstack([1 - t, t, t * (1 - t) * bubble_factors(k - 1, t)])


@cache
def edge_tables(k: int) -> EdgeTables:
    at_lobatto = edge_basis(k, lobatto(k + 1))
    to_bubbles = np.linalg.inv(at_lobatto)[:, 2:].astype(float, order="C")
    return EdgeTables(edge_basis(k, gauss(k + 2)[0]), at_lobatto, to_bubbles)
