"""MARK, and the rules by which GALERKIN may mark."""

from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..support.selection import doerfler_set
from .solution import Solution

MarkingRule = Callable[[Solution, Floats, float], Ints]  # from a solution, its η²(E) and θ to the elements to bisect


def MARK(eta_squared: ArrayLike, theta: float = 0.5) -> Ints:
    """A smallest set of elements with Σ η²(E) ≥ θ η², in linear time. θ = 1 marks all.

    Of indicators that agree to seven digits, the first in the mesh's order is taken first.
    """
    try:
        values = np.require(eta_squared, float, ["C", "W"])
    except (TypeError, ValueError):
        raise InputError("the indicators must be numbers, one for each element, as ESTIMATE returns them.") from None
    if not (isinstance(theta, Real) and 0 < theta <= 1):
        raise InputError(f"theta must be above 0 and at most 1, not {theta}.")
    if values.ndim != 1 or not 0 <= values.min(initial=0) <= values.max(initial=0) < 1e300:
        raise InputError("the indicators must be finite and not negative, one for each element.")
    return doerfler_set(values, theta)


def doerfler(solution: Solution, eta_squared: Floats, theta: float) -> Ints:
    return MARK(eta_squared, theta)


def maximum(solution: Solution, eta_squared: Floats, theta: float) -> Ints:
    """η²(E) ≥ θ max η², to seven digits, so that rounding errors do not decide ties."""
    return np.flatnonzero(eta_squared >= theta * eta_squared.max() * (1 - 1e-7))
