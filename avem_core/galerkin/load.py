"""A load: all of a discrete problem that its operator does not depend on."""

from typing import NamedTuple

from ..support.arrays import Floats
from ..support.quadrature import lobatto
from .frozen import Frozen


class Load(NamedTuple):
    f: Floats  # on each element, the coefficients of a polynomial of degree order − 1
    g: Floats  # on each natural side, the values at its Gauss points
    fixed: Floats  # on each Dirichlet side, the values at its order + 1 Gauss–Lobatto points
    level: float = 0  # the mean on each loose part of the domain
    more: Floats | None = None  # a further right side, for each unknown
    shift: Floats | None = None  # of each unknown that is a copy, in place of the problem's own jumps


def problem_load(frozen: Frozen, fixed: Floats | None = None) -> Load:
    """The problem's own: f̂, ĝ and its Dirichlet values, which are evaluated unless they are given."""
    mesh, conditions = frozen.mesh, frozen.data.problem.conditions
    if fixed is None:
        fixed = conditions.values(mesh, conditions.sides(mesh, dirichlet=True), lobatto(frozen.data.order + 1))[0]
    return Load(frozen.f, frozen.natural.g, fixed, conditions.level.mean if conditions.level else 0)
