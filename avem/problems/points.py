"""The point of a quantity's `value`, as a point of the straight mesh."""

from decimal import Decimal

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.mesh.search import Locator
from avem_core.support.arrays import Bools, Floats, Ints, length
from avem_core.support.errors import InputError, at

from ..meshing.new_nodes import nearest_on
from ..meshing.seams import blur_of

FARTHEST = 0.01  # of the nearest side's length: a point such as (1, 1) is not on the unit circle, to its one digit


def straight_point(point: tuple[float, float], mesh: Mesh, locator: Locator) -> tuple[float, float]:
    """One that is on the boundary to its typed digits counts as on it."""
    if (element := locator.locate(np.array([point])))[0] >= 0:
        x, y = mesh.origin.bends.preimage(mesh.bend[element], np.reshape(point, (2, 1, 1))).ravel()
        return x, y
    side, t, offsets = _nearest_on_sides(np.array(point), mesh)
    best = length(offsets).argmin()
    sides, offset = mesh.boundary.where(side[[best]]), offsets[best]
    rounding = [0.5 * 10.0 ** int(Decimal(repr(coordinate)).as_tuple().exponent) for coordinate in point]
    if offset @ offset > np.abs(offset) @ rounding or length(offset) > FARTHEST * mesh.lengths(sides)[0]:
        x, y = point + offset
        raise InputError(
            f"the point {at(*point)} is outside the domain; the nearest is ({x:.12g}, {y:.12g}). Move it inside, or "
            "onto the boundary."
        )
    x, y = mesh.straight_on(sides, t[[best]]).ravel()
    return x, y


def check_lips(point: tuple[float, float], mesh: Mesh, has_one_value: Bools) -> None:
    """On a cut that lets u jump, a point has two values. `has_one_value` goes by the first mesh's edges."""
    side, t, offsets = _nearest_on_sides(np.array(point), mesh)
    is_here = length(offsets) <= blur_of(mesh.box)
    sides, t = mesh.boundary.where(side[is_here]), t[is_here]
    nodes = np.where(np.abs(t - 0.5) > 0.5 - 1e-9, sides.ends[np.arange(len(t)), 1 * (t > 0.5)], -1 - side[is_here])
    if len(set(nodes.tolist())) > 1 and not has_one_value[sides.first_edge].all():
        raise InputError(
            f"the point {at(*point)} is on a cut, whose lips may have different values. Move it a little to the lip "
            "that you mean."
        )


def _nearest_on_sides(point: Floats, mesh: Mesh) -> tuple[Ints, Floats, Floats]:
    """The sides of the boundary that may be the nearest, the fraction along each, and the way to there."""
    ends, lengths = mesh.points[mesh.boundary.ends], mesh.lengths(mesh.boundary)
    distances = length(ends.mean(axis=1) - point)
    side = np.flatnonzero(distances - lengths <= distances.min())
    return side, *nearest_on(mesh, mesh.boundary.where(side), point)
