"""The paper's two steps, with data errors that are weighed by the last solution.

That makes the loop free of units, as `rtol` needs. It also serves where A holds a map, which is unbounded in a cusp.
"""

from dataclasses import replace

from ..data.data import Data
from ..data.estimate import ESTIMATE_DATA
from ..data.norms import Norm, Relative, Weighed
from ..data.project import PROJECT
from ..data.unseen import cross_check
from ..galerkin.estimate import estimate, rounding_noise
from ..galerkin.mark import MARK
from ..galerkin.solution import Solution
from ..galerkin.solve import SOLVE
from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..mesh.refine import REFINE
from ..parameters import Parameters
from ..problem import Problem
from .paper import GALERKIN
from .steps import DataStep, PassEnded, Rules, Steps


def weighed_AVEM(problem: Problem, p: Parameters, rules: Rules) -> Steps[Solution]:
    """A pass is repeated if its solution is far from the one by which DATA has weighed."""
    u, eps, data = first_solution(problem, p), p.eps0, None
    while eps > p.tol / 2:
        mesh, data = yield from weighed_DATA(u.mesh, problem, data_share(p) * eps, p, norm_of(u, p), earlier=data)
        mesh, u = yield from GALERKIN(mesh, data, eps, p, rules, guess=u)
        if not has_misjudged(data.norm, u):
            eps /= 2
        yield PassEnded()
    return u


def weighed_DATA(
    mesh: Mesh, problem: Problem, eps: float, p: Parameters, norm: Norm, earlier: Data | None, checks: bool = True
) -> Steps[tuple[Mesh, Data]]:
    """Refine until ζ is at most eps, and the cross-check agrees. The squares add up, so Dörfler's rule marks."""
    data = earlier
    while True:
        data = PROJECT(mesh, problem, data, p.order, norm)
        zeta = ESTIMATE_DATA(data)
        data = replace(data, norm=data.norm.grown(zeta))
        yield DataStep(data, zeta)
        if zeta.total <= eps:
            data, unseen = cross_check(data, eps) if checks else (data, None)
            if not unseen:
                return mesh, data
            zeta = unseen
        mesh, norm = REFINE(mesh, MARK(zeta.squares, p.theta), p.Lambda, p.limit), data.norm


def data_share(p: Parameters) -> float:
    """Of ε, that ζ may have."""
    return p.omega / 2 if p.relative else p.omega


def first_solution(problem: Problem, p: Parameters) -> Solution:
    """On the first mesh, for the data errors to be weighed by."""
    norm = (Relative if p.relative else Weighed)(Field.zero(problem.mesh, p.order))
    return SOLVE(problem.mesh, PROJECT(problem.mesh, problem, None, p.order, norm), p)


def norm_of(u: Solution, p: Parameters) -> Norm:
    return (Relative if p.relative else Weighed)(u.field, estimate(u).size, noise=10 * rounding_noise(u))


def has_misjudged(norm: Norm, u: Solution) -> bool:
    """Relative errors were too small if the size was too large, and absolute ones if the slope was too small."""
    assert isinstance(norm, Weighed)
    if isinstance(norm, Relative):
        return norm.size > 2 * estimate(u).size
    return u.field.slope > 2 * norm.solution.slope + norm.noise
