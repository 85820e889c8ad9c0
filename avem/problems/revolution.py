"""`symmetry: axial`: a body of revolution, with x for the radius and y along the axis."""

from collections.abc import Iterable, Mapping

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Bools
from avem_core.support.errors import InputError, at

from ..inputs.problem_keys import Condition, ProblemKeys
from ..quantities.quantity import Quantity
from .fields import DEFAULT

ON_AXIS = 1e-9  # of the domain's width


def read_symmetry(keys: ProblemKeys, mesh: Mesh) -> bool:
    """Whether it is axial. Plane elements say nothing, since meshers write them for any section."""
    if mesh.origin.is_axial and keys.symmetry == "plane" and "symmetry" in keys.model_fields_set:
        raise InputError(
            "symmetry: it is `plane`, but the mesh file's elements are axisymmetric. Remove this key, or give them a "
            "plane type in the file, such as DC2D3 for DCAX3."
        )
    return keys.symmetry == "axial" or mesh.origin.is_axial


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


def check_revolution(keys: ProblemKeys, mesh: Mesh, is_axis: Bools, names_read: Iterable[str]) -> None:
    if "r" in names_read:
        raise InputError(
            "symmetry: an expression uses r, which could mean two things in a body of revolution. Write x for the "
            "distance from the axis, or hypot(x, y) for that from the origin."
        )
    names = mesh.origin.boundaries
    covers = {name: np.isin(names.tag, names.tags_of[name]) for name in keys.boundary if name in names.tags_of}
    rest = ~np.any([np.zeros(len(is_axis), bool), *covers.values()], axis=0)
    given = {f"boundary.{name}": (covers.get(name, rest), condition) for name, condition in keys.boundary.items()}
    given |= {} if keys.dirichlet is None else {"dirichlet": (rest, Condition(dirichlet=keys.dirichlet))}
    for key, (edges, condition) in given.items():
        is_idle = condition.neumann in (0, "0", "exact") or condition.dirichlet == "exact"
        is_idle |= key == f"boundary.{DEFAULT}" and condition.dirichlet is None
        if edges.any() and is_axis[edges].all() and not is_idle:
            raise InputError(f"{key}: it covers only the axis, which has no area to hold a condition. Remove it.")
