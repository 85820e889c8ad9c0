"""The key `loop` with a user's generator: check what it yields, and stop asking at the tolerance."""

from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from avem_core.data.weighting import IN_ENERGY, PAPERS
from avem_core.galerkin.estimate import Estimate
from avem_core.galerkin.solution import Solution
from avem_core.loops.steps import PassEnded, SolveStep, Step
from avem_core.support.errors import InputError, Stopped

from .inputs.case import Method
from .problems.problem import Problem
from .quantities.quantity import quantities_of
from .results.history import own_columns
from .results.notices import Notices
from .rules import OwnCode
from .support.interrupts import as_stop
from .support.messages import shown, within
from .support.names import check_name

PATIENCE = 200  # steps without a finer mesh
REPLACEABLE = ("eta", "zeta")  # columns of the history that a loop may fill


def own_steps(loop: Callable[..., Any], problem: Problem, p: Method, code: OwnCode, notices: Notices) -> Iterator[Step]:
    """As in the one-step loop, a pass ends each time that η has halved."""
    taken = [*Method.model_fields, *own_columns({"problem": problem.keys, "columns": p.columns})]
    taken += problem.keys.get("define", {})  # a study has a column for each constant that it sets
    most, idle, eps, error = 0, 0, None, None
    for item in _items(loop, problem, p.model_copy(update=code.loaded)):
        with within("loop"):
            u, more = _checked(item, problem, p, taken)
            most, idle = (u.mesh.n_elements, 0) if u.mesh.n_elements > most else (most, idle + 1)
            if idle == PATIENCE:
                raise InputError(
                    f"it has yielded {PATIENCE} solutions without a finer mesh. Refine, and keep what REFINE returns: "
                    "mesh = REFINE(mesh, marked)."
                )
        if u.mesh.n_elements > p.max_elements and error:
            raise Stopped("max_elements", f"the loop's mesh has passed max_elements = {p.max_elements}. Raise that.")
        error = code.estimate(u, IN_ENERGY if p.is_relative else PAPERS)
        yield SolveStep(u, error := Estimate(error.eta_squared, more.pop("eta", error.eta), error.size), more=more)
        if p.tol and error.eta <= p.tol:
            return
        eps = eps or error.eta
        if error.eta <= eps / 2:
            eps = error.eta
            yield PassEnded()
    if not error:
        raise InputError("loop: it has ended without a solution. Yield one in each step.")
    notices.add(f"Your loop has ended by itself, at eta = {error.eta:.3g}, before the tolerance or the budget.")


def _items(loop: Callable[..., Any], problem: Problem, parameters: Method) -> Iterator[Any]:
    with within("loop"), as_stop():
        if not isinstance(items := loop(problem, parameters), Iterator):
            raise InputError(f"the function returned {_named(items)}. Make it a generator: `yield` each solution.")
        yield from items


def _checked(item: Any, problem: Problem, p: Method, taken: list[str]) -> tuple[Solution, dict[str, float]]:
    u, more = item if isinstance(item, tuple) and len(item) == 2 else (item, {})
    if not (isinstance(u, Solution) and isinstance(more, Mapping)):
        raise InputError(
            f"it has yielded {_named(item)}. Yield a solution, or a solution and a mapping of further numbers."
        )
    if u.order != p.order:
        raise InputError(f"its solution has order {u.order}, but the case has {p.order}. Pass on parameters.order.")
    if not u.mesh.origin.is_like(problem.mesh.origin) or quantities_of(u).keys() != problem.quantities.keys():
        raise InputError("its solution is one of another problem. Use the problem that the function is given.")
    for name, number in more.items():
        with within(shown(name)):
            if name not in REPLACEABLE:
                check_name(str(name), taken)
            if not isinstance(number, Real) or (name == "eta" and not 0 <= float(number) < np.inf):
                raise InputError(f"expected one {'finite, positive ' * (name == 'eta')}number, not {_named(number)}.")
    return u, {str(name): float(number) for name, number in more.items()}


def _named(value: Any) -> str:
    """Short, whatever it is."""
    if isinstance(value, tuple):
        return f"({', '.join(type(part).__name__ for part in value)})"
    return repr(value) if value is None or isinstance(value, Real) else f"something of the type {type(value).__name__}"
