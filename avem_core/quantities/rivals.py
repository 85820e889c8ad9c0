"""What an extreme adds to the error bar of a value: the true one may be at another place.

The true largest value is at least any mean of values. The dual problem is that of such a mean, over places near the
top: the *witnesses*. So all of a ridge is refined at once.

The true value may also be higher than u's, wherever u and its local error can top that. Such pieces are *rivals*.
"""

from typing import NamedTuple

import numpy as np

from ..data.weights import least_eigenvalue
from ..galerkin.solution import Solution
from ..problem import Quantity
from ..support.arrays import Floats, Ints
from .duals import Points, dirichlet_value
from .extremes import find_tops
from .misses import Misses

LOCAL = 1.5  # times √(η² + ζ²) / (k √a): the error of a value, as far as its own element causes it
SPIKE = 100  # times its root mean square on an element: the height that an unseen feature is taken to have


class Rivals(NamedTuple):
    witnesses: Points
    shortfall: Floats  # of their mean below the top, by witness
    span: float  # of u
    elements: Ints
    by_data: Floats  # how far each piece may top the extreme, with ζ alone
    by_both: Floats  # and with η too

    def add_to(self, galerkin: Floats, data: Floats) -> None:
        """The bar gains the largest excess. All rivals that come near it share in it, and so are refined together."""
        np.add.at(galerkin, self.witnesses.elements, self.shortfall)
        for own, excess in ((data, self.by_data), (galerkin, self.by_both - self.by_data.max())):
            if (largest := excess.max()) > 0:
                total = own.sum() + largest
                np.add.at(own, self.elements, excess * (excess >= min(largest, max(largest / 2, total / 8))))
                own *= total / own.sum()


def find_rivals(u: Solution, quantity: Quantity, eta_squared: Floats, misses: Misses) -> Rivals:
    tops, k = find_tops(u, quantity), u.order
    zeta_squared = misses.zeta_squared + (SPIKE * misses.unseen) ** 2
    eta_squared, zeta_squared = eta_squared[tops.elements], zeta_squared[tops.elements]
    if quantity.edges is not None and k > 1:  # on a Dirichlet side, only the data are in doubt
        eta_squared = eta_squared * ~u.space.is_dirichlet[quantity.edges[u.mesh.boundary.first_edge]]
    scale = LOCAL / k / np.sqrt(least_eigenvalue(*u.frozen.means(tops.elements)[:, :3].T))
    below, error = tops.heights.max() - tops.heights, scale * np.sqrt(eta_squared + zeta_squared)
    chosen = np.flatnonzero(below < 4 * k * scale * np.sqrt(eta_squared))  # which is about the bar of a value there
    if len(chosen) < 2 or dirichlet_value(u, *tops.summit) is not None:
        witnesses, shortfall = Points.at(tops.summit), np.zeros(1)
    else:
        weights = error[chosen] / error[chosen].sum()
        witnesses, shortfall = Points(tops.elements[chosen], tops.points[:, chosen], weights), weights * below[chosen]
    by_data = scale * np.sqrt(zeta_squared) - below
    return Rivals(witnesses, shortfall, tops.span, tops.elements, by_data, error - below)
