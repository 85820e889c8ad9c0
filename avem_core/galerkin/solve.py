"""SOLVE and ESTIMATE."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from avem.inputs.case import Method
from avem.inputs.keys import check

from ..data.frozen import Data
from ..data.weights import least_eigenvalue
from ..linalg.solver import solve_system
from ..mesh.mesh import Mesh
from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..support.polynomials import terms
from .higher.operator import HigherSystem
from .linear.operator import LinearSystem, prolong_nodes
from .solution import Solution, rounding_noise

FOR_QUANTITIES = 1e4  # they converge like η², so CG's error must be this much smaller
PAST_ORDER_1 = 1 / 2  # an algebraic error of 0.01 η adds under 0.1% to the true one, and CG's last step gains a tenth


def SOLVE(
    mesh: Mesh,
    data: Data,
    gamma: float = 1,
    guess: Solution | None = None,
    solver: str = "multigrid",
    stabilization: str = "interpolant",
) -> Solution:
    """The Galerkin solution with frozen data. `guess`, the solution on an earlier mesh, makes multigrid faster."""
    given = gamma, solver, stabilization
    p = (_checked if all(isinstance(value, float | str) for value in given) else _checked.__wrapped__)(*given)
    if guess and (guess.mesh.origin is not mesh.origin or guess.mesh.n_vertices > mesh.n_vertices):
        raise InputError("guess must be a solution on this mesh or on a mesh that it refines.")
    guess = guess if guess and mesh.descends_from(guess.mesh) else None

    system = _assemble(mesh, data, p.gamma, p.stabilization == "projection", guess)
    u = _prolong(system, guess)
    is_free = system.constrain(u)
    stalled = bool(guess and guess.fell_back)
    solution, iterations = solve_system(
        system,
        u,
        is_free,
        estimate=lambda: _estimated(system, u),
        amplification=_amplification(data),
        eta=0.8 * guess.absolute_eta if guess else np.inf,
        direct=p.solver == "direct" or stalled,
    )
    residual = (system.times(u) - system.load)[: mesh.n_vertices] if data.problem.quantities else None
    fell_back = stalled or (iterations is None and p.solver != "direct")
    return replace(solution, residual=residual, iterations=iterations, fell_back=fell_back)


def ESTIMATE(solution: Solution) -> Floats:
    """η²(E) for each element. SOLVE has computed them, since they tell CG when to stop."""
    return solution.eta_squared


@lru_cache(1)
def _checked(gamma: float, solver: str, stabilization: str) -> Method:
    return check(Method, {"gamma": gamma, "solver": solver, "stabilization": stabilization})


def _assemble(
    mesh: Mesh, data: Data, gamma: float, by_projection: bool, guess: Solution | None
) -> LinearSystem | HigherSystem:
    if data.order == 1:
        return LinearSystem(mesh, data, gamma, by_projection)
    return HigherSystem(mesh, data, gamma, by_projection, guess.system if guess else None)


def _prolong(system: LinearSystem | HigherSystem, guess: Solution | None) -> Floats:
    if guess and guess.system and isinstance(system, HigherSystem) and guess.data.order == system.data.order:
        return system.prolong(guess.system, guess.unknowns, guess.projection)
    u = prolong_nodes(system.mesh, guess.mesh, guess.u) if guess else np.zeros(0)
    return u if len(u) == len(system.load) else np.pad(u, (0, len(system.load) - len(u)))


def _estimated(system: LinearSystem | HigherSystem, u: Floats) -> Solution:
    mesh, data = system.mesh, system.data
    projection, stabilization, eta_squared, energy = system.estimate(u, bool(data.weight or data.problem.quantities))
    if len(mesh.arcs.ends):
        np.add.at(eta_squared, mesh.curved.element, _gap_indicators(mesh, data, system.cell, projection))
    eta, size = float(np.sqrt(eta_squared.sum())), 1.0
    if not np.isfinite(eta):
        raise InputError("the solution overflows. Choose units in which A, c, f and u are nearer to 1.")
    if data.weight and energy:
        size = max(energy.size, eta)
        size *= size > 10 * rounding_noise(data, u)  # a constant has no size, and no error
        scale = 1 / size if size else 0.0
        eta_squared, eta, stabilization = eta_squared * scale * scale, eta * scale, stabilization * scale * scale
    kept = system if isinstance(system, HigherSystem) else None
    return Solution(mesh, data, u, projection, stabilization, eta_squared, eta, kept, size, energy)


def _gap_indicators(mesh: Mesh, data: Data, cell: Ints, projection: Floats) -> Floats:
    """(k + 1)² δ² × mean |Â Gu|² for each side that is δ away from its curve; divided by a in energy."""
    elements, m = mesh.curved.element, terms(data.order - 1)
    (xx, xy, yy), x, y = (
        data.averages[cell[elements], :3].T[:, :, None],
        projection[elements, :m],
        projection[elements, m : 2 * m],
    )
    flux = ((xx * x + xy * y) ** 2 + (xy * x + yy * y) ** 2) / (least_eigenvalue(xx, xy, yy) if data.weight else 1)
    return ((data.order + 1) * mesh.curved.gap) ** 2 * flux.sum(axis=1)


def _amplification(data: Data) -> float:
    """From CG's measure of the error to a bound in η's units.

    Multigrid may underrate the squared error by the contrast of A times the elements' squared stretch.
    """
    smallest, largest = data.eigenvalue_range
    lower_order = data.largest_reaction + float((data.natural.alpha * data.natural.length).max(initial=0))
    bound = (
        float(np.sqrt((1 if data.weight else largest + lower_order) * largest / smallest)) * data.mesh.origin.stretch
    )
    return bound * (FOR_QUANTITIES if data.problem.quantities else 1 if data.order == 1 else PAST_ORDER_1)
