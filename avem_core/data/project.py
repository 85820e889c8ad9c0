"""PROJECT: the data's averages on a mesh."""

import numpy as np

from ..mesh.mesh import Mesh
from ..problem.problem import Problem
from ..support.arrays import Floats, put
from ..support.compiled import kernel
from ..support.quadrature import SEVEN_POINTS
from ..support.threads import in_blocks
from .estimate import deviations
from .frozen import SIDE_RULE, Data, Natural
from .sample import FineSample


def PROJECT(mesh: Mesh, problem: Problem, earlier: Data | None = None) -> Data:
    """Average the data on each element. Those that have not changed since `earlier` keep their averages."""
    if earlier is None:
        averages, errors = np.empty((mesh.n_elements, 5)), np.empty((mesh.n_elements, 3))
        new = np.arange(mesh.n_elements)
    else:
        new, (averages, errors) = mesh.inherit(earlier.mesh, earlier.averages, earlier.errors)
        new = new[:0] if problem.has_constant_data else new
    zone = mesh.zone

    def average(block: slice) -> None:
        elements = new[block]
        values = problem.data_at(zone[elements], *SEVEN_POINTS.points(mesh.vertices(elements)))
        means, area = np.empty((len(elements), 5)), mesh.areas_of(elements)
        _average(values, SEVEN_POINTS.weights, means)
        put(averages, elements, means)
        put(errors, elements, deviations(values, 7 * np.arange(len(elements)), 7, SEVEN_POINTS.weights, means, area))

    in_blocks(average, len(new))
    sides = problem.conditions.sides(mesh, dirichlet=False)
    values = problem.conditions.values(mesh, sides, SIDE_RULE[0])
    g, alpha = values[:, :, 1] + ((values - values[:, :, 1:2]) * SIDE_RULE[1]).sum(axis=2)
    sample = earlier.sample if earlier else FineSample(problem)
    return Data(problem, mesh, averages, errors, Natural(sides, mesh.lengths(sides), g, alpha), sample)


@kernel
def _average(values: Floats, weights: Floats, means: Floats) -> None:
    """v̂ = Σ w_q v(x_q) for each of the five data v."""
    for k in range(5):
        for e in range(len(means)):
            total = 0.0
            for q in range(1, len(weights)):  # about the first value, so that constants come out exactly
                total += weights[q] * (values[k, e, q] - values[k, e, 0])
            means[e, k] = values[k, e, 0] + total
