"""Look for data that the quadrature points miss, with a much finer sampling."""

import numpy as np

from ..mesh.mesh import Mesh
from ..problem.problem import Problem
from ..support.arrays import Floats
from ..support.quadrature import centroids
from ..support.threads import in_blocks
from .project import Data, Zeta, deviations, with_boundary

SAMPLES = 2**18
MOST_SAMPLES = 2**21  # a large first mesh gets up to 64 an element, within this number
BOUNDARY_SAMPLES = 2**13
MARGIN = 2  # seven interior points see only 70% of a linear function's largest deviation


class FineSample:
    """The data at the centroids of a uniform refinement of the first mesh, in tree order."""

    def __init__(self, problem: Problem) -> None:
        mesh, n = problem.mesh, problem.mesh.n_elements
        fitting = [max(0, (total // n).bit_length() - 1) for total in (SAMPLES, MOST_SAMPLES)]
        self.depth = 0 if problem.has_constant_data else max(fitting[0], min(6, fitting[1]))
        self.rule = centroids(self.depth)
        self.values = np.empty((5, n, 2**self.depth))

        def sample(block: slice) -> None:
            self.values[:, block] = problem.data_at(mesh.zone[block], *self.rule.points(mesh.vertices(block)))

        in_blocks(sample, n, max(1, 16384 >> self.depth))

    def zeta(self, data: Data) -> Zeta:
        """The data errors as the sample sees them. That of the Dirichlet values counts toward ζ(f)."""
        mesh = data.mesh
        owners = np.flatnonzero(mesh.fork <= self.depth)
        count = 2 ** np.maximum(self.depth - mesh.level[owners].astype(np.int64), 0)
        coarse = mesh.level[owners] <= self.depth
        elements, start = owners[coarse], (np.cumsum(count) - count)[coarse]
        errors, area = np.zeros((mesh.n_elements, 3)), mesh.areas_of(elements)
        errors[elements] = deviations(
            self.values, start, count[coarse], self.rule.weights, data.averages[elements], area
        )
        t = _fractions(mesh)
        zeta = with_boundary(errors, data, (t, np.full(len(t), 1 / len(t))))

        conditions, sides = data.problem.conditions, data.problem.conditions.sides(mesh, dirichlet=True)
        g = conditions.values(mesh, sides, np.concatenate([[0, 1], t]))[0]
        missed = np.abs(g[:, 2:] - g[:, :1] * (1 - t) - g[:, 1:2] * t).max(axis=1)
        missed[missed < 1e-13 * np.abs(g).max(initial=0)] = 0  # rounding
        np.hypot.at(zeta.f, sides.element, MARGIN * data.averages[sides.element, :3].max(axis=1) * missed)
        return zeta

    def unseen(self, data: Data, delta: float) -> Zeta | None:
        """The sampled errors, scaled for marking, if one of them is clearly past DATA's tolerance."""
        zeta = self.zeta(data)
        if max(zeta.norms) <= MARGIN * delta:
            return None
        return Zeta(*(part / (3 * MARGIN) for part in zeta))


def _fractions(mesh: Mesh) -> Floats:
    """Irrational places along a side, where no wave that fits the mesh can vanish throughout."""
    count = max(4, BOUNDARY_SAMPLES // len(mesh.boundary.element))
    return (np.arange(count) + (3 - 5**0.5) / 2) / count
