"""A load: all of a discrete problem that its operator does not depend on."""

from typing import NamedTuple

import numpy as np

from ..mesh.curves import edge_keys, look_up
from ..mesh.mesh import Mesh
from ..problem import F
from ..support.arrays import Floats, take
from ..support.quadrature import lobatto
from .frozen import Frozen


class Load(NamedTuple):
    """An operator remembers what it has made of these arrays, so they must not be changed afterward."""

    f: Floats  # on each element, the coefficients of a polynomial of degree order − 1
    g: Floats  # on each natural side, the values at its Gauss points
    fixed: Floats  # on each Dirichlet side, the values at its order + 1 Gauss–Lobatto points


def problem_load(frozen: Frozen, earlier: tuple[Mesh, Load] | None = None) -> Load:
    """The problem's own: f̂, ĝ and its Dirichlet values. A side that an earlier mesh has too keeps its values."""
    mesh, conditions, t = frozen.mesh, frozen.data.problem.conditions, lobatto(frozen.data.order + 1)
    sides = conditions.sides(mesh, dirichlet=True)
    fixed, is_new = np.empty((len(sides.element), len(t))), np.ones(len(sides.element), bool)
    if earlier:
        coarse, old = earlier
        old_ends = coarse.birth[conditions.sides(coarse, dirichlet=True).ends]
        row = look_up(edge_keys(*old_ends.T), edge_keys(*mesh.birth[sides.ends].T))
        fixed, is_new = take(old.fixed, row), row < 0
    if is_new.any():
        fixed[is_new] = conditions.values(mesh, sides.where(is_new), t)[0]
    return Load(frozen.polynomials(F), frozen.natural.g, fixed)
