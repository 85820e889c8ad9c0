"""SOLVE and ESTIMATE."""

from dataclasses import dataclass

import numpy as np

from ..data.project import Data
from ..inputs.case import Parameters, check
from ..linalg.cg import ConjugateGradients
from ..linalg.multigrid import Multigrid
from ..linalg.sparse import Matrix, factorize, multiply
from ..mesh.mesh import Mesh
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError
from .balance import Balance
from .element import assemble, project
from .estimate import residual_estimator

ALGEBRAIC_SHARE = 0.02  # of η: what the algebraic error may be before CG's last step
ROUNDING = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Public: `mesh`, and `u`, the values at its nodes."""

    mesh: Mesh
    data: Data
    u: Floats
    projection: Floats  # Πu on each element: ∂x, ∂y and the value at the centroid
    stabilization: float
    eta_squared: Floats
    eta: float
    iterations: int | None  # None after a direct solve
    fell_back: bool  # CG stalled, here or on an earlier mesh

    @property
    def noise(self) -> float:
        """The η that rounding alone can cause."""
        return ROUNDING * self.data.eigenvalue_range[1] * _largest(self.u) * len(self.u) ** 0.5


def SOLVE(
    mesh: Mesh, data: Data, gamma: float = 1, guess: Solution | None = None, solver: str = "multigrid"
) -> Solution:
    """The Galerkin solution with frozen data. `guess`, the solution on an earlier mesh, makes multigrid faster."""
    gamma = check(Parameters, {"gamma": gamma, "solver": solver}).gamma
    cell = mesh.ancestors(data.mesh)
    natural = data.natural_on(mesh, cell)
    matrix, load = assemble(mesh, data.averages, cell, natural, gamma)
    u = _prolong(guess, mesh)
    fixed, values = data.problem.conditions.dirichlet_nodes(mesh)
    is_free = np.ones(mesh.n_vertices, bool)
    u[fixed], is_free[fixed] = values, False
    floating = data.problem.floating
    balance = None if floating is None else Balance(mesh, data, cell, natural, floating)

    def finish(iterations: int | None, fell_back: bool) -> Solution:
        projection, stabilization = project(mesh, u)
        if balance:
            balance.restore(u, projection)
        eta_squared = residual_estimator(mesh, data.averages, cell, natural, u, projection)
        eta = float(np.sqrt(eta_squared.sum()))
        if not np.isfinite(eta):
            raise InputError("the solution overflows. Choose units in which A, c, f and u are nearer to 1.")
        return Solution(mesh, data, u, projection, stabilization, eta_squared, eta, iterations, fell_back)

    fell_back = guess is not None and guess.fell_back
    try:
        if solver == "multigrid" and not fell_back:
            cg = ConjugateGradients(matrix, load, u, Multigrid(matrix, mesh.parents, is_free))
            share = ALGEBRAIC_SHARE / _amplification(data)
            tolerance = 0.8 * share * guess.eta if guess else np.finfo(float).max  # η is not known yet
            while cg.iterate(max(tolerance, _floor(matrix, u))):
                solution = finish(cg.iterations, False)
                if cg.error <= max(share * solution.eta, _floor(matrix, u)):
                    return solution
                tolerance = share * solution.eta / 2
            fell_back, u[is_free] = True, 0
        _solve_directly(matrix, load, u, np.flatnonzero(is_free))
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        raise InputError("the matrix is singular in floating point. Reduce the contrast of A, c and gamma.") from None
    return finish(None, fell_back)


def ESTIMATE(solution: Solution) -> Floats:
    """η²(E) for each element. SOLVE has computed them, since they tell CG when to stop."""
    return solution.eta_squared


def _solve_directly(matrix: Matrix, load: Floats, u: Floats, free: Ints) -> None:
    u[free], product = 0, np.empty(len(u))
    multiply(matrix, u, 0.0, np.zeros(len(u)), product)
    u[free] = factorize(matrix, free)((load - product)[free])


def _amplification(data: Data) -> float:
    """From CG's measure of the error to a bound in η's units.

    Multigrid may underrate the squared error by the contrast of A times the elements' squared stretch.
    """
    smallest, largest = data.eigenvalue_range
    lower_order = data.largest_reaction + float((data.natural.alpha * data.natural.length).max(initial=0))
    return float(np.sqrt((largest + lower_order) * largest / smallest)) * data.mesh.origin.stretch


def _largest(values: Floats) -> float:
    return float(max(values.max(), -values.min()))


def _floor(matrix: Matrix, u: Floats) -> float:
    """The error that rounding u causes."""
    return ROUNDING / 10 * _largest(u) * float(np.sqrt(matrix.diagonal.min()))


def _prolong(guess: Solution | None, mesh: Mesh) -> Floats:
    """The guess at the nodes it has; each new node takes the mean of its parents."""
    u = np.zeros(mesh.n_vertices)
    if guess is not None:
        if guess.mesh.origin is not mesh.origin or guess.mesh.n_vertices > mesh.n_vertices:
            raise InputError("guess must be a solution on this mesh or on a mesh that it refines.")
        _inherit(guess.u, guess.mesh.birth, mesh.birth, mesh.parents, np.empty(len(u), np.uint32), u)
    return u


@kernel
def _inherit(old: Floats, old_birth: Ints, birth: Ints, parents: Ints, born: Ints, u: Floats) -> None:
    for node in range(len(u)):
        born[birth[node]] = node
    for node in range(len(old)):
        u[born[old_birth[node]]] = old[node]
    for age in range(len(old), len(u)):
        node = born[age]
        u[node] = (u[parents[node, 0]] + u[parents[node, 1]]) / 2
