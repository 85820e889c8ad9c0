"""Sides that no condition covers. Some users mean u = 0 there and others insulation, so they are refused."""

import numpy as np

from avem_core.mesh.mesh import Mesh, Sides
from avem_core.support.errors import InputError, at

from ..inputs.problem_keys import ProblemKeys
from ..support.messages import shown
from .boundary import NamedConditions


def check_all_covered(keys: ProblemKeys, mesh: Mesh, conditions: NamedConditions) -> None:
    """With no `boundary` at all, the problem is the paper's."""
    if keys.boundary and keys.dirichlet is None and keys.exact is None:
        sides = conditions.sides(mesh, dirichlet=True)
        if (is_left := np.array([conditions.key(edge) == "dirichlet" for edge in sides.first_edge], bool)).any():
            raise InputError(
                f"boundary: there is no condition for {_names(mesh, sides.where(is_left))}. Add "
                "`default: {neumann: 0}` to insulate them, or `default: {dirichlet: 0}` for u = 0."
            )


def _names(mesh: Mesh, sides: Sides) -> str:
    boundaries = mesh.origin.boundaries
    tags = set(boundaries.tag[sides.first_edge].tolist())
    names = [name for name, own in boundaries.tags_of.items() if tags.issuperset(own)]
    unnamed = ~np.isin(boundaries.tag[sides.first_edge], [tag for name in names for tag in boundaries.tags_of[name]])
    places = [f"the side at {at(*mesh.points[ends].mean(axis=0))}" for ends in sides.ends[unnamed][:1]]
    more = [f"{unnamed.sum() - 1} more without a name"] if unnamed.sum() > 1 else []
    return ", ".join([*map(shown, names), *places, *more])
