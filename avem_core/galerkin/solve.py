"""SOLVE."""

from typing import Any

import numpy as np

from ..data.data import Data
from ..data.weighting import IN_ENERGY, Weighting
from ..linalg.cg import PAST_ROUNDING, Accuracy
from ..mesh.mesh import Mesh
from ..support.arrays import Floats
from ..support.errors import InputError
from .balance import balanced
from .estimate import estimate
from .frozen import Frozen
from .higher.operator import HigherOperator
from .higher.space import HigherSpace
from .linear.operator import LinearOperator
from .load import Load, problem_load
from .operator import Operator
from .solution import Solution
from .space import Space

ALGEBRAIC_SHARE = 0.02  # of η: what CG's error may be before its last step
FOR_QUANTITIES = 1e4  # they converge like η², so CG's error must be this much smaller
FOR_L2 = 50  # likewise, for an error in L² to three digits
PAST_ORDER_1 = 1 / 2  # so 0.04 η is allowed. The last step leaves a tenth of it, which adds under 0.1% to the error
EXPECTED_FALL = 0.8  # of η, from the guess to the new solution


def SOLVE(
    mesh: Mesh,
    data: Data,
    gamma: float = 1,
    guess: Solution | None = None,
    solver: str = "multigrid",
    stabilization: str = "interpolant",
) -> Solution:
    """The Galerkin solution with frozen data. `guess`, the solution on an earlier mesh, saves time.

    To save memory, the guess's operator gives up its matrix. It would assemble that again if it were used once more.
    """
    if guess and (guess.mesh.origin is not mesh.origin or guess.mesh.n_vertices > mesh.n_vertices):
        raise InputError("guess must be a solution on this mesh or on a mesh that it refines.")
    guess = guess if guess and mesh.descends_from(guess.mesh) else None
    operator = make_operator(mesh, data, gamma, stabilization == "projection", guess.operator if guess else None)
    is_known = guess and guess.data.is_like(data) and operator.space.has_dirichlet_sides_of(guess.space)
    load = problem_load(operator.frozen, guess.sources.fixed if guess and is_known else None)
    solution = solve_load(operator, balanced(operator.frozen, load), guess, solver, data.norm.cg_error)
    solution.duals |= guess.duals if guess and guess.data.is_like(data) else {}
    return solution


def make_operator(
    mesh: Mesh, data: Data, gamma: float, by_projection: bool = False, earlier: Operator[Any] | None = None
) -> Operator[Any]:
    """It takes over what it can use of an earlier operator, and releases the rest."""
    conditions, frozen = data.problem.conditions, Frozen(mesh, data, earlier.frozen if earlier else None)
    operator: Operator[Any]
    space = earlier.space if earlier and earlier.space.mesh is mesh and earlier.frozen.data.is_like(data) else None
    if data.order == 1:
        operator = LinearOperator(space or Space(mesh, conditions), frozen, gamma, by_projection)
    else:
        operator = HigherOperator(space or HigherSpace(mesh, conditions, data.order), frozen, gamma, by_projection)
        operator.take_over(earlier)
    if earlier:
        earlier.release()
    return operator


def solve_load(
    operator: Operator[Any],
    load: Load,
    guess: Solution | None = None,
    solver: str = "multigrid",
    cg_error: float = np.inf,
) -> Solution:
    """CG stops when its error is small beside the discretization's, so it asks the estimator as it goes.

    It must also be within `cg_error`, in energy.
    """
    has_stalled = bool(guess and guess.fell_back)
    if solver == "direct" or has_stalled:
        solution = Solution(operator, load, operator.solve(load).unknowns)
        solution.fell_back = has_stalled
        return solution

    frozen, norm = operator.frozen, operator.frozen.data.norm
    tighter = FOR_QUANTITIES if frozen.data.problem.quantities else 1 if frozen.data.order == 1 else PAST_ORDER_1
    share = ALGEBRAIC_SHARE / (amplification(frozen, norm.weighting) * tighter)
    most, depth = (cg_error / amplification(frozen, IN_ENERGY), PAST_ROUNDING) if cg_error < np.inf else (np.inf, 1)
    judged: list[Solution] = []  # the last one that CG asked about

    def allowed(unknowns: Floats) -> float:
        judged.clear()
        judged.append(Solution(operator, load, unknowns))
        return min(most, share * estimate(judged[0]).absolute_eta)

    start = operator.space.prolong(guess.space, guess.unknowns, guess.field) if guess else None
    expected = share * EXPECTED_FALL * estimate(guess).absolute_eta if guess else np.inf
    unknowns, iterations = operator.solve(load, start, Accuracy(min(most, expected), allowed, depth=depth))
    solution = Solution(operator, load, unknowns) if iterations is None else judged[0]
    solution.iterations, solution.fell_back = iterations, iterations is None
    return solution


def sharpened(u: Solution) -> Solution:
    """For true errors. Past order 1, CG's error would show in L², where the discretization's is h/k times smaller."""
    if u.order == 1 or u.iterations is None or u.data.problem.quantities:
        return u
    most = ALGEBRAIC_SHARE / FOR_L2 * estimate(u).absolute_eta / amplification(u.frozen, u.data.norm.weighting)
    unknowns, _ = u.operator.solve(u.sources, u.unknowns.copy(), Accuracy(most, lambda unknowns: most))
    return Solution(u.operator, u.sources, unknowns)


def amplification(frozen: Frozen, weighting: Weighting) -> float:
    """From CG's measure of the error to a bound in η's units.

    Multigrid may underrate the squared error by the contrast of A times the elements' squared stretch.
    """
    data, natural = frozen.data, frozen.natural
    smallest, largest = data.eigenvalue_range
    stiffest = largest + (data.largest_reaction + float(natural.integral(natural.alpha).max(initial=0)))
    bound = float(np.sqrt(weighting.energy_weight(stiffest) * largest / smallest))
    return bound * data.mesh.origin.stretch
