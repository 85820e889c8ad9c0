"""The key `marking`: a built-in rule, or a user's own function with checks around it."""

import zlib
from typing import Any

import numpy as np

from avem_core.galerkin.mark import MarkingRule, doerfler, maximum
from avem_core.galerkin.solution import Solution
from avem_core.mesh.refine import as_indices
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from .inputs.user_code import load_function, names_a_file
from .support.interrupts import as_stop, stop_if_asked
from .support.messages import within


def marking_rule(marking: Any) -> MarkingRule:
    """For the key `marking`."""
    if isinstance(marking, str) and not names_a_file(marking):
        return {"doerfler": doerfler, "maximum": maximum}[marking]
    with within("marking"):
        function = load_function(marking) if isinstance(marking, str) else marking

    def own(solution: Solution, eta_squared: Floats, theta: float) -> Ints:
        stop_if_asked()  # the function may take long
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
