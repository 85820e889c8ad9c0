"""One run: choose its loop, say when it stops, and record its steps."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from avem_core.galerkin.solve import SOLVE
from avem_core.loops.choice import steps_of
from avem_core.loops.steps import DataStep, Rules, SolveStep
from avem_core.loops.weighed import first_solution
from avem_core.parameters import Parameters
from avem_core.support.errors import Stopped

from .inputs.case import Method, functions_of
from .own_loop import own_steps
from .problems.problem import Problem
from .quantities.bars import Bars
from .quantities.loops import Event, for_goals, with_bars
from .quantities.values import CG_SHARE
from .results.doubts import check_size_of, doubts
from .results.notices import Notices, review
from .results.provenance import versions
from .results.recorder import Recorder
from .results.result import Result
from .results.snapshot import snapshot
from .results.stops import explained
from .rules import OwnCode
from .support.interrupts import stop_if_asked

EXACT = 1e-12  # a relative η at which a run ends before its budget


def run(
    problem: Problem, p: Method, code: OwnCode, recorder: Recorder, show: Callable[[dict[str, Any]], None]
) -> Result:
    """`show` gets the progress."""
    status, message, made_by, notices = "done", "", versions(functions_of(dict(p))), Notices(problem)
    try:
        for event in _events(problem, p, code, notices):
            show(recorder.record(event))
    except Stopped as stop:
        status, message = stop.status, explained(stop, recorder, p)
        notices.add(f"Stopped early: {message}")
    if status != "interrupted" and not code.loop:
        check_size_of(recorder.solution)
        for doubt in doubts(problem, recorder.solution, 10 * p.rtol if p.rtol else 0.01):
            status, message = ("precision", doubt) if p.is_relative and status == "done" else (status, message)
            notices.add(doubt)
    is_within_budget = not p.budget or recorder.rows[-1]["n_dofs"] < p.budget
    for notice in review(recorder, p, has_met_tolerance=status == "done" and is_within_budget and not code.loop):
        notices.add(notice)
    return snapshot(recorder, p, status, message, notices.texts, made_by)


def _events(problem: Problem, p: Method, code: OwnCode, notices: Notices) -> Iterator[Event]:
    if code.loop:
        return _within_budget(own_steps(code.loop, problem, p, code, notices), p)
    core, bars = p.for_core(code.stabilization), Bars()
    if problem.quantities:
        core = replace(core, cg_share=CG_SHARE)
    events = _ending_with_a_solve(_within_budget(_ours(problem, bars, core, code.rules), p), core, code.rules)
    return with_bars(events, bars, core, code.rules) if problem.quantities else events


def _ours(problem: Problem, bars: Bars, p: Parameters, rules: Rules) -> Iterator[Event]:
    """The case's tolerance is met first, and then those of its quantities. With neither, a budget ends it."""
    has_goals = any(quantity.is_goal for quantity in problem.quantities.values())
    if p.tol or not has_goals:
        tol = p.tol or (EXACT if p.relative else 0)
        u = yield from steps_of(problem, replace(p, tol=tol), rules)
    else:
        u = first_solution(problem, p)
        yield SolveStep(u, rules.ESTIMATE(u))
    if has_goals:
        yield from for_goals(u, bars, p, rules)


def _within_budget(events: Iterator[Event], p: Method) -> Iterator[Event]:
    """Ctrl-C ends them too."""
    for event in events:
        yield event
        if isinstance(event, SolveStep) and p.budget:
            u = event.solution
            if u.data.problem.conditions.count_unknowns(u.mesh, u.order) >= p.budget:
                return
        stop_if_asked()


def _ending_with_a_solve(events: Iterator[Event], p: Parameters, rules: Rules) -> Iterator[Event]:
    """Also if a limit stops DATA, so that a result always has a solution on its last mesh."""
    u, data = None, None
    try:
        for event in events:
            if isinstance(event, SolveStep):
                u, data = event.solution, None
            elif isinstance(event, DataStep):
                data = event.data
            yield event
    except Stopped:
        if data:
            u = SOLVE(data.mesh, data, p, u)
            yield SolveStep(u, rules.ESTIMATE(u))
        raise
