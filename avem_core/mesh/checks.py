"""Geometric checks of a first mesh. Tolerances serve only to refuse a mesh, never to decide its topology."""

import numpy as np

from ..support.arrays import Floats, Ints, areas, cross, length
from ..support.errors import InputError, at
from .mesh import Mesh
from .search import BoxTree

FLATTEST = 1e-10  # height over longest side
TOUCHING = 1e-8  # as a share of an edge's length


def checked_arrays(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """The points in the plane, and the triangles."""
    if triangles.dtype.kind not in "iu" or triangles.shape[1:] != (3,) or not triangles.size:
        raise InputError("triangles must be whole numbers of shape (n, 3).")
    if triangles.min() < 0 or triangles.max() >= len(points):
        raise InputError("an element names a node that does not exist. Save the mesh again.")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"points must have the shape (n, 2), not {points.shape}.")
    used = points[np.bincount(triangles.ravel(), minlength=len(points)) > 0]
    if not (np.abs(used) < 1e30).all():
        raise InputError("a node's coordinates are not finite, or are past 1e30. Mesh the domain again.")
    extent = np.ptp(used, axis=0)
    if len(extent) == 3 and extent[2] > 1e-9 * extent.max():
        low, high = used[:, 2].min(), used[:, 2].max()
        raise InputError(f"the mesh is 3D: z runs from {low:g} to {high:g}. Mesh a surface in a plane of constant z.")
    return np.ascontiguousarray(points[:, :2], float) + 0.0, triangles  # no −0.0: it would change the polar angle


def check_shapes(vertices: Floats) -> float:
    """Refuse flat triangles, and return the mesh's stretch."""
    longest = length(vertices - np.roll(vertices, 1, axis=1)).max(axis=1)
    twice_area = 2 * np.abs(areas(vertices))
    if (flat := np.flatnonzero(twice_area <= FLATTEST * longest**2)).size:
        place = at(*vertices[flat[0]].mean(axis=0))
        raise InputError(f"{len(flat)} element(s) are degenerate, with no area, one at {place}. Mesh the domain again.")
    return float((longest**2 / twice_area).max() / 2)


def check_overlap(mesh: Mesh) -> None:
    """Any overlap or hanging node that the links do not show involves an element on the boundary."""
    tree, sides = BoxTree(mesh.vertices(slice(None))), mesh.boundary
    for lo in range(0, len(sides.element), 2048):
        elements, ends = sides.element[lo : lo + 2048], sides.ends[lo : lo + 2048]
        side, other = tree.candidates(mesh.vertices(elements))
        side, other = side[other != elements[side]], other[other != elements[side]]
        ours, theirs = mesh.vertices(elements[side]), mesh.vertices(other)
        if (bad := np.flatnonzero(~(_apart(ours, theirs) | _apart(theirs, ours)))).size:
            raise InputError(
                f"elements overlap near {at(*ours[bad[0]].mean(axis=0))}. "
                "Join the surfaces (in Gmsh, with BooleanFragments) and mesh again."
            )
        start = mesh.points[ends[side, 0], None]
        edge, spokes = mesh.points[ends[side, 1], None] - start, theirs - start
        along, off = (spokes * edge).sum(axis=2) / length(edge) ** 2, cross(edge, spokes) / length(edge) ** 2
        if (hangs := (np.abs(off) < TOUCHING) & (np.abs(along - 0.5) < 0.5 - TOUCHING)).any():
            raise InputError(
                f"the mesh is not conforming: the node at {at(*theirs[hangs][0])} lies inside an element's edge. "
                "Join the surfaces (in Gmsh, with Coherence) and mesh again."
            )


def _apart(ours: Floats, theirs: Floats) -> np.ndarray:
    """Whether the line through a side of each of our triangles keeps theirs outside."""
    edges = (np.roll(ours, -1, axis=1) - ours)[:, :, None]
    inward = cross(edges, theirs[:, None] - ours[:, :, None]).max(axis=2)
    return (inward <= TOUCHING * length(edges[:, :, 0]) ** 2).any(axis=1)
