"""The clients of the core's steps: a loop that refines for goals, and one that adds error bars to another's steps."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from avem_core.data.project import PROJECT
from avem_core.galerkin.forecast import Forecast
from avem_core.galerkin.solution import Solution
from avem_core.galerkin.solve import SOLVE
from avem_core.loops.ahead import AIM, fall_in_a_pass
from avem_core.loops.steps import PassEnded, Rules, SolveStep, Step
from avem_core.loops.weighed import weighed_DATA
from avem_core.mesh.refine import REFINE
from avem_core.parameters import Parameters
from avem_core.support.errors import Stopped

from .bars import Bars
from .goals import Demands, Goals, tolerance_of

FALL, FURTHEST = 4, 32  # of a bar in one pass; and at most, if it refines ahead
SPACING = 4  # in unknowns, between the solves that get error bars


class Barred(NamedTuple):
    """Some quantities of the last solution have got their error bars."""

    bars: dict[str, float]
    excess: float | None = None  # while goals steer the run: the largest bar over its tolerance


class SolvedAgain(NamedTuple):
    """This takes the place of the last solve, on the same mesh."""

    step: SolveStep


Event = Step | Barred | SolvedAgain
Pass = Generator[Event, None, tuple[Solution, Demands]]


def for_goals(u: Solution, bars: Bars, p: Parameters, rules: Rules) -> Iterator[Event]:
    """Passes that are weighed by the dual solutions, until each error bar meets its tolerance. η stays within p.tol."""
    goals = Goals(u, min(fall_in_a_pass(p.order) ** 2, FURTHEST) if p.loop == "ahead" else FALL)
    ahead = partial(_ahead, Forecast(u.data.problem, p, rules.MARK))
    one_pass = ahead if p.loop == "ahead" else _two_steps if p.loop == "two_step" else _one_step
    demands = yield from _look(u, goals, bars)
    while wanted := goals.next_pass(bars, demands):
        yield PassEnded()
        u, demands = yield from one_pass(u, wanted, goals, bars, p, rules)


def _ahead(
    forecast: Forecast, u: Solution, demands: Demands, goals: Goals, bars: Bars, p: Parameters, rules: Rules
) -> Pass:
    """Refine on predicted products ηη*, look at the data, and solve."""
    forecast.observe(u.mesh, goals.products)
    indicators, target = demands.of_mesh, demands.of_mesh.sum() / demands.excess
    while True:
        norm, checks = demands.norm(bars), bool(demands.of_data.any())  # each look searches for itself
        mesh, data = yield from weighed_DATA(u.mesh, u.data.problem, demands.data_tolerance, p, norm, u.data, checks)
        mesh = forecast.refined(u, indicators, target, mesh)
        u = SOLVE(mesh, data, replace(p, cg_error=demands.cg_error), u)
        yield SolveStep(u, error := rules.ESTIMATE(u))
        demands = yield from _look(u, goals, bars)
        if not 0 < p.tol < error.eta:
            return u, demands
        indicators, target = error.eta_squared, (AIM * p.tol) ** 2


def _two_steps(u: Solution, demands: Demands, goals: Goals, bars: Bars, p: Parameters, rules: Rules) -> Pass:
    """DATA lowers the bars' terms that hold data errors, and GALERKIN the products ηη*."""
    p, norm = replace(p, cg_error=demands.cg_error), demands.norm(bars)
    mesh, data = yield from weighed_DATA(u.mesh, u.data.problem, demands.data_tolerance, p, norm, earlier=u.data)
    while True:
        u = SOLVE(mesh, data, p, u)
        yield SolveStep(u, error := rules.ESTIMATE(u))
        demands = yield from _look(u, goals, bars)
        indicators = error.eta_squared if 0 < p.tol < error.eta else demands.of_galerkin
        if not indicators.any():
            return u, demands
        mesh = REFINE(mesh, rules.MARK(u, indicators, p.theta), p.Lambda, p.limit)


def _one_step(u: Solution, demands: Demands, goals: Goals, bars: Bars, p: Parameters, rules: Rules) -> Pass:
    """Mark by all terms together, and project on every mesh."""
    indicators = demands.of_both
    while True:
        mesh = REFINE(u.mesh, rules.MARK(u, indicators, p.theta), p.Lambda, p.limit)
        data = PROJECT(mesh, u.data.problem, u.data, p.order, demands.norm(bars))
        u = SOLVE(mesh, data, replace(p, cg_error=demands.cg_error), u)
        yield SolveStep(u, error := rules.ESTIMATE(u))
        demands = yield from _look(u, goals, bars)
        if not (0 < p.tol < error.eta or demands.is_behind):
            return u, demands
        indicators = error.eta_squared if 0 < p.tol < error.eta else demands.of_both


def _look(u: Solution, goals: Goals, bars: Bars) -> Generator[Event, None, Demands]:
    bars.turn_to(u)
    demands, found = goals.look(bars), bars.so_far()
    excesses = (bar / (tolerance_of(u, name) or np.inf) for name, bar in found.items() if bar < np.inf)
    yield Barred(found, max(excesses, default=0))
    return demands


def with_bars(events: Iterator[Event], bars: Bars, p: Parameters, rules: Rules) -> Iterator[Event]:
    """The last solution gets all bars. So do some earlier passes: so few that together they cost a third of that."""
    last, barred_at, stop = None, 0.0, None
    try:
        for event in events:
            if isinstance(event, SolveStep):
                bars.turn_to((last := event).solution)
            elif isinstance(event, Barred):
                barred_at = np.inf  # goals have taken over
            elif isinstance(event, PassEnded) and last and last.error.eta > SPACING ** (p.order / 2) * p.tol:
                n_dofs = bars.u.data.problem.conditions.count_unknowns(bars.u.mesh, p.order)
                if n_dofs >= SPACING * barred_at:
                    barred_at = max(n_dofs, 1)
                    yield Barred(bars.of_all())
            yield event
    except Stopped as error:
        if (stop := error).status == "interrupted":
            raise
    if better := bars.settle(p):
        yield SolvedAgain(SolveStep(better, rules.ESTIMATE(better)))
    yield Barred(bars.of_all())
    if stop:
        raise stop
