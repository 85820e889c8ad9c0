"""Πv − Iv, for the stabilization by v − Πv.

Π is the H¹ projection onto degree k: ∫ ∇Πv·∇q = ∫ Gv·∇q, and ∫_∂E (v − Πv) = 0. Gv − ∇Iv stems from the last mode of
each side, so Πv − Iv is the sum of three polynomials, each times one of these modes.
"""

import numpy as np

from ...mesh.mesh import Mesh
from ...mesh.outlines import Outlines
from ...support.arrays import Floats, length
from ...support.polynomials import CORNERS, basis, derivatives, on_sides, terms, values_at
from ...support.quadrature import gauss, lobatto
from .tables import Tables


def projection_less_interpolant(mesh: Mesh, o: Outlines, t: Tables) -> Floats:
    """The three polynomials at the Gauss–Lobatto points of each entry's edge but the last: (entries, 3, k)."""
    k, m, nodes = t.order, terms(t.order - 1), np.diff(o.start).astype(np.int64)
    sides = np.diff(mesh.vertices(mesh.polygons.elements)[:, [0, 1, 2, 0]], axis=1)
    sides /= length(sides).sum(axis=1)[:, None, None]
    edges = np.stack([sides[:, 0], -sides[:, 2]], axis=1)
    metric = np.linalg.inv(np.einsum("pax,pbx->pab", edges, edges))  # J⁻¹J⁻ᵀ
    slopes, G = derivatives(k)[:, 1:, :m], t.polynomials[3 + k * np.arange(1, 4), : 2 * m].reshape(3, 2, m)
    stiffness = np.einsum("pab,abij->pij", metric, np.einsum("aim,bjm->abij", slopes, slopes))
    load = np.einsum("pab,abis->pis", metric, np.einsum("aim,sbm->abis", slopes, G))
    coefficients = np.zeros((len(sides), 3, terms(k)))
    coefficients[:, :, 1:] = np.linalg.solve(stiffness, load).swapaxes(1, 2)
    points, weights = gauss(k)
    side_means = basis(k, on_sides(points)).reshape(-1, 3, k) @ weights
    coefficients[:, :, 0] = -np.einsum("psj,pj->ps", coefficients, np.einsum("pe,je->pj", length(sides), side_means))

    entries = np.flatnonzero(np.repeat(nodes > 3, nodes))
    side, along = o.place[entries].astype(int), o.place[entries, None] % 1 + o.span[entries, None] * lobatto(k + 1)[:-1]
    shares = CORNERS.T[:, side, None] * (1 - along) + CORNERS.T[:, (side + 1) % 3, None] * along
    values = np.zeros((len(o.node), 3, k))
    values[entries] = values_at(np.repeat(coefficients, nodes[nodes > 3], axis=0), k, shares)
    return values
