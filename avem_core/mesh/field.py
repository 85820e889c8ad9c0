"""A discrete solution as polynomials on the elements."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, take
from ..support.polynomials import terms, values_at
from .mesh import Mesh


class Field(NamedTuple):
    mesh: Mesh
    order: int
    projection: Floats  # the coefficients of Gu's two parts and of Iu; at order 1, ∇Πu and Πu's mean

    def at(self, elements: Ints, shares: Floats) -> Floats:
        """Gu's two parts and u, of shape (3, n, q), at points of shape (2, n, q) or (2, q) in the elements."""
        rows, m = take(self.projection, elements), terms(self.order - 1)
        if self.order == 1:
            vertices = self.mesh.vertices(elements)
            rises = ((vertices[:, 1:] - vertices[:, :1]) * rows[:, None, :2]).sum(axis=2)
            u = rows[:, 2:] + rises[:, :1] * (shares[0] - 1 / 3) + rises[:, 1:] * (shares[1] - 1 / 3)
            return np.array(np.broadcast_arrays(rows[:, :1], rows[:, 1:2], u))
        coefficients = np.zeros((len(rows), 3, terms(self.order)))
        coefficients[:, :2, :m], coefficients[:, 2] = rows[:, : 2 * m].reshape(-1, 2, m), rows[:, 2 * m :]
        return values_at(coefficients, self.order, shares).swapaxes(0, 1)
