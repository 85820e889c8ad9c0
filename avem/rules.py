"""The keys that may name a user's functions: load these, and put checks around them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from avem_core.data.weighting import Weighting
from avem_core.galerkin.estimate import Estimate, estimate, indicators, scaled
from avem_core.galerkin.mark import doerfler, maximum
from avem_core.galerkin.solution import Solution
from avem_core.loops.steps import Rules
from avem_core.mesh.refine import as_indices
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from .inputs.case import Method
from .inputs.user_code import load_function, names_a_file
from .support.interrupts import as_stop, stop_if_asked
from .support.messages import shown, within


class OwnCode:
    """A case's functions, ready to be called. `loaded` has the user's as they are, by their keys."""

    def __init__(self, p: Method) -> None:
        found = {key: function_of(key, getattr(p, key)) for key in ("loop", "marking", "estimator", "stabilization")}
        self.loaded = {key: function for key, function in found.items() if function}
        self.loop, self.stabilization = found["loop"], found["stabilization"] or p.stabilization
        self._estimator = found["estimator"] and _guarded("estimator", partial(_estimate, found["estimator"]))
        own_mark = found["marking"] and _guarded("marking", partial(_mark, found["marking"]))
        self.rules = Rules(self.estimate, own_mark or {"doerfler": doerfler, "maximum": maximum}[p.marking])
        self.columns = {
            name: _guarded(f"columns.{name}", partial(_number, function_of(f"columns.{name}", function)))
            for name, function in (p.columns or {}).items()
        }

    def estimate(self, u: Solution, weighting: Weighting | None = None) -> Estimate:
        """With the weights of u's data, or with others."""
        own = u.data.norm.weighting
        residual = scaled(u, indicators(u, weighting), weighting) if weighting and weighting is not own else estimate(u)
        return scaled(u, self._estimator(u, residual), weighting or own) if self._estimator else residual


def function_of(key: str, given: Any) -> Any:
    """None for a built-in name."""
    with within(key):
        return load_function(given) if names_a_file(given) else given if callable(given) else None


def _guarded(key: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*arguments: Any) -> Any:
        with within(key), as_stop():
            return function(*arguments)

    return guarded


def _mark(function: Callable[..., Any], solution: Solution, eta_squared: Floats, theta: float) -> Ints:
    stop_if_asked()  # the function may take long
    if (marked := function(solution, eta_squared.copy(), theta)) is None:
        raise InputError("the function returned nothing. Return the elements to bisect, or a mask.")
    elements = as_indices(list(marked) if isinstance(marked, set) else marked, len(eta_squared))
    if not len(elements):
        raise InputError(f"the function marked none of {len(eta_squared)} elements. Mark at least one.")
    return elements


def _estimate(function: Callable[..., Any], solution: Solution, residual: Estimate) -> Floats:
    """Under rtol, what it returns is divided by the solution's size. So ESTIMATE must not do that for it too."""
    absolute = Estimate(residual.eta_squared * residual.size**2, residual.absolute_eta, 1)
    undivided = replace(solution, known=solution.known | {estimate: absolute})
    eta_squared, n = _numbers(function(undivided), "η²(E) for each element"), solution.mesh.n_elements
    if eta_squared.shape != (n,):
        raise InputError(f"the function returned the shape {eta_squared.shape}. Return η²(E) for each of {n} elements.")
    if (bad := np.flatnonzero(~((eta_squared >= 0) & (eta_squared < 1e290)))).size:
        raise InputError(
            f"the function returned {eta_squared[bad[0]]:g} for the element at {solution.mesh.location(bad[0])}. "
            "Make η²(E) finite and not negative."
        )
    return eta_squared


def _number(function: Callable[..., Any], solution: Solution) -> float:
    if (value := _numbers(function(solution), "one number, or NaN for an empty cell")).size != 1:
        raise InputError(f"the function returned the shape {value.shape}. Return one number.")
    return float(value.item())


def _numbers(returned: Any, wanted: str) -> Floats:
    try:
        return np.asarray(returned).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the function returned {shown(returned)}. Return {wanted}.") from None
