"""What an extreme adds to the error bar of a value: the true one may be at another place.

The true largest value is at least that at any one place, the *witness*, whose dual problem is solved. It may also be
higher than u's, wherever u and its local error can top that. Such pieces are *rivals*.
"""

from typing import NamedTuple

import numpy as np

from ..data.weights import least_eigenvalue
from ..galerkin.solution import Solution
from ..problem import Quantity
from ..support.arrays import Floats, Ints
from .extremes import Spot, find_tops

LOCAL = 1.5  # times √(η² + ζ²) / (k √a): the error of a value, as far as its own element causes it


class Rivals(NamedTuple):
    witness: Spot
    span: float  # of u
    elements: Ints
    by_data: Floats  # how far each piece may top the extreme, with ζ alone
    by_both: Floats  # and with η too

    def add_to(self, galerkin: Floats, data: Floats) -> None:
        """The bar gains the largest excess. All rivals that come near it share in it, and so are refined together."""
        for own, excess in ((data, self.by_data), (galerkin, self.by_both - self.by_data.max())):
            if (largest := excess.max()) > 0:
                total = own.sum() + largest
                np.add.at(own, self.elements, excess * (excess >= min(largest, max(largest / 2, total / 8))))
                own *= total / own.sum()


def find_rivals(u: Solution, quantity: Quantity, eta_squared: Floats, zeta_squared: Floats) -> Rivals:
    """The witness is near the top and has a small error. So it stays put, while the summit may roam a ridge."""
    tops, k = find_tops(u, quantity), u.order
    eta_squared, zeta_squared = eta_squared[tops.elements], zeta_squared[tops.elements]
    if quantity.edges is not None and k > 1:  # on a Dirichlet side, only the data are in doubt
        eta_squared = eta_squared * ~u.space.is_dirichlet[quantity.edges[u.mesh.boundary.first_edge]]
    scale = LOCAL / k / np.sqrt(least_eigenvalue(*u.frozen.means(tops.elements)[:, :3].T))
    below, error = tops.heights.max() - tops.heights, scale * np.sqrt(eta_squared + zeta_squared)
    witness = np.argmin(below + 4 * k * error)  # the second term is about the bar of a value there
    by_both, summit = error - below, below.argmin()
    by_both[summit] += below[witness]
    return Rivals(tops.spot(witness), tops.span, tops.elements, scale * np.sqrt(zeta_squared) - below, by_both)
