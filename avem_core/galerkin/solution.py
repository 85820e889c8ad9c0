"""A Galerkin solution, with its estimator."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..data.frozen import Data
from ..data.weights import Weight
from ..linalg.solver import ROUNDING
from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..mesh.outlines import count_edges, find_outlines
from ..mesh.search import Locator
from ..support.arrays import Floats, Ints, coordinates, largest
from ..support.polynomials import shares
from .energy import Energy
from .higher.operator import HigherSystem


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Public: `mesh`, `u`, `order`, `edges`, `evaluate`, `gradient` and `coefficients`; see docs/python.md."""

    mesh: Mesh
    data: Data
    unknowns: Floats  # the nodes' values come first
    projection: Floats  # the coefficients of Gu's two parts and of Iu; at order 1, ∇Πu and Πu's mean
    stabilization: float
    eta_squared: Floats
    eta: float
    system: HigherSystem | None  # for the next solve to draw on
    size: float  # that η is relative to: ‖u‖ under rtol, else 1
    energy: Energy | None  # under rtol, or if the problem has quantities
    residual: Floats | None = None  # B(u, φ) − load(φ) for each node's hat φ, if the problem has quantities
    iterations: int | None = None  # None after a direct solve
    fell_back: bool = False  # CG stalled, here or on an earlier mesh

    @property
    def u(self) -> Floats:
        return self.unknowns[: self.mesh.n_vertices]

    @property
    def order(self) -> int:
        return self.data.order

    @property
    def edges(self) -> tuple[Ints, Ints]:
        """The two nodes of each edge, and the elements on its left and on its right, which is −1 on the boundary."""
        o, count = find_outlines(self.mesh), count_edges(self.mesh)
        element = np.repeat(np.arange(self.mesh.n_elements), np.diff(o.start))
        following = np.arange(1, len(element) + 1)
        following[o.start[1:] - 1] = o.start[:-1]
        first, beside = np.unique(o.edge, return_index=True)[1], np.full((count, 2), -1)
        beside[o.edge, (first[o.edge] != np.arange(len(element))).astype(int)] = element
        return np.column_stack([o.node[first], o.node[following[first]]]).astype(np.int64), beside

    def evaluate(self, x: ArrayLike, y: ArrayLike, elements: ArrayLike | None = None) -> Floats:
        return self._at(self.field.at, self.mesh, x, y, elements)[2]

    def gradient(self, x: ArrayLike, y: ArrayLike, elements: ArrayLike | None = None) -> Floats:
        return self._at(self.field.at, self.mesh, x, y, elements)[:2]

    def coefficients(self, x: ArrayLike, y: ArrayLike, elements: ArrayLike | None = None) -> tuple[Floats, ...]:
        """The frozen A, whose first two axes are the tensor's, c and f."""
        xx, xy, yy, c, f = self._at(self.data.values_at, self.data.mesh, x, y, elements)
        return np.array([[xx, xy], [xy, yy]]), c, f

    def _at(
        self,
        polynomials: Callable[[Ints, Floats], Floats],
        home: Mesh,
        x: ArrayLike,
        y: ArrayLike,
        elements: ArrayLike | None,
    ) -> Floats:
        """`home` is the mesh of the polynomials. Outside the domain, and in the element −1, they are NaN."""
        *xy, given = np.broadcast_arrays(*coordinates(x, y), 0 if elements is None else elements)
        points = np.array(xy).reshape(2, -1, 1)
        own = self._locator.locate(points[:, :, 0].T) if elements is None else given.ravel()
        points[:, own < 0] = np.nan  # an infinite one would raise a warning
        cells = self.mesh.ancestors(home)[own].astype(np.int64)
        values = np.where(own < 0, np.nan, polynomials(cells, shares(home.vertices(cells), points))[:, :, 0])
        return values.reshape(len(values), *given.shape)

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh.vertices(slice(None)), self.mesh.caps)

    @property
    def field(self) -> Field:
        return Field(self.mesh, self.data.order, self.projection)

    @property
    def absolute_eta(self) -> float:
        return self.eta * self.size

    @property
    def noise(self) -> float:
        return rounding_noise(self.data, self.unknowns) / (self.size or 1)

    def as_weight(self) -> Weight:
        return Weight(self.field, self.size, 10 * rounding_noise(self.data, self.unknowns))


def rounding_noise(data: Data, u: Floats) -> float:
    """The absolute η that rounding alone can cause. Its growth with the order is measured, with a margin."""
    scale = data.stiffest**0.5 if data.weight else data.eigenvalue_range[1]
    return ROUNDING * scale * largest(u) * data.order * (5 * data.order - 4) * len(u) ** 0.5
