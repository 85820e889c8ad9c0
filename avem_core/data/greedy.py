"""The paper's GREEDY and P-GREEDY on their own, for one of the data A, c and f. Each returns a mesh and its ζ."""

from ..mesh.mesh import Mesh
from ..mesh.refine import REFINE
from ..parameters import THETA_DATA
from ..problem import Problem
from .estimate import ESTIMATE_DATA
from .project import PROJECT


def GREEDY(mesh: Mesh, problem: Problem, datum: str, delta: float) -> tuple[Mesh, float]:
    """Refine until every ζ(E) is at most delta."""
    k, data = "Acf".index(datum), PROJECT(mesh, problem)
    while (zeta := ESTIMATE_DATA(data)).parts[k].max() > delta:
        mesh = REFINE(mesh, zeta.parts[k] > delta)
        data = PROJECT(mesh, problem, data)
    return mesh, zeta.norms[k]


def P_GREEDY(mesh: Mesh, problem: Problem, datum: str, delta: float, theta: float = THETA_DATA) -> tuple[Mesh, float]:
    """Refine where ζ(E) is near its maximum, until the global ζ is at most delta."""
    k, data = "Acf".index(datum), PROJECT(mesh, problem)
    while (zeta := ESTIMATE_DATA(data)).norms[k] > delta:
        mesh = REFINE(mesh, zeta.parts[k] >= theta * zeta.parts[k].max())
        data = PROJECT(mesh, problem, data)
    return mesh, zeta.norms[k]
