"""The paper's three loops.

The *norm* of data/norms.py says how errors are measured. With the paper's, ABSOLUTE, the loops are exactly the paper's:
`data_share` is 1, `mark` is MARK_DATA, `after` and `grown` return the same norm, and `has_overrated` is never true.
"""

from dataclasses import replace
from itertools import count

from .data.data import Data
from .data.estimate import ESTIMATE_DATA
from .data.norms import ABSOLUTE, Norm, Relative
from .data.project import PROJECT
from .data.stall import check_stall
from .data.unseen import find_unseen, probe
from .galerkin.estimate import ESTIMATE, check_precision, estimate, rounding_noise
from .galerkin.mark import MarkingRule, doerfler
from .galerkin.solution import Solution
from .galerkin.solve import SOLVE
from .mesh.field import Field
from .mesh.mesh import Mesh
from .mesh.refine import REFINE
from .parameters import Parameters
from .problem import Problem
from .recorder import Recorder

PAPER, NOBODY = Parameters(), Recorder()


def AVEM(
    problem: Problem, p: Parameters = PAPER, recorder: Recorder = NOBODY, mark: MarkingRule = doerfler
) -> Solution:
    """DATA and GALERKIN in turn, with a tolerance ε that is halved until it reaches p.tol. At a limit: Stopped."""
    mesh, eps, data = problem.mesh, p.eps0, None
    u = _first_solution(problem, p) if p.relative else None
    while eps > p.tol / 2:
        norm = u.data.norm.after(u.field, estimate(u).size, rounding_noise(u)) if u else ABSOLUTE
        mesh, data = DATA(mesh, problem, norm.data_share * p.omega * eps, p, recorder, norm, data)
        mesh, u = GALERKIN(mesh, data, eps, p, recorder, mark, guess=u)
        if not data.norm.has_overrated(estimate(u).size):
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
        else:  # look more closely, before it is believed
            found = probe(data)
            data, unseen = found.data, find_unseen(found, eps)
            if not unseen:
                break
            zeta = unseen
            recorder.unseen(mesh, zeta, found.location)
        marked = data.norm.mark(zeta, eps, p)
        recorder.marked(marked)
        mesh = REFINE(mesh, marked, p.Lambda, p.limit)
        data = PROJECT(mesh, problem, data, p.order, data.norm)
    return mesh, data


def GALERKIN(
    mesh: Mesh, data: Data, eps: float, p: Parameters, recorder: Recorder, mark: MarkingRule, guess: Solution | None
) -> tuple[Mesh, Solution]:
    """Refine until the estimator η is at most eps, while the data stay frozen. Return the mesh and the solution."""
    u = guess
    for step in count():
        u = SOLVE(mesh, data, p.gamma, u, p.solver, p.stabilization)
        eta_squared = ESTIMATE(u)
        recorder.galerkin_step(step, u)
        if estimate(u).eta <= eps:
            break
        check_precision(u)
        marked = mark(u, eta_squared, p.theta)
        recorder.marked(marked)
        mesh = REFINE(mesh, marked, p.Lambda, p.limit)
    assert u
    return mesh, u


def _first_solution(problem: Problem, p: Parameters) -> Solution:
    """Relative data errors are weighed by a solution. So one solve on the first mesh comes before DATA."""
    data = PROJECT(problem.mesh, problem, None, p.order, Relative(Field.zero(problem.mesh, p.order)))
    return SOLVE(problem.mesh, data, p.gamma, None, p.solver, p.stabilization)
