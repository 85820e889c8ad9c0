"""An element's polynomials at true points, which may lie outside it."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.polynomials import CORNERS, basis, to_reference
from ..support.quadrature import rule_for
from .triangles import Triangles

OUTSIDE = 1e-6  # as a share of the element


def extended(
    function: Callable[[Ints, Floats], Floats], degree: int, mesh: Triangles, elements: Ints, points: Floats
) -> Floats:
    """`function` gives values of shape (functions, n, q) from n elements and points (ξ, η) in each.

    Beyond a bent element, its map may fold or have no inverse. There a fitted polynomial in x and y takes its place.
    """
    true = points.T[:, :, None]
    reference = to_reference(mesh.vertices(elements), mesh.bends.preimage(mesh.bend[elements], true))
    depth = np.minimum(reference.min(axis=0), 1 - reference.sum(axis=0))[:, 0]
    is_beyond = mesh.is_bent[elements] & (depth < -OUTSIDE)
    reference[:, is_beyond] = 1 / 3
    values = np.array(function(elements, reference)[:, :, 0])
    if is_beyond.any():
        values[:, is_beyond] = _fitted(function, degree, mesh, elements[is_beyond], true[:, is_beyond])
    return values


def _fitted(
    function: Callable[[Ints, Floats], Floats], degree: int, mesh: Triangles, elements: Ints, points: Floats
) -> Floats:
    distinct, row = np.unique(elements, return_inverse=True)
    rule, corners = rule_for(degree + 1), mesh.place(distinct, CORNERS.T).transpose(1, 2, 0)
    inside = np.broadcast_to(rule.coordinates[:, None], (2, len(distinct), len(rule.weights)))
    at_rule = basis(degree, to_reference(corners, mesh.place(distinct, inside))).transpose(1, 2, 0)
    scale = np.sqrt(rule.weights)
    coefficients = np.einsum(
        "ejq,feq->fej", np.linalg.pinv(at_rule * scale[:, None]), function(distinct, inside) * scale
    )
    return np.einsum("fej,je->fe", coefficients[:, row], basis(degree, to_reference(corners[row], points))[:, :, 0])
