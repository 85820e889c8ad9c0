"""A Galerkin solution, with its estimator."""

from dataclasses import dataclass

from ..data.frozen import Data
from ..data.weights import Weight
from ..linalg.solver import ROUNDING
from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..support.arrays import Floats, largest
from .energy import Energy
from .higher.system import HigherSystem


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Public: `mesh`, and `u`, the values at its nodes."""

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
