"""The rules by which GALERKIN may mark: the paper's, the maximum strategy, or a user's own."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from avem_core.galerkin.mark import MARK
from avem_core.galerkin.solution import Solution
from avem_core.mesh.refine import as_indices
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError, within

from .inputs.user_code import load_function, names_a_file
from .support.interrupts import as_stop

Rule = Callable[[Solution, Floats, float], Ints]


def doerfler(solution: Solution, eta_squared: Floats, theta: float) -> Ints:
    return MARK(eta_squared, theta)


def maximum(solution: Solution, eta_squared: Floats, theta: float) -> Ints:
    """η²(E) ≥ θ max η², to seven digits, so that rounding errors do not decide ties."""
    return np.flatnonzero(eta_squared >= theta * eta_squared.max() * (1 - 1e-7))


def marking_rule(marking: Any) -> Rule:
    """For the key `marking`."""
    if isinstance(marking, str) and not names_a_file(marking):
        return {"doerfler": doerfler, "maximum": maximum}[marking]
    with within("marking"):
        function = load_function(marking) if isinstance(marking, str) else marking

    def own(solution: Solution, eta_squared: Floats, theta: float) -> Ints:
        before = _checksums(solution)
        with within("marking"), as_stop():
            marked = function(solution, eta_squared.copy(), theta)
            if _checksums(solution) != before:
                raise InputError("the function has changed an array of the solution or its mesh. Work on a copy.")
            if marked is None:
                raise InputError("the function returned nothing. Return the elements to bisect, or a mask.")
            elements = as_indices(list(marked) if isinstance(marked, set) else marked, len(eta_squared))
            if not len(elements):
                raise InputError(f"the function marked none of {len(eta_squared)} elements. Mark at least one.")
        return elements

    return own


def _checksums(u: Solution) -> list[int]:
    return [zlib.crc32(np.ascontiguousarray(a).data) for a in (u.mesh.points, u.mesh.corners, u.mesh.level, u.unknowns)]
