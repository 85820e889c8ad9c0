"""The data at far more points than the quadrature has."""

from functools import cached_property

import numpy as np

from ..problem import Problem
from ..support.arrays import Floats
from ..support.quadrature import centroids
from ..support.threads import in_blocks
from .pullback import data_at

SAMPLES = 2**18
MOST_SAMPLES = 2**21  # a large first mesh gets up to 64 an element, within this number


class FineSample:
    """The centroids of a uniform refinement of the first mesh, in tree order."""

    def __init__(self, problem: Problem) -> None:
        fitting = [max(0, (total // problem.mesh.n_elements).bit_length() - 1) for total in (SAMPLES, MOST_SAMPLES)]
        self.depth = 0 if problem.traits.is_constant else max(fitting[0], min(6, fitting[1]))
        self.problem = problem

    @cached_property
    def values(self) -> Floats:
        """The five data, of shape (5, elements, points)."""
        mesh, rule = self.problem.mesh, centroids(self.depth)
        values = np.empty((5, mesh.n_elements, 2**self.depth))

        def sample(block: slice) -> None:
            values[:, block] = data_at(self.problem, mesh, block, rule.points(mesh.vertices(block)))

        in_blocks(sample, mesh.n_elements, 3 * 2**self.depth)
        return values
