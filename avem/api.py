"""`solve`: from a problem in any form, and the keys of a case, to a Result."""

import os
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, TextIO

from avem_core.data.stall import jumps_inside
from avem_core.support.errors import InputError

from .inputs.case import Method, overridden, read_case, reference_keys
from .inputs.defaults import accuracy_of, usual_order, with_tolerance
from .inputs.keys import check, spell, with_keys_of
from .inputs.problem_keys import goal_rtols, is_built_in
from .inputs.text import is_yaml
from .meshing.raw import check_size
from .problems.problem import Problem
from .results.errors import Errors
from .results.history import own_columns
from .results.progress import Progress
from .results.recorder import Recorder
from .results.reference import ReferenceErrors
from .results.result import Result
from .results.true_errors import TrueErrors
from .rules import OwnCode
from .running import run
from .support.messages import shown, within


@with_keys_of(Method)
def solve(problem: Problem | Mapping[str, Any] | str | Path, *, progress: bool = True, **parameters: Any) -> Result:
    """Run AVEM on a Problem, a mapping of its keys, a built-in name or a case file.

    The parameters are the keys of a case. A run that reaches a limit returns too: check `Result.status`.
    """
    return solve_with_journal(problem, parameters, progress, None)


def solve_with_journal(
    problem: Problem | Mapping[str, Any] | str | Path,
    parameters: Mapping[str, Any],
    progress: bool,
    journal: TextIO | None,
    reference: Result | None = None,
) -> Result:
    """`journal` gets the history's rows as they come, to outlast a crash. `reference` spares solving that run."""
    file, given = None, spell(parameters, Method.model_fields)
    if isinstance(problem, os.PathLike) or (isinstance(problem, str) and is_yaml(problem)):
        file = Path(problem)
        problem, from_file = read_case(file)
        given = overridden(from_file.model_dump(exclude_unset=True), given)
    p = check(Method, given)
    with within(file), within(file and "problem"):
        if isinstance(problem, str):
            problem = Problem(problem, max_elements=p.max_elements)
        elif isinstance(problem, Mapping):
            problem = Problem(max_elements=p.max_elements, **problem)
        elif not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, a mapping, a built-in name or a case file, not {shown(problem)}.")
    with within(file):
        p = check(Method, given := with_tolerance(given, problem.keys, is_own=not is_built_in(problem.keys)))
        with within(file and "problem"):
            if accuracy := accuracy_of(p, goal_rtols(problem.keys)):
                order = usual_order(accuracy, problem.mesh.n_elements, jumps_inside(problem))
                p = check(Method, given | {"order": order})
            check_size(problem.mesh.n_elements, p.max_elements)
        code = OwnCode(p)
        for name in (name for name, quantity in problem.quantities.items() if quantity.is_goal and code.loop):
            raise InputError(
                f"loop: yours gives no error bars, so {name} can have no tolerance. Remove one of the two."
            )
        for name in code.columns.keys() & own_columns({"problem": problem.keys}):
            raise InputError(f"columns.{name}: a quantity has this column already. Choose another name.")
        with within("reference"):
            errors = _errors_of(problem, p, progress, reference)
    with within(file), within(file and "problem"):
        problem = problem.bridged(p.rtol) if p.is_relative else problem
        with closing(Progress(p)) as show:
            recorder = Recorder(problem, p, errors, code.columns, journal)
            return run(problem, p, code, recorder, show if progress else lambda row: None)


def _errors_of(problem: Problem, p: Method, progress: bool, reference: Result | None) -> Errors | None:
    if isinstance(p.reference, Result):
        return ReferenceErrors(problem, p.reference)
    if keys := reference_keys(p, bool(problem.exact)):
        reference = reference or solve(problem.without_goals(), progress=progress, **keys)
        if reference.status == "interrupted":
            raise KeyboardInterrupt
        return ReferenceErrors(problem, reference)
    return TrueErrors(problem, p.order) if problem.exact else None
