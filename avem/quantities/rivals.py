"""What an extreme adds to the error bar of a value: the true one may be at another place.

The true largest value is at least any mean of values. The dual problem is that of such a mean, over places near the
top: the *witnesses*. So all of a ridge is refined at once.

The true value may also be higher than u's, wherever u and its local error can top that. Such pieces are *rivals*.
"""

from typing import NamedTuple

import numpy as np

from avem_core.data.weights import least_eigenvalue
from avem_core.galerkin.solution import Solution
from avem_core.mesh.mesh import Sides
from avem_core.support.arrays import Bools, Floats, Ints

from .duals import Points, dirichlet_value
from .extremes import at_jumps, find_tops
from .misses import Misses
from .quantity import EXTREMES, Quantity

LOCAL = 1.5  # times √(η² + ζ²) / (k √a): the error of a value, as far as its own element causes it
FOR_GIVEN = 2  # times the excess of a Dirichlet value, which is the error itself
SPIKE = 100  # times its root mean square on an element: the height that an unseen feature is taken to have


class Rivals(NamedTuple):
    witnesses: Points
    shortfall: tuple[Ints, Floats]  # of their mean below the top, by the elements that answer for it
    span: float  # of u
    elements: Ints
    by_data: Floats  # how far each piece may top the extreme, with ζ alone
    by_both: Floats  # and with η too

    def add_to(self, galerkin: Floats, data: Floats) -> None:
        """The bar gains the largest excess. All rivals that come near it share in it, and so are refined together."""
        np.add.at(galerkin, *self.shortfall)
        for own, excess in ((data, self.by_data), (galerkin, self.by_both - self.by_data.max())):
            if (largest := excess.max()) > 0:
                total = own.sum() + largest
                np.add.at(own, self.elements, excess * (excess >= min(largest, max(largest / 2, total / 8))))
                own *= total / own.sum()


def find_rivals(u: Solution, quantity: Quantity, eta_squared: Floats, misses: Misses) -> Rivals:
    tops, k, sign = find_tops(u, quantity), u.order, EXTREMES[quantity.kind]
    sides, is_at_jump = _dirichlet_sides(u, quantity)
    zeta_squared = misses.zeta_squared.copy()
    zeta_squared[u.mesh.boundary.element[at_jumps(u)]] = 0  # there u lies between the given values, which count below
    zeta_squared = (zeta_squared + (SPIKE * misses.unseen) ** 2)[tops.elements]
    eta_squared = eta_squared[tops.elements] * ~(tops.is_dirichlet & (k > 1))  # there only the data are in doubt
    scale = LOCAL / k / np.sqrt(least_eigenvalue(*u.frozen.means(tops.elements)[:, :3].T))
    top, error = tops.heights.max(), scale * np.sqrt(eta_squared + zeta_squared)
    below, near = top - tops.heights, 4 * k * scale * np.sqrt(eta_squared)  # which is about the bar of a value there
    chosen, summit = np.flatnonzero(below < near), np.array([tops.summit.element])
    sure = sides.where(~is_at_jump)
    short = top - sign * u.u[sure.ends]
    if at_jumps(u).any() and short.min(initial=np.inf) <= near[below.argmin()]:  # a jump spoils the values beside it
        side, end = np.unravel_index(short.argmin(), short.shape)
        reference = u.mesh.along(sure.where(np.array([side])), np.array([float(end)]))[:, 0]
        witnesses, shortfall = (
            Points(sure.element[[side]], reference, np.ones(1)),
            (summit, short.min(keepdims=True)[0]),
        )
    elif len(chosen) < 2 or dirichlet_value(u, *tops.summit) is not None:
        witnesses, shortfall = Points.at(tops.summit), (summit, np.zeros(1))
    else:
        weights = error[chosen] / error[chosen].sum()
        witnesses = Points(tops.elements[chosen], tops.points[:, chosen], weights)
        shortfall = witnesses.elements, weights * below[chosen]

    spoilt = sides.where(is_at_jump)
    given = np.empty(0)
    if len(spoilt.element):
        values = u.data.problem.conditions.as_given.values(u.mesh, spoilt, np.linspace(0, 1, 4 * k))[0]
        given = FOR_GIVEN * ((sign * values).max(axis=1) - top)
    by_data, by_both = np.append(scale * np.sqrt(zeta_squared) - below, given), np.append(error - below, given)
    return Rivals(witnesses, shortfall, tops.span, np.append(tops.elements, spoilt.element), by_data, by_both)


def _dirichlet_sides(u: Solution, quantity: Quantity) -> tuple[Sides, Bools]:
    """Those of the place that is searched, and whether each is at a jump."""
    sides = u.mesh.boundary
    if quantity.edges is not None:
        is_in = quantity.edges[sides.first_edge]
    else:
        assert quantity.zones is not None
        is_in = quantity.zones[u.mesh.zone[sides.element]]
    return sides.where(is_in & u.space.is_dirichlet), at_jumps(u)[is_in & u.space.is_dirichlet]
