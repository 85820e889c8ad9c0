"""The entry points that take the method's parameters by name."""

import os
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, TextIO

from avem_core import loops
from avem_core.data.data import Data
from avem_core.galerkin import solve as galerkin
from avem_core.galerkin.solution import Solution
from avem_core.mesh.mesh import Mesh
from avem_core.parameters import THETA_DATA
from avem_core.quantities.bars import settled
from avem_core.support.errors import InputError, Stopped

from .inputs.case import Method, functions_of, overridden, read_case, reference_keys, with_goals
from .inputs.keys import check, spell
from .inputs.problem_keys import is_built_in
from .inputs.text import is_yaml
from .meshing.raw import check_size
from .problems.problem import Problem
from .results.doubts import check_size_of, doubts
from .results.errors import Errors
from .results.history import own_columns
from .results.notices import review
from .results.progress import Progress
from .results.provenance import versions
from .results.recorder import HistoryRecorder
from .results.reference import ReferenceErrors
from .results.result import Result
from .results.snapshot import snapshot
from .results.stops import explained
from .results.true_errors import TrueErrors
from .rules import columns_of, rules_of
from .support.messages import shown, within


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
        p = check(Method, with_goals(given, problem.keys, is_own=not is_built_in(problem.keys)))
        with within(file and "problem"):
            check_size(problem.mesh.n_elements, p.max_elements)
        rules, columns = rules_of(p), columns_of(p)
        for name in columns.keys() & own_columns({"problem": problem.keys}):
            raise InputError(f"columns.{name}: a quantity has this column already. Choose another name.")
        with within("reference"):
            errors = _errors_of(problem, p, progress, reference)
    with within(file), within(file and "problem"):
        problem = problem.bridged(p.rtol) if p.rtol else problem
        shown_progress = Progress(p)
        recorder = HistoryRecorder(
            problem, p.order, errors, columns, shown_progress if progress else None, journal, p.tol
        )
        with closing(shown_progress):
            return _run(problem, p, recorder, rules)


def _errors_of(problem: Problem, p: Method, progress: bool, reference: Result | None) -> Errors | None:
    if isinstance(p.reference, Result):
        return ReferenceErrors(problem, p.reference)
    if keys := reference_keys(p, bool(problem.exact)):
        reference = reference or solve(problem.without_goals(), progress=progress, **keys)
        if reference.status == "interrupted":
            raise KeyboardInterrupt
        return ReferenceErrors(problem, reference)
    return TrueErrors(problem, p.order) if problem.exact else None


def _run(problem: Problem, p: Method, recorder: HistoryRecorder, rules: loops.Rules) -> Result:
    status, message, made_by = "done", "", versions(functions_of(dict(p)))
    try:
        loops.AVEM(problem, p.for_core(), recorder, rules)
    except Stopped as stop:
        status, message = stop.status, explained(stop, recorder, p)
        recorder.notice("stopped", f"Stopped early: {message}")
        if recorder.data and recorder.rows[-1]["module"] == "DATA":  # a result always has a solution on its last mesh
            u = galerkin.SOLVE(recorder.data.mesh, recorder.data, p.gamma, recorder.solution, p.solver, p.stabilization)
            recorder.galerkin_step(0, u, rules.estimate(u))
    if status != "interrupted" and problem.quantities:
        assert recorder.solution
        if (u := settled(recorder.solution)) is not recorder.solution:
            recorder.solved_again(u, rules.estimate(u))
        recorder.add_bars()
    if status != "interrupted":
        assert recorder.solution
        check_size_of(recorder.solution)
        for doubt in doubts(problem, recorder.solution, 10 * p.rtol if p.rtol and p.rtol < 1 else 0.01):
            status, message = ("precision", doubt) if p.rtol and status == "done" else (status, message)
            recorder.notice(doubt, doubt)
    for warning in review(recorder, p, status == "done"):
        recorder.notice(warning, warning)
    return snapshot(recorder, p, status, message, made_by)


def DATA(
    mesh: Mesh,
    problem: Problem,
    eps: float,
    Lambda: int = 10,
    theta_data: float = THETA_DATA,
    max_elements: int | None = None,
    order: int = 1,
) -> tuple[Mesh, Data]:
    """A refinement of `mesh`, and data of degree order − 1 on it with ζ ≤ eps. At a limit it raises Stopped."""
    if mesh.origin is not problem.mesh.origin:
        raise InputError("mesh must be problem.mesh or a refinement of it.")
    keys = {"eps0": eps, "tol": eps, "Lambda": Lambda, "theta_data": theta_data, "order": order}
    p = check(Method, keys if max_elements is None else keys | {"max_elements": max_elements})
    return loops.DATA(mesh, problem, p.tol, p.for_core(), HistoryRecorder(problem, p.order))


def SOLVE(
    mesh: Mesh,
    data: Data,
    gamma: float = 1,
    guess: Solution | None = None,
    solver: str = "multigrid",
    stabilization: str = "interpolant",
) -> Solution:
    """The Galerkin solution with frozen data. `guess`, the solution on an earlier mesh, saves time."""
    p = check(Method, {"gamma": gamma, "solver": solver, "stabilization": stabilization})
    return galerkin.SOLVE(mesh, data, p.gamma, guess, p.solver, p.stabilization)
