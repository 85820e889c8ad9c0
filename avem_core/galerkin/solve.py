"""SOLVE and ESTIMATE."""

from dataclasses import dataclass, replace

import numpy as np

from ..data.frozen import Data
from ..inputs.case import Parameters, check
from ..linalg.solver import ROUNDING, solve_system
from ..mesh.mesh import Mesh
from ..support.arrays import Floats, largest
from ..support.errors import InputError
from .higher.system import HigherSystem
from .system import LinearSystem, prolong_nodes


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Public: `mesh`, and `u`, the values at its nodes."""

    mesh: Mesh
    data: Data
    unknowns: Floats  # the nodes' values come first
    projection: Floats  # the coefficients of Gu's two parts and of Iu; at order 1, ∇Πu and Πu's mean
    stabilization: float
    eta_squared: Floats
    eta: float
    system: HigherSystem | None  # for the next solve to draw on
    iterations: int | None = None  # None after a direct solve
    fell_back: bool = False  # CG stalled, here or on an earlier mesh

    @property
    def u(self) -> Floats:
        return self.unknowns[: self.mesh.n_vertices]

    @property
    def noise(self) -> float:
        """The η that rounding alone can cause."""
        growth = self.data.order * (5 * self.data.order - 4) * len(self.unknowns) ** 0.5  # measured, with a margin
        return ROUNDING * self.data.eigenvalue_range[1] * largest(self.u) * growth


def SOLVE(
    mesh: Mesh, data: Data, gamma: float = 1, guess: Solution | None = None, solver: str = "multigrid"
) -> Solution:
    """The Galerkin solution with frozen data. `guess`, the solution on an earlier mesh, makes multigrid faster."""
    gamma = check(Parameters, {"gamma": gamma, "solver": solver}).gamma
    if guess and (guess.mesh.origin is not mesh.origin or guess.mesh.n_vertices > mesh.n_vertices):
        raise InputError("guess must be a solution on this mesh or on a mesh that it refines.")

    system = _assemble(mesh, data, gamma, guess)
    u = _prolong(system, guess)
    is_free = system.constrain(u)
    stalled = bool(guess and guess.fell_back)
    solution, iterations = solve_system(
        system,
        u,
        is_free,
        estimate=lambda: _estimated(system, u),
        amplification=_amplification(data),
        eta=0.8 * guess.eta if guess else np.inf,
        direct=solver == "direct" or stalled,
    )
    return replace(solution, iterations=iterations, fell_back=stalled or (iterations is None and solver != "direct"))


def ESTIMATE(solution: Solution) -> Floats:
    """η²(E) for each element. SOLVE has computed them, since they tell CG when to stop."""
    return solution.eta_squared


def _assemble(mesh: Mesh, data: Data, gamma: float, guess: Solution | None) -> LinearSystem | HigherSystem:
    if data.order == 1:
        return LinearSystem(mesh, data, gamma)
    return HigherSystem(mesh, data, gamma, guess.system if guess else None)


def _prolong(system: LinearSystem | HigherSystem, guess: Solution | None) -> Floats:
    if guess and guess.system and isinstance(system, HigherSystem) and guess.data.order == system.data.order:
        return system.prolong(guess.system, guess.unknowns, guess.projection)
    u = prolong_nodes(system.mesh, guess.mesh, guess.u) if guess else np.zeros(0)
    return u if len(u) == len(system.load) else np.pad(u, (0, len(system.load) - len(u)))


def _estimated(system: LinearSystem | HigherSystem, u: Floats) -> Solution:
    projection, stabilization = system.project(u)
    eta_squared = system.estimate(u, projection)
    eta = float(np.sqrt(eta_squared.sum()))
    if not np.isfinite(eta):
        raise InputError("the solution overflows. Choose units in which A, c, f and u are nearer to 1.")
    kept = system if isinstance(system, HigherSystem) else None
    return Solution(system.mesh, system.data, u, projection, stabilization, eta_squared, eta, kept)


def _amplification(data: Data) -> float:
    """From CG's measure of the error to a bound in η's units.

    Multigrid may underrate the squared error by the contrast of A times the elements' squared stretch.
    """
    smallest, largest = data.eigenvalue_range
    lower_order = data.largest_reaction + float((data.natural.alpha * data.natural.length).max(initial=0))
    return float(np.sqrt((largest + lower_order) * largest / smallest)) * data.mesh.origin.stretch
