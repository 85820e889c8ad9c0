"""How well the mesh knows the constant in u on a part of the domain that has no Dirichlet side."""

import numpy as np

from avem_core.data.data import Data
from avem_core.data.pullback import data_at, natural_data
from avem_core.galerkin.balance import balancing_constants
from avem_core.galerkin.frozen import Frozen
from avem_core.problem import C, F
from avem_core.support.arrays import Floats
from avem_core.support.quadrature import gauss, rule_for
from avem_core.support.threads import in_blocks

from ..problems.problem import Problem


def level_errors(problem: Problem, data: Data, u: Floats) -> Floats:
    """How far each element's constant would move with finer rules. `u` has the elements' means."""
    mesh, frozen = data.mesh, Frozen(data.mesh, data)
    rule, inside = rule_for(data.order + 1), np.empty(mesh.n_elements)

    def average(block: slice) -> None:
        values = data_at(problem, mesh, block, rule.points(mesh.vertices(block)))
        inside[block] = ((values[F] - values[C] * u[block, None]) * rule.weights).sum(axis=1)

    in_blocks(average, mesh.n_elements, len(rule.weights))
    inside = mesh.straight_areas * (inside - (data.averages[:, F] - data.averages[:, C] * u))

    natural, (t, weights) = frozen.natural, gauss(data.order + 3)
    beside = u[natural.sides.element]
    g, alpha = (natural_data(problem, mesh, natural.sides, t) * weights).sum(axis=2)
    alpha[problem.conditions.is_contact(natural.sides)] = 0
    on_sides = (g - alpha * beside) * mesh.lengths(natural.sides)
    on_sides -= natural.integral(natural.g - natural.alpha * beside[:, None])
    return np.abs(balancing_constants(frozen, inside, on_sides))
