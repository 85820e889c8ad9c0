"""The energy of a discrete solution, with the frozen data."""

from typing import NamedTuple

import numpy as np

from ..mesh.geometry import Geometry, linear_variance, triangle
from ..problem import XX, XY, YY, C
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.dense import times
from ..support.polynomials import basis_at_rule, tabulated
from ..support.quadrature import rule_for
from ..support.threads import in_blocks, spread
from .frozen import Natural
from .solution import Solution, once

MOST_WITH_ROBIN = 5  # times the squared size without the Robin sides


STIFFNESS, FIRST_MOMENT, MASS = range(3)


class Energy(NamedTuple):
    """With ū for the mean on an element, `inside` has the columns ∫ Â Gu·Gu + ĉ (u − ū)², ∫ ĉ (u − ū) and ∫ ĉ.

    From these follows the energy of u less any constant, and no large constant takes the digits.
    """

    inside: Floats
    means: Floats
    natural: Natural
    on_natural: Floats  # u at their Gauss points

    def by_element(self, constant: float = 0) -> Floats:
        """∫ Â Gu·Gu + ĉ (u − constant)²."""
        rise = self.means - constant
        return self.inside[:, STIFFNESS] + rise * (2 * self.inside[:, FIRST_MOMENT] + rise * self.inside[:, MASS])

    @property
    def size(self) -> float:
        """‖u‖, where ‖u‖² = ∫ Â Gu·Gu + ∫ ĉ (u − m)² + ∫ α̂ (u − m)², with the constant m of `least_size`."""
        alpha, mass = self.natural.weights * self.natural.alpha, self.inside[:, MASS]
        near_m = 0.0
        if mass.any() or alpha.any():
            near_m = ((mass * self.means).sum() + (alpha * self.on_natural).sum()) / (mass.sum() + alpha.sum())
        first_moment = self.inside[:, FIRST_MOMENT] + mass * (self.means - near_m)
        inside = [self.by_element(near_m).sum(), first_moment.sum(), mass.sum()]
        on_robin = [(alpha * (self.on_natural - near_m) ** power).sum() for power in (2, 1, 0)]
        return least_size(np.array(inside), np.array(on_robin))


@once
def energy(u: Solution) -> Energy:
    mesh, frozen, field = u.mesh, u.frozen, u.field
    inside = np.empty((mesh.n_elements, 3))
    if u.order == 1:
        spread(_of_linear, mesh.n_elements, mesh.geometry, frozen.table, frozen.row, field.polynomials, inside)
    else:
        weights, at_points = rule_for(u.order).weights, basis_at_rule(u.order)

        def integrate(block: slice) -> None:
            data = tabulated(frozen.table[block, : C + 1], at_points)
            gradient = tabulated(field.gradient[block], at_points)
            rise = times(field.value[block, 1:], at_points[1:])
            _by_rule(data, gradient, rise, weights, mesh.areas_of(frozen.row[block]), inside[block])

        in_blocks(integrate, mesh.n_elements, 2 * len(weights))
    return Energy(inside, field.means, frozen.natural, u.space.on_natural_sides(u.unknowns))


def least_size(inside: Floats, on_robin: Floats) -> float:
    """From (a, b, c) for each part's square a − 2bm + cm², with the constant m that makes it least.

    A large α acts like a Dirichlet value, and between two ambient values it must not pass for a large solution.
    """
    whole, without = (abs(a - b * b / (c or 1)) for a, b, c in (inside + on_robin, inside))
    return float(np.sqrt(min(whole, MOST_WITH_ROBIN * without)))


@kernel
def _of_linear(lo: int, hi: int, geometry: Geometry, data: Floats, row: Ints, projection: Floats, out: Floats) -> None:
    """The columns of `inside` for constant data and a linear Πu."""
    for e in range(lo, hi):
        E, means = triangle(geometry, e), data[row[e], :, 0]
        gx, gy = projection[e, 0], projection[e, 1]
        diffusion = (means[XX] * gx + means[XY] * gy) * gx + (means[XY] * gx + means[YY] * gy) * gy
        out[e, STIFFNESS] = E.area * (diffusion + means[C] * linear_variance(E, gx, gy))
        out[e, FIRST_MOMENT] = 0
        out[e, MASS] = E.area * means[C]


@kernel
def _by_rule(data: Floats, gradient: Floats, rise: Floats, weights: Floats, area: Floats, out: Floats) -> None:
    """The same from the values of Â, ĉ, Gu and the rise u − ū at a rule's points."""
    for e in range(len(area)):
        stiffness = first_moment = mass = 0.0
        for q in range(len(weights)):
            gx, gy, c = gradient[0, e, q], gradient[1, e, q], data[C, e, q]
            diffusion = data[XX, e, q] * gx * gx + 2 * data[XY, e, q] * gx * gy + data[YY, e, q] * gy * gy
            stiffness += weights[q] * (diffusion + c * rise[e, q] ** 2)
            first_moment += weights[q] * c * rise[e, q]
            mass += weights[q] * c
        out[e, STIFFNESS] = area[e] * stiffness
        out[e, FIRST_MOMENT] = area[e] * first_moment
        out[e, MASS] = area[e] * mass
