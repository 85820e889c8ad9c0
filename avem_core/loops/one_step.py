"""The usual single loop, which the paper sets its two steps against."""

import math

from ..data.estimate import ESTIMATE_DATA
from ..data.project import PROJECT
from ..data.unseen import cross_check
from ..galerkin.estimate import check_precision
from ..galerkin.mark import MARK
from ..galerkin.solution import Solution
from ..galerkin.solve import SOLVE
from ..mesh.refine import REFINE
from ..parameters import Parameters
from ..problem import Problem
from .steps import PassEnded, Rules, SolveStep, Steps
from .weighed import first_solution, norm_of


def one_step(problem: Problem, p: Parameters, rules: Rules) -> Steps[Solution]:
    """Project, solve, and mark by η² + ζ² on every mesh. A pass ends each time that the error has halved."""
    u, eps = first_solution(problem, p), p.eps0
    while True:
        data = PROJECT(u.mesh, problem, u.data, p.order, norm_of(u, p))  # the same polynomials, with ζ weighed by u
        error, zeta = rules.ESTIMATE(u), ESTIMATE_DATA(data)
        yield SolveStep(u, error, zeta)
        total = math.hypot(error.eta, zeta.total)
        if total <= p.tol:
            data, unseen = cross_check(data, p.tol)
            if not unseen:
                return u
            marked = MARK(unseen.squares, p.theta)
        else:
            if error.eta >= zeta.total:
                check_precision(u)
            marked = rules.MARK(u, error.eta_squared + zeta.squares, p.theta)
        while max(total, p.tol) <= eps and eps > p.tol:
            eps /= 2
            yield PassEnded()
        mesh = REFINE(u.mesh, marked, p.Lambda, p.limit)
        u = SOLVE(mesh, PROJECT(mesh, problem, data, p.order, data.norm), p, u)
