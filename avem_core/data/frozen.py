"""The data as DATA hands them to GALERKIN."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..mesh.mesh import Mesh, Sides
from ..problem.coefficients import C
from ..problem.problem import Problem
from ..support.arrays import Floats, Ints
from ..support.quadrature import gauss
from .sample import FineSample

SIDE_RULE = gauss(3)


class Natural(NamedTuple):
    """The Neumann and Robin sides of a mesh, with their averaged data."""

    sides: Sides
    length: Floats
    g: Floats
    alpha: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Piecewise constant data on `mesh`. They stay frozen on its refinements."""

    problem: Problem
    mesh: Mesh
    averages: Floats  # (elements, 5): A_xx, A_xy, A_yy, c and f
    errors: Floats  # (elements, 3): ζ of A, c and f, without the boundary's part
    natural: Natural
    sample: FineSample  # shared by the passes of one run

    def natural_on(self, mesh: Mesh, ancestors: Ints) -> Natural:
        """Each natural side of a refinement inherits the averages of the side that holds it."""
        sides, n = self.problem.conditions.sides(mesh, dirichlet=False), self.mesh.n_elements
        known = self.natural.sides.first_edge.astype(np.int64) * n + self.natural.sides.element
        order = np.argsort(known)
        source = order[np.searchsorted(known[order], sides.first_edge.astype(np.int64) * n + ancestors[sides.element])]
        return Natural(sides, mesh.lengths(sides), self.natural.g[source], self.natural.alpha[source])

    @cached_property
    def eigenvalue_range(self) -> tuple[float, float]:
        xx, xy, yy = self.averages[:, :3].T
        largest = (xx + yy) / 2 + np.sqrt(((xx - yy) / 2) ** 2 + xy**2)
        return float(((xx * yy - xy**2) / largest).min()), float(largest.max())

    @cached_property
    def largest_reaction(self) -> float:
        """A bound on c h², which weighs like A."""
        c = self.averages[:, C]
        return float(c.max() * self.problem.mesh.areas.max() / 2.0 ** self.mesh.level.min())
