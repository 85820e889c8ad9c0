"""Πv − Iv, for the stabilization by v − Πv.

Π is the H¹ projection onto degree k: ∫ ∇Πv·∇q = ∫ Gv·∇q, and ∫_∂E (v − Πv) = 0. Gv − ∇Iv stems from the mode b_k of
each side, so Πv − Iv is the sum of three polynomials, each times one of these modes.
"""

import numpy as np

from ...mesh.mesh import Mesh
from ...support.arrays import Floats, length
from ...support.polynomials import CORNERS, basis, derivatives, on_sides, terms, values_at
from ...support.quadrature import gauss, lobatto
from .reference import reference, side_mode
from .space import HigherSpace


def projection_less_interpolant(space: HigherSpace) -> Floats:
    """The three polynomials at the Gauss–Lobatto points of each entry's edge but the last: (entries, 3, k)."""
    k, o, counts = space.order, space.outlines, space.node_counts
    entries = np.flatnonzero(np.repeat(counts > 3, counts))
    side = o.place[entries].astype(int)
    t = o.place[entries, None] % 1 + o.span[entries, None] * lobatto(k + 1)[:-1]
    points = CORNERS.T[:, side, None] * (1 - t) + CORNERS.T[:, (side + 1) % 3, None] * t
    values = np.zeros((len(o.node), 3, k))
    polynomials = np.repeat(_polynomials(space.mesh, k), counts[counts > 3], axis=0)
    values[entries] = values_at(polynomials, k, points).swapaxes(0, 1)
    return values


def _polynomials(mesh: Mesh, k: int) -> Floats:
    """Of shape (polygons, 3, terms). The indices are p for polygons, a and b for ξ and η, and s for sides."""
    n_terms = terms(k - 1)
    sides = np.diff(mesh.vertices(mesh.polygons.elements)[:, [0, 1, 2, 0]], axis=1)
    sides /= length(sides).sum(axis=1)[:, None, None]  # the result does not depend on the scale
    columns = np.stack([sides[:, 0], -sides[:, 2]], axis=1)  # of J
    metric = np.linalg.inv(np.einsum("pax,pbx->pab", columns, columns))  # J⁻¹J⁻ᵀ

    # All terms but the constant, from ∫ ∇Πv·∇q = ∫ Gv·∇q.
    slopes = derivatives(k)[:, 1:, :n_terms]
    G = reference(k).polynomials[side_mode(k, np.arange(3), k), : 2 * n_terms].reshape(3, 2, n_terms)
    stiffness = np.einsum("pab,abij->pij", metric, np.einsum("aim,bjm->abij", slopes, slopes))
    right_side = np.einsum("pab,abis->pis", metric, np.einsum("aim,sbm->abis", slopes, G))
    polynomials = np.zeros((len(sides), 3, terms(k)))
    polynomials[:, :, 1:] = np.linalg.solve(stiffness, right_side).swapaxes(1, 2)

    # The constant, from ∫_∂E (Πv − Iv) = 0.
    t, weights = gauss(k)
    side_means = basis(k, on_sides(t)).reshape(-1, 3, k) @ weights
    polynomials[:, :, 0] = -np.einsum("psj,pj->ps", polynomials, np.einsum("ps,js->pj", length(sides), side_means))
    return polynomials
