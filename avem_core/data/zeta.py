"""The data errors ζ, and what they are computed from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints

OF_A, OF_C, OF_F = range(3)  # the columns of a table of data errors


class Misfit(NamedTuple):
    """The data, and how far they are from their polynomials, at q points in each of n elements or sides."""

    elements: Ints
    points: Floats  # (ξ, η) in the elements, of shape (2, n, q) or (2, q)
    weights: Floats  # of the points. Their sum is 1, or the share of the element or side that they stand for
    values: Floats  # of shape (5, n, q) for A, c and f; (2, n, q) for g and α; (n, q) for Dirichlet values
    missed: Floats  # the values less the polynomials
    means: Floats  # of the five data on the elements, of shape (n, 5)
    area: Floats  # of the elements
    order: int
    across: "Misfit | None" = None  # the same points on the other lip, with weights of 1 at contacts and else 0


@dataclass(frozen=True)
class Zeta:
    """ζ(E; A), ζ(E; c) and ζ(E; f) for all elements. The paper takes the largest for A and c, and squares for f."""

    A: Floats
    c: Floats
    f: Floats
    size: float = 1.0  # what they have been divided by

    @property
    def parts(self) -> tuple[Floats, Floats, Floats]:
        return self.A, self.c, self.f

    @property
    def squares(self) -> Floats:
        """ζ²(E), for errors whose squares add up."""
        return self.A**2 + self.f**2

    @property
    def norms(self) -> tuple[float, float, float]:
        """ζ(A), ζ(c) and ζ(f)."""
        return float(self.A.max()), float(self.c.max()), _root_of_squares(self.f)

    @property
    def total(self) -> float:
        return sum(self.norms)


class WeighedZeta(Zeta):
    """Errors that are weighed by a solution. Their squares add up. That of f includes that of c."""

    @property
    def norms(self) -> tuple[float, float, float]:
        return _root_of_squares(self.A), np.nan, _root_of_squares(self.f)

    @property
    def total(self) -> float:
        return float(np.hypot(_root_of_squares(self.A), _root_of_squares(self.f)))


def _root_of_squares(values: Floats) -> float:
    return float(np.sqrt(np.square(values).sum()))
