"""The paper's three loops, and the single one that it sets them against.

The *norm* of data/norms.py says how errors are measured. With the paper's, ABSOLUTE, the loops are exactly the paper's:
`data_share` is 1, `mark` is MARK_DATA, `after` and `grown` return the same norm, and `has_misjudged` is never true.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from .data.data import Data
from .data.estimate import ESTIMATE_DATA
from .data.norms import ABSOLUTE, Norm, Relative, Weighed
from .data.project import PROJECT
from .data.pullback import is_mapped
from .data.stall import check_stall
from .data.unseen import find_unseen, probe
from .data.zeta import Zeta
from .galerkin.estimate import Estimate, check_precision, estimate, rounding_noise
from .galerkin.mark import MarkingRule, doerfler
from .galerkin.solution import Solution
from .galerkin.solve import SOLVE
from .mesh.field import Field
from .mesh.mesh import Mesh
from .mesh.refine import REFINE
from .parameters import Parameters
from .problem import Problem
from .quantities.goals import Goals
from .recorder import Recorder


class Rules(NamedTuple):
    """The parts of GALERKIN that may be replaced."""

    estimate: Callable[[Solution], Estimate] = estimate
    mark: MarkingRule = doerfler
    weigh: Callable[[Solution, Estimate], Estimate] = lambda u, error: error  # from what is recorded to what marks


PAPER, NOBODY, USUAL = Parameters(), Recorder(), Rules()


def AVEM(problem: Problem, p: Parameters = PAPER, recorder: Recorder = NOBODY, rules: Rules = USUAL) -> Solution:
    """Solve to the tolerance, by the loop that `p` names. At a limit: Stopped."""
    if p.has_tolerance:
        u = (two_steps if p.loop == "two_step" else one_step)(problem, p, recorder, rules)
    else:
        u = _first_solution(problem, p)
        recorder.galerkin_step(0, u, rules.estimate(u))
    if any(quantity.is_goal for quantity in problem.quantities.values()):
        u = for_goals(u, p, recorder, rules)
    return u


def two_steps(problem: Problem, p: Parameters, recorder: Recorder, rules: Rules) -> Solution:
    """DATA and GALERKIN in turn, with a tolerance ε that is halved until it reaches p.tol."""
    mesh, eps, data = problem.mesh, p.eps0, None
    u = _first_solution(problem, p) if p.relative or is_mapped(problem) else None
    while eps > p.tol / 2:
        norm = _norm_after(u) if u else ABSOLUTE
        mesh, data = DATA(mesh, problem, norm.data_share * p.omega * eps, p, recorder, norm, data)
        mesh, u = GALERKIN(mesh, data, eps, p, recorder, rules, guess=u)
        if not data.norm.has_misjudged(u.field, estimate(u).size):
            eps /= 2
        recorder.pass_ended()
    assert u
    return u


def DATA(
    mesh: Mesh,
    problem: Problem,
    eps: float,
    p: Parameters = PAPER,
    recorder: Recorder = NOBODY,
    norm: Norm = ABSOLUTE,
    earlier: Data | None = None,
) -> tuple[Mesh, Data]:
    """Refine until the data errors ζ are at most eps. Return the mesh, and the data's polynomials on it."""
    data = PROJECT(mesh, problem, earlier, p.order, norm)
    for step in count():
        zeta = ESTIMATE_DATA(data)
        data = replace(data, norm=data.norm.grown(zeta))
        recorder.data_step(step, data, zeta)
        if zeta.total > eps:
            check_stall(data, zeta, eps)
        else:
            data, unseen = _look_again(data, eps)
            if not unseen:
                break
            zeta = unseen
        marked = data.norm.mark(zeta, eps, p)
        recorder.marked(marked)
        mesh = REFINE(mesh, marked, p.Lambda, p.limit)
        data = PROJECT(mesh, problem, data, p.order, data.norm)
    return mesh, data


def GALERKIN(
    mesh: Mesh, data: Data, eps: float, p: Parameters, recorder: Recorder, rules: Rules, guess: Solution | None
) -> tuple[Mesh, Solution]:
    """Refine until the estimator η is at most eps, while the data stay frozen. Return the mesh and the solution."""
    u = guess
    for step in count():
        u = SOLVE(mesh, data, p.gamma, u, p.solver, p.stabilization)
        error = rules.estimate(u)
        recorder.galerkin_step(step, u, error)
        error = rules.weigh(u, error)
        if error.eta <= eps:
            break
        if eps:  # goals have their own check
            check_precision(u)
        marked = rules.mark(u, error.eta_squared, p.theta)
        recorder.marked(marked)
        mesh = REFINE(mesh, marked, p.Lambda, p.limit)
    assert u
    return mesh, u


def one_step(problem: Problem, p: Parameters, recorder: Recorder, rules: Rules) -> Solution:
    """Project, solve, and mark by η² + ζ² on every mesh. ε only tells the recorder when the error has halved."""
    u, eps, step = _first_solution(problem, p), p.eps0, 0
    while True:
        data = PROJECT(u.mesh, problem, u.data, p.order, _norm_after(u))  # the same polynomials, with ζ weighed by u
        error, zeta = rules.estimate(u), ESTIMATE_DATA(data)
        recorder.galerkin_step(step, u, error, zeta)
        total, step = math.hypot(error.eta, zeta.total), step + 1
        if total <= p.tol:
            data, unseen = _look_again(data, p.tol)
            if not unseen:
                return u
            marked = data.norm.mark(unseen, p.tol, p)
        else:
            if error.eta >= zeta.total:
                check_precision(u)
            marked = rules.mark(u, error.eta_squared + zeta.squares, p.theta)
        recorder.marked(marked)
        while max(total, p.tol) <= eps and eps > p.tol:
            eps, step = eps / 2, 0
            recorder.pass_ended()
        mesh = REFINE(u.mesh, marked, p.Lambda, p.limit)
        u = SOLVE(mesh, PROJECT(mesh, problem, data, p.order, data.norm), p.gamma, u, p.solver, p.stabilization)


def for_goals(u: Solution, p: Parameters, recorder: Recorder, rules: Rules) -> Solution:
    """The same steps, weighed by the quantities' dual solutions, until each error bar meets its tolerance."""
    problem, goals = u.data.problem, Goals(u)

    def weigh(u: Solution, error: Estimate) -> Estimate:
        """η is 0 once the pass has met its targets."""
        goals.look(u)
        recorder.barred(u)
        if p.has_tolerance and error.eta > p.tol:  # better data have shown more error than the case allows
            return error
        if p.loop == "two_step":
            return Estimate(goals.of_galerkin, float(goals.of_galerkin.any()), 1)
        return Estimate(goals.of_both, float(goals.is_behind), 1)

    weigh(u, rules.estimate(u))
    while goals.next_pass(u):
        recorder.pass_ended()
        if p.loop == "two_step":
            mesh, data = DATA(u.mesh, problem, goals.data_tolerance, p, recorder, goals.norm(u), u.data)
            u = GALERKIN(mesh, data, 0, p, recorder, rules._replace(weigh=weigh), guess=u)[1]
        else:
            u = _one_step_for_goals(u, goals, p, recorder, rules._replace(weigh=weigh))
    return u


def _one_step_for_goals(u: Solution, goals: Goals, p: Parameters, recorder: Recorder, rules: Rules) -> Solution:
    weighed, step = Estimate(goals.of_both, 1, 1), 0
    while weighed.eta:
        marked = rules.mark(u, weighed.eta_squared, p.theta)
        recorder.marked(marked)
        mesh = REFINE(u.mesh, marked, p.Lambda, p.limit)
        data = PROJECT(mesh, u.data.problem, u.data, p.order, goals.norm(u))
        u = SOLVE(mesh, data, p.gamma, u, p.solver, p.stabilization)
        recorder.galerkin_step(step, u, error := rules.estimate(u))
        weighed, step = rules.weigh(u, error), step + 1
    return u


def _look_again(data: Data, eps: float) -> tuple[Data, Zeta | None]:
    """Look more closely, before a small ζ is believed. If it was wrong, return the errors to mark by."""
    found = probe(data)
    return found.data, find_unseen(found, eps)


def _first_solution(problem: Problem, p: Parameters) -> Solution:
    """Where the data errors are weighed by a solution, one solve on the first mesh comes before them."""
    norm = (Relative if p.relative else Weighed)(Field.zero(problem.mesh, p.order))
    data = PROJECT(problem.mesh, problem, None, p.order, norm)
    return SOLVE(problem.mesh, data, p.gamma, None, p.solver, p.stabilization)


def _norm_after(u: Solution) -> Norm:
    return u.data.norm.after(u.field, estimate(u).size, rounding_noise(u))
