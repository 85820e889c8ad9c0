"""The paper's three loops. Each yields its steps as it goes, and returns what the paper's does."""

from ..data.data import Data
from ..data.estimate import ESTIMATE_DATA
from ..data.mark import MARK_DATA
from ..data.project import PROJECT
from ..data.stall import check_stall
from ..data.unseen import cross_check
from ..galerkin.estimate import check_precision
from ..galerkin.solution import Solution
from ..galerkin.solve import SOLVE
from ..mesh.mesh import Mesh
from ..mesh.refine import REFINE
from ..parameters import Parameters
from ..problem import Problem
from .steps import DataStep, PassEnded, Rules, SolveStep, Steps


def AVEM(problem: Problem, p: Parameters, rules: Rules) -> Steps[Solution]:
    """DATA and GALERKIN in turn, with a tolerance ε that is halved until it reaches p.tol."""
    mesh, eps, data, u = problem.mesh, p.eps0, None, None
    while eps > p.tol / 2:
        mesh, data = yield from DATA(mesh, problem, p.omega * eps, p, earlier=data)
        mesh, u = yield from GALERKIN(mesh, data, eps, p, rules, guess=u)
        eps /= 2
        yield PassEnded()
    assert u
    return u


def DATA(mesh: Mesh, problem: Problem, eps: float, p: Parameters, earlier: Data | None) -> Steps[tuple[Mesh, Data]]:
    """Refine until the data error ζ is at most eps."""
    data = earlier
    while True:
        data = PROJECT(mesh, problem, data, p.order)
        zeta = ESTIMATE_DATA(data)
        yield DataStep(data, zeta)
        if zeta.total <= eps:
            data, unseen = cross_check(data, eps)  # the paper integrates exactly, but a rule can miss a narrow source
            if not unseen:
                return mesh, data
            zeta = unseen
        else:
            check_stall(data, zeta, eps)  # a jump of A inside an element would keep ζ(A) up for ever
        marked = MARK_DATA(zeta, eps, p.theta_data)
        mesh = REFINE(mesh, marked, p.Lambda, p.limit)


def GALERKIN(
    mesh: Mesh, data: Data, eps: float, p: Parameters, rules: Rules, guess: Solution | None
) -> Steps[tuple[Mesh, Solution]]:
    """Refine until the estimator η is at most eps, while the data stay frozen."""
    u = guess
    while True:
        u = SOLVE(mesh, data, p, u)
        error = rules.ESTIMATE(u)
        yield SolveStep(u, error)
        if error.eta <= eps:
            return mesh, u
        check_precision(u)  # rounding would keep η up for ever
        marked = rules.MARK(u, error.eta_squared, p.theta)
        mesh = REFINE(mesh, marked, p.Lambda, p.limit)
