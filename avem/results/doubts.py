"""What can spoil a solution although η has met its tolerance. Such a run does not end as `done`."""

from collections.abc import Iterator

import numpy as np

from avem_core.galerkin.balance import balanced, unbalanced_source
from avem_core.galerkin.load import Load, problem_load
from avem_core.galerkin.solution import Solution, true_data
from avem_core.galerkin.solve import solve_load
from avem_core.parameters import Parameters
from avem_core.problem import XX, YY
from avem_core.support.arrays import largest
from avem_core.support.errors import InputError

from ..problems.problem import Problem
from ..quantities.sizes import UNIT, flatness
from .level import level_errors

LOST_DIGITS = 1e10  # the contrast of A times the nodes, from which rounding is looked at
FARTHEST = 1e4  # what a unit source can move u where A = 1, with a margin for long domains
TOO_SMALL = 1e-145  # u or A u, below which the squares of their errors underflow


def check_size_of(u: Solution) -> None:
    if 0 < largest(u.u) < TOO_SMALL / min(1, u.data.eigenvalue_range[1]):
        raise InputError("the solution underflows. Choose units in which A, c, f and u are nearer to 1.")
    if u.data.problem.conditions.traits.is_opaque and not u.unknowns.any():
        raise InputError(
            "boundary: its functions are 0 at every sample, and so is u. Write narrow data as an expression, which "
            "AVEM can search, or give their stretch a name."
        )


def doubts(problem: Problem, u: Solution, share: float) -> Iterator[str]:
    """Those that concern more than this share of u."""
    if problem.conditions.adrift is not None:
        yield from _of_level(problem, u, share)
    if problem.conditions.level:
        yield from _of_balance(u, share)
    least, most = true_data(u).eigenvalue_range
    if most / least * max(u.mesh.n_vertices, u.mesh.origin.stretch) > LOST_DIGITS:
        yield from _of_contrast(u, most / least, share)


def _of_level(problem: Problem, u: Solution, share: float) -> Iterator[str]:
    cell, area = u.frozen.cell, u.mesh.straight_areas
    errors = level_errors(problem, u.data, np.bincount(cell, area * u.field.means) / np.bincount(cell, area))
    if errors.max() > share * largest(u.u):
        yield (
            f"The level of u may be off by {errors.max():.2g} on the part of the domain at "
            f"{u.data.mesh.location(errors.argmax())}. With no Dirichlet side it follows from the sum of the sources, "
            "which the mesh has too roughly. Lower the tolerance; or, if the sources cancel, set c and alpha to 0 and "
            "give a `level`."
        )


def _of_balance(u: Solution, share: float) -> Iterator[str]:
    frozen, area = u.frozen, u.mesh.straight_areas
    left = float((area * frozen.volume[:, 0] * unbalanced_source(frozen, problem_load(frozen, u.sources.fixed))).sum())
    if abs(left) > share * (np.abs(area * frozen.f[:, 0]).sum() + np.abs(frozen.natural.integral(u.sources.g)).sum()):
        yield (
            f"On this mesh the sources do not balance: ∫f + ∫g = {left:.3g}, which has been taken away evenly. Check "
            "them, or lower the tolerance."
        )


def _of_contrast(u: Solution, contrast: float, share: float) -> Iterator[str]:
    """Rounding an element's matrix acts like a source. It moves a good conductor that only a poor one holds."""
    means, sources = u.frozen.means(slice(None)), Load(0 * u.sources.f, 0 * u.sources.g, 0 * u.sources.fixed)
    sources.f[:, 0] = UNIT * (means[:, XX] + means[:, YY]) * np.abs(u.field.means) / u.mesh.straight_areas
    sources.f[:, 0] *= flatness(u.mesh)
    if FARTHEST * (sources.f[:, 0] @ u.mesh.straight_areas) / u.data.eigenvalue_range[0] < share * largest(u.u):
        return
    moved = np.abs(solve_load(u.operator, balanced(u.frozen, sources), Parameters(solver="direct")).field.means)
    if not moved.max() <= share * largest(u.u):
        yield (
            f"The contrast of A, {contrast:.1g}, is so high that rounding may change u by {moved.max():.2g} at "
            f"{u.mesh.location(np.nan_to_num(moved, nan=np.inf).argmax())}. Lower it: 1e8 stands as well for a "
            "perfect conductor."
        )
