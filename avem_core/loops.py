"""The paper's three loops."""

from itertools import count

from avem.inputs.case import Method
from avem.marking import Rule, marking_rule
from avem.problems.problem import Problem
from avem.results.record import Record
from avem.support.interrupts import stop_if_asked

from .data.estimate import ESTIMATE_DATA
from .data.frozen import Data
from .data.mark import MARK_DATA
from .data.project import PROJECT, unweighed
from .data.stall import check_stall
from .data.unseen import find_unseen, probe
from .data.weights import Weight
from .galerkin.mark import MARK
from .galerkin.solution import Solution
from .galerkin.solve import ESTIMATE, SOLVE
from .mesh.mesh import Mesh
from .mesh.refine import REFINE
from .support.errors import Stopped


def AVEM(problem: Problem, p: Method, record: Record) -> Solution:
    """Under rtol, DATA weighs its errors by the last solution, and has half the tolerance."""
    mesh, eps, data, mark = problem.mesh, p.eps0, None, marking_rule(p.marking)
    u = SOLVE(mesh, unweighed(problem, p.order), p.gamma, solver=p.solver) if p.rtol else None
    while eps > p.tol / 2:
        weight = u.as_weight() if u and p.rtol else None
        mesh, data = DATA(mesh, problem, p.omega * eps / (2 if weight else 1), p, record, data, weight)
        mesh, u = GALERKIN(mesh, data, eps, p, mark, record, guess=u)
        if not weight or weight.size <= 2 * u.size:  # else DATA has overrated the solution, and the pass is repeated
            eps /= 2
        record.k += 1
    assert u
    return u


def DATA(
    mesh: Mesh,
    problem: Problem,
    eps: float,
    p: Method,
    record: Record,
    earlier: Data | None = None,
    weight: Weight | None = None,
) -> tuple[Mesh, Data]:
    data = earlier
    for step in count():
        data = PROJECT(mesh, problem, data, p.order, weight)
        zeta = ESTIMATE_DATA(data)
        record.data_pass(step, data, zeta)
        if zeta.total > eps:
            check_stall(data, zeta, eps)
        elif unseen := find_unseen(probe(data), eps):
            zeta, place = unseen
            record.unseen(mesh, zeta, place)
        else:
            break
        stop_if_asked()
        marked = MARK(zeta.A**2 + zeta.f**2, p.theta) if weight else MARK_DATA(zeta, eps, p.theta_data)
        mesh = REFINE(mesh, record.marked(marked), p.Lambda, p.max_elements)
    assert data
    return mesh, data


def GALERKIN(
    mesh: Mesh, data: Data, eps: float, p: Method, mark: Rule, record: Record, guess: Solution | None = None
) -> tuple[Mesh, Solution]:
    u = guess
    for step in count():
        u = SOLVE(mesh, data, p.gamma, u, p.solver, p.stabilization)
        record.galerkin_step(step, u)
        if u.eta <= eps:
            break
        if u.eta <= u.noise:
            advice = f"Try a tolerance of {3 * u.noise:.1g} or more."
            raise Stopped("precision", f"η = {u.eta:.3g} is at the limit of floating point. {advice}")
        stop_if_asked()
        marked = record.marked(mark(u, ESTIMATE(u), p.theta))
        mesh = REFINE(mesh, marked, p.Lambda, p.max_elements)
    assert u
    return mesh, u
