"""The keys `marking`, `estimator` and `columns`: built-in rules, or a user's own functions with checks around them."""

import copy
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from avem_core.galerkin.estimate import Estimate, estimate, scaled
from avem_core.galerkin.mark import doerfler, maximum
from avem_core.galerkin.solution import Solution, remember
from avem_core.loops import Rules
from avem_core.mesh.refine import as_indices
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from .inputs.case import Method
from .inputs.user_code import load_function
from .support.interrupts import as_stop, stop_if_asked
from .support.messages import shown, within


def rules_of(p: Method) -> Rules:
    built_in: dict[Any, Any] = {"residual": estimate, "doerfler": doerfler, "maximum": maximum}
    return Rules(
        built_in.get(str(p.estimator)) or _own("estimator", p.estimator, _estimate),
        built_in.get(str(p.marking)) or _own("marking", p.marking, _mark),
    )


def columns_of(p: Method) -> dict[str, Callable[[Solution], float]]:
    return {name: _own(f"columns.{name}", function, _number) for name, function in (p.columns or {}).items()}


def _own(key: str, given: Any, use: Callable[..., Any]) -> Callable[..., Any]:
    """`use` gets the user's function and the arguments. It calls the function, and checks what that returns."""
    with within(key):
        function = load_function(given) if isinstance(given, str) else given

    def guarded(solution: Solution, *more: Any) -> Any:
        before = _checksums(solution)
        with within(key), as_stop():
            found = use(function, solution, *more)
            if _checksums(solution) != before:
                raise InputError("the function has changed an array of the solution or its mesh. Work on a copy.")
        return found

    return guarded


def _checksums(u: Solution) -> list[int]:
    return [zlib.crc32(np.ascontiguousarray(a).data) for a in (u.mesh.points, u.mesh.corners, u.mesh.level, u.unknowns)]


def _mark(function: Callable[..., Any], solution: Solution, eta_squared: Floats, theta: float) -> Ints:
    stop_if_asked()  # the function may take long
    if (marked := function(solution, eta_squared.copy(), theta)) is None:
        raise InputError("the function returned nothing. Return the elements to bisect, or a mask.")
    elements = as_indices(list(marked) if isinstance(marked, set) else marked, len(eta_squared))
    if not len(elements):
        raise InputError(f"the function marked none of {len(eta_squared)} elements. Mark at least one.")
    return elements


def _estimate(function: Callable[..., Any], solution: Solution) -> Estimate:
    """Under rtol, what it returns is divided by the solution's size. So ESTIMATE must not do that for it too."""
    ours, undivided = estimate(solution), copy.copy(solution)
    undivided.known = dict(solution.known)
    remember(undivided, estimate, Estimate(ours.eta_squared * ours.size**2, ours.absolute_eta, 1))
    eta_squared, n = _numbers(function(undivided), "η²(E) for each element"), solution.mesh.n_elements
    if eta_squared.shape != (n,):
        raise InputError(f"the function returned the shape {eta_squared.shape}. Return η²(E) for each of {n} elements.")
    if (bad := np.flatnonzero(~((eta_squared >= 0) & (eta_squared < 1e290)))).size:
        raise InputError(
            f"the function returned {eta_squared[bad[0]]:g} for the element at {solution.mesh.location(bad[0])}. "
            "Make η²(E) finite and not negative."
        )
    return scaled(solution, eta_squared)


def _number(function: Callable[..., Any], solution: Solution) -> float:
    if (value := _numbers(function(solution), "one number, or NaN for an empty cell")).size != 1:
        raise InputError(f"the function returned the shape {value.shape}. Return one number.")
    return float(value.item())


def _numbers(returned: Any, wanted: str) -> Floats:
    try:
        return np.asarray(returned).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the function returned {shown(returned)}. Return {wanted}.") from None
