"""Nodes of a given mesh that coincide: the lips of a slit, or parts that were meant to be joined."""

import numpy as np

from avem_core.mesh.checks import TOUCHING
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Floats, Ints, cross, first_joined, length
from avem_core.support.errors import InputError, at

NEAR = 1e-3  # of the shortest side of the boundary at either place: files round their coordinates


def joined_nodes(points: Floats, sides: Ints) -> Ints:
    """For each node, the first of those that coincide with it. `sides` are those of the boundary."""
    return first_joined(len(points), *_pairs(points, sides).T)


def refuse_coincident(mesh: Mesh) -> None:
    points, sides = mesh.points, mesh.boundary.ends.astype(np.int64)
    if len(pairs := _pairs(points, sides)):
        raise InputError(
            f"{len(pairs)} pair(s) of nodes coincide, one at {at(*points[pairs.min()])}. Under `mesh`, add "
            "`coincident: join` if the parts are one body there, or `coincident: apart` if they are the lips of a slit."
        )
    side, node = _near(points, sides, points[sides].mean(axis=1), length(np.subtract(*points[sides.T])) / 2)
    start, end = points[sides[side].T]
    outward = cross(points[node] - start, end - start) / length(end - start)
    size = length(end - start)
    is_facing = (outward > -TOUCHING * size) & (outward < np.minimum(_reach(points, sides)[node], NEAR * size))
    if (is_facing := is_facing & (sides[side] != node[:, None]).all(axis=1)).any():
        k = is_facing.argmax()
        raise InputError(
            f"the node at {at(*points[node[k]])} is only {abs(outward[k]):.2g} from a side that has no node there, and "
            "nothing passes between them. Join the surfaces (in Gmsh, with BooleanFragments) and mesh again. If the "
            "gap is meant, write `coincident: apart` under `mesh`."
        )


def _pairs(points: Floats, sides: Ints) -> Ints:
    reach, nodes = _reach(points, sides), np.unique(sides)
    centre, b = _near(points, sides, points[nodes], reach[nodes])
    a = nodes[centre]
    return np.column_stack([a, b])[(a < b) & (length(points[a] - points[b]) <= reach[b])]


def _reach(points: Floats, sides: Ints) -> Floats:
    reach = np.full(len(points), np.inf)
    np.minimum.at(reach, sides, NEAR * length(np.subtract(*points[sides.T]))[:, None])
    return reach


def _near(points: Floats, sides: Ints, centres: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Each pair of a disc and a node of the sides that lies in it."""
    from scipy.spatial import KDTree

    nodes = np.unique(sides)
    found = KDTree(points[nodes]).query_ball_point(centres, radii)
    return np.repeat(np.arange(len(found)), [*map(len, found)]), nodes[np.concatenate(found).astype(np.int64)]
