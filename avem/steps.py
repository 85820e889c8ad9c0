"""The method's steps as a user's loop calls them: with their parameters by name, and plain messages for wrong ones."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avem_core import ESTIMATE, MARK, REFINE, overlay
from avem_core.data import estimate, project
from avem_core.data.data import Data
from avem_core.galerkin import solve, system
from avem_core.galerkin.solution import Solution
from avem_core.loops import paper
from avem_core.loops.steps import result_of
from avem_core.mesh.mesh import Mesh
from avem_core.mesh.refine import check_mesh
from avem_core.parameters import THETA_DATA, Parameters
from avem_core.problem import F
from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError
from avem_core.support.public import Public

from .inputs.case import Method
from .inputs.keys import check
from .problems.problem import Problem
from .quantities.values import CG_SHARE
from .rules import function_of

__all__ = ["ASSEMBLE", "DATA", "ESTIMATE", "ESTIMATE_DATA", "MARK", "PROJECT", "REFINE", "SOLVE", "overlay"]
Stabilization = str | Callable[[Floats], ArrayLike]


class DataErrors(NamedTuple):
    """ζ(E) on each element."""

    A: Floats
    c: Floats
    f: Floats


class System(system.System, Public):
    """The matrices and the load of a discrete problem."""

    public = "stiffness mass load solution"

    def solution(self, vector: ArrayLike, f: Any = None) -> Solution:
        """The one with these unknowns. ESTIMATE takes `f` for its source, if that is given."""
        values, n = np.asarray(vector), self._P.shape[1]
        if values.shape != (n,) or values.dtype.kind not in "fiu" or not np.isfinite(values).all():
            raise InputError(f"vector must have {n} finite, real numbers, not {values.dtype} of shape {values.shape}.")
        if f is None:
            return super().solution(values)
        mesh, data = self._operator.frozen.mesh, self._operator.frozen.data
        assert isinstance(data.problem, Problem)
        return super().solution(values, PROJECT(mesh, data.problem, data.order, f=f).polynomials[:, F].copy())


def DATA(
    mesh: Mesh,
    problem: Problem,
    eps: float,
    Lambda: int = 10,
    theta_data: float = THETA_DATA,
    max_elements: int | None = None,
    order: int = 1,
) -> tuple[Mesh, Data]:
    """A refinement of `mesh`, and data of degree order − 1 on it with ζ ≤ eps. At a limit it raises Stopped."""
    _check_problem(mesh, problem)
    p = _parameters(eps0=eps, tol=eps, Lambda=Lambda, theta_data=theta_data, max_elements=max_elements, order=order)
    return result_of(paper.DATA(mesh, problem, p.tol, p, earlier=None))


def PROJECT(mesh: Mesh, problem: Problem, order: int = 1, A: Any = None, c: Any = None, f: Any = None) -> Data:
    """The data of degree order − 1 on this mesh, with no search and no refinement. A, c or f replaces the problem's."""
    _check_problem(mesh, problem)
    return project.PROJECT(mesh, problem.with_data(A, c, f), None, _parameters(order=order).order)


def ESTIMATE_DATA(data: Data) -> DataErrors:
    """ζ(E) for A, c and f, on the mesh of the data."""
    _check_data(data)
    return DataErrors(*estimate.ESTIMATE_DATA(data).parts)


def SOLVE(
    mesh: Mesh,
    data: Data,
    gamma: float = 1,
    guess: Solution | None = None,
    solver: str = "multigrid",
    stabilization: Stabilization = "interpolant",
) -> Solution:
    """The Galerkin solution with frozen data. `guess`, the solution on an earlier mesh, saves time."""
    check_mesh(mesh)
    _check_data(data)
    is_earlier = isinstance(guess, Solution) and guess.mesh.origin.is_like(mesh.origin)
    if guess is not None and not (is_earlier and guess.mesh.n_vertices <= mesh.n_vertices):
        raise InputError("guess must be a solution on this mesh or on a mesh that it refines.")
    p = _parameters(gamma=gamma, solver=solver, stabilization=stabilization)
    return solve.SOLVE(
        mesh, data, replace(p, cg_share=CG_SHARE) if getattr(data.problem, "quantities", None) else p, guess
    )


def ASSEMBLE(mesh: Mesh, data: Data, gamma: float = 1, stabilization: Stabilization = "interpolant") -> System:
    """The matrices and the load of the discrete problem, with frozen data."""
    check_mesh(mesh)
    _check_data(data)
    return System(mesh, data, _parameters(gamma=gamma, stabilization=stabilization))


def _parameters(**keys: Any) -> Parameters:
    p = check(Method, {key: value for key, value in keys.items() if value is not None or key != "max_elements"})
    return p.for_core(function_of("stabilization", p.stabilization) or p.stabilization)


def _check_problem(mesh: Mesh, problem: Problem) -> None:
    check_mesh(mesh)
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem after the mesh, not {type(problem).__name__}.")
    if not mesh.origin.is_like(problem.mesh.origin):
        raise InputError("mesh must be problem.mesh or a refinement of it.")


def _check_data(data: Data) -> None:
    if not isinstance(data, Data):
        hint = " DATA returns a mesh and the data." * isinstance(data, tuple)
        raise InputError(f"expected data, as PROJECT returns them, not {type(data).__name__}.{hint}")
