"""The paper's three loops."""

from itertools import count

from .data.estimate import ESTIMATE_DATA
from .data.frozen import Data
from .data.mark import MARK_DATA
from .data.project import PROJECT
from .data.stall import check_stall
from .data.unseen import find_unseen
from .galerkin.mark import MARK
from .galerkin.solve import ESTIMATE, SOLVE, Solution
from .inputs.case import Parameters
from .mesh.mesh import Mesh
from .mesh.refine import REFINE
from .problem.problem import Problem
from .results.record import Record
from .support.errors import Stopped


def AVEM(problem: Problem, p: Parameters, record: Record) -> Solution:
    mesh, eps, data, u = problem.mesh, p.eps0, None, None
    while eps > p.tol / 2:
        mesh, data = DATA(mesh, problem, p.omega * eps, p, record, earlier=data)
        mesh, u = GALERKIN(mesh, data, eps, p, record, guess=u)
        eps /= 2
        record.k += 1
    assert u
    return u


def DATA(
    mesh: Mesh, problem: Problem, eps: float, p: Parameters, record: Record, earlier: Data | None = None
) -> tuple[Mesh, Data]:
    data = earlier
    for step in count():
        data = PROJECT(mesh, problem, data, p.order)
        zeta = ESTIMATE_DATA(data)
        record.data_pass(step, data, zeta)
        if zeta.total > eps:
            check_stall(data, zeta, eps)
        elif unseen := find_unseen(data, eps):
            record.unseen(mesh, zeta := unseen)
        else:
            break
        marked = record.marked(MARK_DATA(zeta, eps, p.theta_data))
        mesh = REFINE(mesh, marked, p.Lambda, p.max_elements)
    assert data
    return mesh, data


def GALERKIN(
    mesh: Mesh, data: Data, eps: float, p: Parameters, record: Record, guess: Solution | None = None
) -> tuple[Mesh, Solution]:
    u = guess
    for step in count():
        u = SOLVE(mesh, data, p.gamma, u, p.solver)
        record.galerkin_step(step, u)
        if u.eta <= eps:
            break
        if u.eta <= u.noise:
            raise Stopped("precision", f"η = {u.eta:.3g} is at the limit of floating point. Raise tol.")
        marked = record.marked(MARK(ESTIMATE(u), p.theta))
        mesh = REFINE(mesh, marked, p.Lambda, p.max_elements)
    assert u
    return mesh, u
