"""PROJECT and ESTIMATE_DATA: the data's averages on a mesh, and how far they are from the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..mesh.mesh import Mesh, Sides
from ..problem.coefficients import XX, XY, YY, C, F
from ..problem.problem import Problem
from ..support.arrays import Floats, Ints, length, put
from ..support.compiled import kernel
from ..support.quadrature import SEVEN_POINTS, gauss
from ..support.threads import in_blocks

SIDE_RULE = gauss(3)


class Zeta(NamedTuple):
    """The data errors ζ(E; A), ζ(E; c) and ζ(E; f) of all elements."""

    A: Floats
    c: Floats
    f: Floats

    @property
    def norms(self) -> tuple[float, float, float]:
        return float(self.A.max()), float(self.c.max()), float(np.sqrt(np.square(self.f).sum()))

    @property
    def total(self) -> float:
        return sum(self.norms)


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

    def natural_on(self, mesh: Mesh, ancestors: Ints) -> Natural:
        """Each natural side of a refinement inherits the averages of the side that holds it."""
        sides, n = self.problem.conditions.sides(mesh, dirichlet=False), self.mesh.n_elements
        known = self.natural.sides.first_edge.astype(np.int64) * n + self.natural.sides.element
        order = np.argsort(known)
        source = order[np.searchsorted(known[order], sides.first_edge.astype(np.int64) * n + ancestors[sides.element])]
        return Natural(sides, _lengths(mesh, sides), self.natural.g[source], self.natural.alpha[source])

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
    return Data(problem, mesh, averages, errors, Natural(sides, _lengths(mesh, sides), g, alpha))


def ESTIMATE_DATA(data: Data) -> Zeta:
    return with_boundary(data.errors, data, SIDE_RULE)


def with_boundary(errors: Floats, data: Data, rule: tuple[Floats, Floats]) -> Zeta:
    """Add h^½ ‖g − ĝ‖ to ζ(f), and h^½ max |α − α̂| to ζ(c)."""
    zeta, (sides, lengths, mean_g, mean_alpha) = Zeta(*errors.T.copy()), data.natural
    g, alpha = data.problem.conditions.values(data.mesh, sides, rule[0])
    h = np.sqrt(data.mesh.areas_of(sides.element))
    np.maximum.at(zeta.c, sides.element, np.sqrt(h) * np.abs(alpha - mean_alpha[:, None]).max(axis=1))
    np.hypot.at(zeta.f, sides.element, np.sqrt(h * lengths * ((g - mean_g[:, None]) ** 2 * rule[1]).sum(axis=1)))
    return zeta


def _lengths(mesh: Mesh, sides: Sides) -> Floats:
    return length(mesh.points[sides.ends[:, 1]] - mesh.points[sides.ends[:, 0]])


def deviations(values: Floats, start: Ints, count: Ints | int, weights: Floats, means: Floats, area: Floats) -> Floats:
    """ζ of A, c and f for elements that each own `count` of the values, from `start` on."""
    errors = np.empty((len(means), 3))
    _deviations(values.reshape(5, -1), start, start + count, weights, means, area, errors)
    return errors


@kernel
def _average(values: Floats, weights: Floats, means: Floats) -> None:
    for k in range(5):
        for e in range(len(means)):
            total = 0.0
            for q in range(1, len(weights)):  # about the first value, so that constants come out exactly
                total += weights[q] * (values[k, e, q] - values[k, e, 0])
            means[e, k] = values[k, e, 0] + total


@kernel
def _deviations(
    values: Floats, start: Ints, end: Ints, weights: Floats, means: Floats, area: Floats, zeta: Floats
) -> None:
    for e in range(len(means)):
        of_A = of_c = of_f = weight = 0.0
        for i in range(start[e], end[e]):
            xx, xy, yy = values[XX, i] - means[e, XX], values[XY, i] - means[e, XY], values[YY, i] - means[e, YY]
            of_A = max(of_A, abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2))  # the spectral norm
            of_c = max(of_c, abs(values[C, i] - means[e, C]))
            of_f += weights[i - start[e]] * (values[F, i] - means[e, F]) ** 2
            weight += weights[i - start[e]]
        zeta[e, 0], zeta[e, 1], zeta[e, 2] = of_A, np.sqrt(area[e]) * of_c, area[e] * np.sqrt(of_f / weight)
