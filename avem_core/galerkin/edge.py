"""The polynomials of degree k on an edge, which runs from t = 0 to t = 1.

Their basis is 1 − t, t, and the bubbles φ_1 … φ_{k−1}. The bubble φ_j is the integral from 0 to t of Legendre's
polynomial ℓ_j, and vanishes at both ends. So a function's coefficient of φ_j is its derivative's coefficient of ℓ_j.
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
    """φ_j / t(1 − t) = −ℓ_j′ / j(j + 1), for j = 1 … count."""
    factors = np.empty((count, *t.shape))
    for j in range(1, count + 1):
        factors[j - 1] = -(Legendre.basis(j, domain=[0, 1]).deriv()(t) * (2 * j + 1) ** 0.5) / (j * (j + 1))
    return factors


def edge_basis(k: int, t: Floats) -> Floats:
    return np.vstack([1 - t, t, t * (1 - t) * bubble_factors(k - 1, t)])


@cache
def edge_tables(k: int) -> EdgeTables:
    at_lobatto = edge_basis(k, lobatto(k + 1))
    to_bubbles = np.linalg.inv(at_lobatto)[:, 2:].astype(float, order="C")
    return EdgeTables(edge_basis(k, gauss(k + 2)[0]), at_lobatto, to_bubbles)
