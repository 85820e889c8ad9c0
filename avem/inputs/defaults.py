"""The keys whose defaults follow the rest of a case: its tolerance, its loop and its order."""

import math
from collections.abc import Mapping
from typing import Any

from .case import TOLERANCES, Method, is_function
from .keys import check
from .problem_keys import goal_rtols

USUAL_RTOL = 1e-3
FIRST_UNKNOWNS = 150_000, 1_000_000  # the range of what a first mesh may have before the order is lowered
LOWEST_ORDER = 2


def with_tolerance(keys: Mapping[str, Any], problem: Mapping[str, Any], is_own: bool) -> dict[str, Any]:
    """A case's keys, with the rule by which it stops, and the loop that suits that.

    A run ends at its tolerance, at those of its quantities, or at its budget. With none of them, it gets a tolerance: a
    relative one if the problem is one's own, since the paper's fits only the units of the built-in problems.
    """
    given = {key: value for key, value in keys.items() if value is not None or key not in TOLERANCES}
    has_goals, has_budget = bool(goal_rtols(problem)), given.get("budget") is not None
    marks_as_usual = check(Method, {"marking": given.get("marking", "doerfler")}).marking == "doerfler"
    loop = {"loop": "ahead"} if marks_as_usual else {}
    if "rtol" in given:
        return loop | given
    if "tol" in given or ("eps0" in given and not has_budget):
        return given
    if has_goals:
        return {"tol": None, "eps0": None} | loop | given
    if not has_budget:
        return {"rtol": USUAL_RTOL} | loop | given if is_own else given

    # The budget ends the run, so it has no tol. Its errors are absolute if it has an eps0, and else relative.
    if "eps0" in given or not is_own or is_function(given.get("loop")):  # the public steps are absolute
        return {"tol": None} | given
    return {"tol": None, "eps0": None, "order": 3} | given


def accuracy_of(p: Method, goals: list[float]) -> float | None:
    """The relative error in energy that a case asks for, if it leaves the order open. A bar is like its square."""
    asked = [p.rtol] * bool(p.rtol) + [math.sqrt(rtol) if rtol < 1 else USUAL_RTOL for rtol in goals]
    return min(filter(None, asked)) if asked and "order" not in p.model_fields_set else None


def usual_order(accuracy: float, n_elements: int = 0, jumps_inside: bool = False) -> int:
    """For a first mesh of so many elements. Without them, it is the highest that any problem would get."""
    order = min(2 + math.ceil(-math.log10(accuracy) - 1e-9), 6)
    room = min(max(100 / accuracy, FIRST_UNKNOWNS[0]), FIRST_UNKNOWNS[1])
    while order > LOWEST_ORDER and (jumps_inside or n_elements * order**2 / 2 > room):
        order -= 1
    return order
