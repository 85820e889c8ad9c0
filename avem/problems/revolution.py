"""`symmetry: axial`: a body of revolution, with x for the radius and y along the axis."""

from collections.abc import Iterable, Mapping

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.problem import Quantity
from avem_core.support.arrays import Bools
from avem_core.support.errors import InputError, at

from ..inputs.problem_keys import ProblemKeys
from ..support.messages import shown
from .fields import DEFAULT

ON_AXIS = 1e-9  # of the domain's width


def find_axis(mesh: Mesh) -> Bools:
    """For each boundary edge, whether it lies on x = 0. A domain that reaches past the axis is refused."""
    sides, reach = mesh.boundary, ON_AXIS * np.ptp(mesh.box[0])
    x, y = mesh.points_on(sides, np.linspace(0, 1, 33))
    if x.min() < -reach:
        raise InputError(
            f"symmetry: x is the radius, but the domain reaches {at(x.min(), y.flat[x.argmin()])}. Draw only the half "
            "with x >= 0: a rectangle with `hole: true` cuts the other away."
        )
    is_axis = np.empty(len(x), bool)
    is_axis[sides.first_edge] = x.max(axis=1) <= reach
    return is_axis


def check_means(quantities: Mapping[str, Quantity], is_axis: Bools) -> None:
    for name, quantity in quantities.items():
        if quantity.kind == "mean" and quantity.edges is not None and is_axis[quantity.edges].all():
            raise InputError(
                f"quantities.{name}: this boundary lies on the axis, which has no area to take a mean over. Ask for "
                "a `value` there."
            )


def notice_revolution(keys: ProblemKeys, mesh: Mesh, is_axis: Bools, names_read: Iterable[str]) -> list[str]:
    notices = []
    if "r" in names_read:
        notices.append(
            "An expression uses r, which is the distance from the origin. The distance from the axis is x. If the "
            "first is meant, write hypot(x, y)."
        )
    names = mesh.origin.boundaries
    for name, condition in keys.boundary.items():
        is_only_axis = name != DEFAULT and is_axis[np.isin(names.tag, names.tags_of[name])].all()
        if is_only_axis and condition.neumann not in (0, "0", "exact"):
            notices.append(f"{shown(name)} lies on the axis, which has no area. So its condition has no effect.")
    return notices
