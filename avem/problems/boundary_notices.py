"""What is odd about a problem's boundary conditions, and could mislead."""

import numpy as np

from avem_core.mesh.mesh import Mesh, Sides
from avem_core.problem import XX, XY, YY
from avem_core.support.arrays import Bools
from avem_core.support.errors import InputError, at

from ..inputs.problem_keys import ProblemKeys
from ..support.messages import shown
from .boundary import NamedConditions
from .coefficients import Coefficients


def find_axes(mesh: Mesh, data_at: Coefficients) -> Bools:
    """For each boundary edge, whether n·An vanishes on it at least linearly, as on the axis of a body of revolution."""
    sides, found = mesh.boundary, np.zeros(len(mesh.boundary.element), bool)
    if not data_at.unchecked.is_constant:
        middle, (x, y) = mesh.along(sides, np.array([0.5])), mesh.normals(sides)[:, :, None]
        A = data_at.unchecked(
            mesh.zone[sides.element], *mesh.place(sides.element, middle + (1 / 3 - middle) * [1e-7, 1e-4])
        )
        near, far = (A[XX] * x * x + 2 * A[XY] * x * y + A[YY] * y * y).T
        found[sides.first_edge] = near < 2e-3 * far
    return found


def _names(mesh: Mesh, sides: Sides) -> str:
    boundaries = mesh.origin.boundaries
    tags = set(boundaries.tag[sides.first_edge].tolist())
    names = [name for name, own in boundaries.tags_of.items() if tags.issuperset(own)]
    unnamed = ~np.isin(boundaries.tag[sides.first_edge], [tag for name in names for tag in boundaries.tags_of[name]])
    places = [f"the side at {at(*mesh.points[ends].mean(axis=0))}" for ends in sides.ends[unnamed][:1]]
    more = [f"{unnamed.sum() - 1} more without a name"] if unnamed.sum() > 1 else []
    return ", ".join([*map(shown, names), *places, *more])


def notice_conditions(keys: ProblemKeys, mesh: Mesh, conditions: NamedConditions, is_axis: Bools) -> list[str]:
    notices = [
        f"{shown(name)} also has inner edges or lone nodes. Its condition holds only on its sides on the boundary."
        for name in keys.boundary
        if name in mesh.origin.inner_lines
    ]
    sides = conditions.sides(mesh, dirichlet=True)
    if is_axis[sides.first_edge].any():
        notices.append(
            f"A is 0 on {_names(mesh, sides.where(is_axis[sides.first_edge]))}, so no value can be held there, and "
            "u is wrong on any mesh. For a body of revolution, use `symmetry: axial`, or give the axis `neumann: 0`."
        )
    if keys.boundary and keys.dirichlet is None and keys.exact is None:
        is_left = np.array([conditions.key(edge) == "dirichlet" for edge in sides.first_edge], bool)
        if is_left.any():
            raise InputError(
                f"boundary: there is no condition for {_names(mesh, sides.where(is_left))}. Add "
                "`default: {neumann: 0}` to insulate them, or `default: {dirichlet: 0}` for u = 0."
            )
    return notices
