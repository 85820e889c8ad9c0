"""Where A vanishes along an edge. If anything is to flow through it, u is so steep there that no mesh resolves it."""

import numpy as np

from avem_core.data.weights import across
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Bools
from avem_core.support.errors import InputError, at
from avem_core.support.polynomials import CORNERS

from ..meshing.seams import ASKEW
from .boundary import NamedConditions
from .fields import Piecewise
from .given import AXIS

DISTANCES = np.array([1e-9, 1e-7, 1e-5])  # as shares of the way to the centroid
FALL = 0.8  # from each of these to the nearer one, as for the power 0.05


def check_vanishing(mesh: Mesh, A: Piecewise, conditions: NamedConditions) -> Bools:
    """Return, for each boundary edge, whether n·An vanishes on it, as on the axis if A has the factor x."""
    sides, on_edges = mesh.boundary, np.zeros(len(mesh.boundary.element), bool)
    (xx, _), (least_xy, most_xy), (yy, _) = A.bounds(slice(3))
    if xx > 0 and xx * yy > max(least_xy**2, most_xy**2):
        return on_edges
    start, end = CORNERS[[1, 2, 0]].T[:, :, None], CORNERS[[2, 0, 1]].T[:, :, None]
    on_side = start + ASKEW * (end - start)
    points = mesh.place(np.arange(mesh.n_elements), (on_side + (1 / 3 - on_side) * DISTANCES).reshape(2, -1))
    corners = mesh.points[mesh.triangles]
    along = (corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]).transpose(2, 0, 1)[..., None]
    a = across(*A(mesh.zone, *points)[:3].reshape(3, -1, 3, len(DISTANCES)), *along)
    if (a < 0).any():  # a worse fault, which is reported with its value
        return on_edges
    vanishes = (a[..., :-1] < FALL * a[..., 1:]).all(axis=2)

    for element, side in np.argwhere(vanishes & (mesh.links >= 0))[:1]:
        place = at(*points[:, element, side * len(DISTANCES)].round(8))
        raise InputError(f"A: it vanishes along the line through {place}. Make it positive there.")
    on_edges[sides.first_edge] = vanishes[mesh.links < 0]
    if on_edges.any():
        data = np.abs(conditions.values(mesh, sides, np.array([ASKEW]))[:, :, 0])
        is_open = ~conditions.on_edges.has("neumann", "robin")[sides.first_edge]
        is_open |= (data > 1e-8 * data.max(axis=1, keepdims=True)).any(axis=0)
        for side in np.flatnonzero(is_open & on_edges[sides.first_edge])[:1]:
            key, place = conditions.key(sides.first_edge[side]), at(*mesh.points[sides.ends[side]].mean(axis=0))
            if key != AXIS:
                raise InputError(
                    f"{key}: A vanishes on the side at {place}, so no mesh can hold this condition there. For a body "
                    "of revolution, use `symmetry: axial` and leave out the factor x. Else make A positive, or give "
                    "the side `neumann: 0`."
                )
    return on_edges
