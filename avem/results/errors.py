"""The relative errors of a discrete solution: in the broken H¹ seminorm, in L² and in energy."""

from abc import ABC, abstractmethod

import numpy as np

from avem_core.data.pullback import natural_data, pulled_back
from avem_core.galerkin.energy import least_size
from avem_core.galerkin.estimate import estimate
from avem_core.galerkin.solution import Solution
from avem_core.galerkin.solve import amplification
from avem_core.linalg.cg import Accuracy
from avem_core.mesh.bends import Image
from avem_core.mesh.field import Field
from avem_core.support.arrays import Floats, Ints
from avem_core.support.quadrature import gauss

from ..problems.problem import Problem
from ..quantities.quantity import quantities_of

CG_SHARE = 4e-4  # of η, for an error in L² to three digits


class Errors(ABC):
    """Against some true solution u. Call it with the solutions on a sequence of refinements."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.exact_norm = np.nan  # |u|₁
        self.notice = ""

    @abstractmethod
    def __call__(self, u: Field) -> dict[str, float]: ...

    @abstractmethod
    def _values_at(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        """Of the true solution, on the boundary."""

    def _relative(self, u: Field, totals: Floats, level: float) -> dict[str, float]:
        """From the squares of the error and of u − level in H¹, in L² and in energy, ∫ c (u − level) and ∫ c.

        In L², it is u itself.
        """
        on_robin = self._on_robin_sides(u, level)
        totals[4], size = totals[4] + on_robin[0], least_size(totals[5:], on_robin[1:])
        h1, self.exact_norm, l2, l2_norm, energy = np.sqrt(np.abs(totals[:5])).tolist()
        is_constant = self.exact_norm == 0
        return {
            "h1_error": float(h1 / (self.exact_norm or 1)),
            "l2_error": float(l2 / (l2_norm or 1)),
            "energy_error": float(energy / (1 if is_constant else size)),
        }

    def _on_robin_sides(self, u: Field, level: float) -> Floats:
        """What α adds to the last four sums, as c does inside."""
        mesh, conditions, sums, (t, weights) = u.mesh, self._problem.conditions, np.zeros(4), gauss(u.order + 3)
        if conditions.has_robin:
            sides = conditions.sides(mesh, dirichlet=False)
            alpha = natural_data(self._problem, mesh, sides, t)[1] * weights * mesh.lengths(sides)[:, None]
            alpha[conditions.is_contact(sides)] = 0
            exact = self._values_at(mesh.zone[sides.element], *mesh.points_on(sides, t))
            error, rise = exact - u.at(sides.element, mesh.along(sides, t))[2], exact - level
            sums[:] = [(alpha * part).sum() for part in (error**2, rise**2, rise, 1)]
        return sums


def sharpened(u: Solution) -> Field:
    """Past order 1, CG's error would show in L², where the discretization's is h/k times smaller. So CG goes on."""
    if u.order == 1 or u.iterations is None or quantities_of(u):
        return u.field
    most = CG_SHARE * estimate(u).absolute_eta / amplification(u.frozen, u.data.norm.weighting)
    found = u.operator.iterate(u.sources, u.unknowns.copy(), Accuracy(most, lambda unknowns: (most, unknowns)))
    return Solution.of(u.operator, u.sources, found[0] if found else u.operator.solve(u.sources)).field


def unit_data(problem: Problem, image: Image) -> Floats:
    """A = 1 and c = 1, pulled back. They are the weights of the true H¹ seminorm and of the true L² norm."""
    data = np.ones((4, *image.points.shape[1:]))
    data[1] = 0
    return pulled_back(problem, image, data)
