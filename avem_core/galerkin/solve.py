"""SOLVE."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..data.data import Data
from ..data.weighting import IN_ENERGY, Weighting
from ..linalg.cg import PAST_ROUNDING, Accuracy
from ..mesh.mesh import Mesh
from ..parameters import Parameters
from ..support.arrays import Floats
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

CG_SHARE = 0.02  # of η: what CG's error may be before its last step; twice this past order 1
EXPECTED_FALL = 0.8  # of η, from the guess to the new solution


def SOLVE(mesh: Mesh, data: Data, p: Parameters, guess: Solution | None = None) -> Solution:
    """The Galerkin solution with frozen data. `guess`, the solution on an earlier mesh, saves time.

    To save memory, the guess's operator gives up its matrix. It would assemble that again if it were used once more.
    """
    guess = guess if guess and mesh.descends_from(guess.mesh) else None
    operator = make_operator(mesh, data, p, guess.operator if guess else None)
    is_known = guess and guess.data.is_like(data) and operator.space.has_dirichlet_sides_of(guess.space)
    load = problem_load(operator.frozen, guess.sources.fixed if guess and is_known else None)
    return solve_load(operator, balanced(operator.frozen, load), p, guess)


def make_operator(mesh: Mesh, data: Data, p: Parameters, earlier: Operator[Any] | None = None) -> Operator[Any]:
    """It takes over what it can use of an earlier operator, and releases the rest."""
    conditions, frozen = data.problem.conditions, Frozen(mesh, data, earlier.frozen if earlier else None)
    operator: Operator[Any]
    space = earlier.space if earlier and earlier.space.mesh is mesh and earlier.frozen.data.is_like(data) else None
    if data.order == 1:
        operator = LinearOperator(space or Space(mesh, conditions), frozen, p.gamma, p.stabilization)
    else:
        operator = HigherOperator(space or HigherSpace(mesh, conditions, data.order), frozen, p.gamma, p.stabilization)
    if earlier:
        operator.take_over(earlier)
        earlier.release()
    return operator


def solve_load(operator: Operator[Any], load: Load, p: Parameters, guess: Solution | None = None) -> Solution:
    """By CG; or by a factorization, if that is asked for, CG has stalled or sides are tied."""
    wants_cg = p.solver != "direct" and not operator.space.copies
    if wants_cg and not (guess and guess.fell_back) and (u := _by_cg(operator, load, p, guess)):
        return u
    return replace(Solution.of(operator, load, operator.solve(load)), fell_back=wants_cg)


def _by_cg(operator: Operator[Any], load: Load, p: Parameters, guess: Solution | None) -> Solution | None:
    """CG stops when its error is small beside the discretization's, so it asks the estimator as it goes."""
    frozen = operator.frozen
    share = (p.cg_share or CG_SHARE * min(2, frozen.data.order)) / amplification(frozen, frozen.data.norm.weighting)
    most, depth = (p.cg_error / amplification(frozen, IN_ENERGY), PAST_ROUNDING) if p.cg_error < np.inf else (np.inf, 1)

    def judge(unknowns: Floats) -> tuple[float, Solution]:
        u = Solution.of(operator, load, unknowns)
        return min(most, share * estimate(u).absolute_eta), u

    start = operator.space.prolong(guess.space, guess.unknowns, guess.field) if guess else None
    expected = share * EXPECTED_FALL * estimate(guess).absolute_eta if guess else np.inf
    found = operator.iterate(load, start, Accuracy(min(most, expected), judge, depth=depth))
    return replace(found[0], iterations=found[1]) if found else None


def amplification(frozen: Frozen, weighting: Weighting) -> float:
    """From CG's measure of the error to a bound in η's units.

    Multigrid may underrate the squared error by the contrast of A times the elements' squared stretch.
    """
    data, natural = frozen.data, frozen.natural
    smallest, largest = data.eigenvalue_range
    stiffest = largest + (data.largest_reaction + float(natural.integral(natural.alpha).max(initial=0)))
    bound = float(np.sqrt(weighting.energy_weight(stiffest) * largest / smallest))
    return bound * data.mesh.origin.stretch
