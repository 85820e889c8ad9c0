"""One solve in each pass, on a mesh that is refined ahead of it, and with data that DATA has just looked at."""

import math

from ..galerkin.estimate import check_precision
from ..galerkin.forecast import Forecast
from ..galerkin.solution import Solution
from ..galerkin.solve import SOLVE
from ..parameters import Parameters
from ..problem import Problem
from .steps import PassEnded, Rules, SolveStep, Steps
from .weighed import data_share, first_solution, has_misjudged, norm_of, weighed_DATA

AIM = 0.8  # of ε, so that a forecast may be somewhat too hopeful


def ahead(problem: Problem, p: Parameters, rules: Rules) -> Steps[Solution]:
    """It ends on a computed η, with data that have met their share of p.tol.

    Each pass aims at a tolerance ε. DATA meets its share of ε, a forecast of η refines the mesh until it expects η to
    meet ε too, and only then is there a solve.
    """
    u, forecast, eps = first_solution(problem, p), Forecast(problem, p, rules.MARK), math.inf
    while True:
        error = rules.ESTIMATE(u)
        yield SolveStep(u, error)
        enough = max(p.tol, eps) if p.budget else p.tol  # a budget's run may have no tol, and aims at ε
        if error.eta > enough:
            check_precision(u)
        elif eps <= p.tol and not has_misjudged(u.data.norm, u):
            return u
        yield PassEnded()

        reached = error.eta
        if p.budget:  # η is tiny while a source is unseen. DATA would then follow it far past the budget
            reached = max(reached, min(eps, p.eps0))
        eps = _next_tolerance(reached, p)
        forecast.observe(u.mesh, error.eta_squared * error.size**2)

        # DATA's checks are dear, so only the first and the last pass have them. With a budget, any may be the last.
        checks = eps <= p.tol or not u.data.findings or bool(p.budget)
        mesh, data = yield from weighed_DATA(u.mesh, problem, data_share(p) * eps, p, norm_of(u, p), u.data, checks)
        if error.eta > eps:
            mesh = forecast.refined(u, error.eta_squared, (AIM * eps) ** 2, mesh)
        u = SOLVE(mesh, data, p, u)


def fall_in_a_pass(order: int) -> float:
    """Of η. The mesh then grows about fourfold at order 1, and less at the others."""
    return float(min(2 ** ((order + 1) / 2), 8))


def _next_tolerance(eta: float, p: Parameters) -> float:
    """The passes that are left share the way to p.tol evenly, so that the last is no small step."""
    fall = fall_in_a_pass(p.order)
    if not p.tol:
        return eta / fall
    passes = math.ceil(math.log(max(eta / p.tol, 1), fall) - 0.2)
    return p.tol * (eta / p.tol) ** (1 - 1 / passes) if passes > 1 else p.tol
