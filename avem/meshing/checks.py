"""Geometric checks of a first mesh. Tolerances serve only to refuse a mesh, never to decide its topology."""

import numpy as np

from avem_core.mesh.curves import look_up
from avem_core.mesh.mesh import Mesh
from avem_core.mesh.search import BoxTree
from avem_core.support.arrays import Floats, Ints, areas, cross, length
from avem_core.support.errors import InputError, at

FLATTEST = 1e-10  # height over longest side
TOUCHING = 1e-8  # as a share of an edge's length


def planar(points: Floats, triangles: Ints) -> Floats:
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"points must have the shape (n, 2), not {points.shape}.")
    used = points[np.bincount(triangles.ravel(), minlength=len(points)) > 0]
    if not (np.abs(used) < 1e30).all():
        raise InputError("a node's coordinates are not finite, or are past 1e30. Mesh the domain again.")
    extent = np.ptp(used, axis=0)
    if len(extent) == 3 and extent[2] > 1e-9 * extent.max():
        low, high = used[:, 2].min(), used[:, 2].max()
        raise InputError(f"the mesh is 3D: z runs from {low:g} to {high:g}. Mesh a surface in a plane of constant z.")
    return np.ascontiguousarray(points[:, :2], float) + 0.0  # no −0.0: it would change the polar angle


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


def count_coincident(mesh: Mesh) -> list[str]:
    from scipy.spatial import KDTree

    ends = mesh.boundary.ends
    points = mesh.points[np.unique(ends)]
    pairs = KDTree(points).query_pairs(TOUCHING * length(np.subtract(*mesh.points[ends.T])).min())
    if not pairs:
        return []
    return [
        f"{len(pairs)} pair(s) of nodes coincide, one at {at(*points[min(pairs)[0]])}. They are kept apart, as a slit "
        "whose lips are boundary. If the parts should be joined, merge the nodes (in Gmsh, with Coherence)."
    ]


def notice_coarse_curves(mesh: Mesh) -> list[str]:
    """Look along the edge of each zone for three gentle turns in a row, to one hand and between like sides."""
    zone, links = mesh.zone.astype(np.int64), mesh.links
    element, side = np.nonzero((links < 0) | (zone[np.maximum(links, 0) >> 2] != zone[:, None]))
    a, b = mesh.ends_of(element, side).T
    after, edge = look_up(zone[element] << 32 | a, zone[element] << 32 | b), (mesh.points[b] - mesh.points[a]) @ [1, 1j]
    turn, is_straight = edge[after] / edge, mesh.arcs.find(a, b) < 0
    angle = np.degrees(np.angle(turn))
    is_gentle = (np.abs(angle) > 3) & (np.abs(angle) < 55) & (np.abs(np.log2(np.abs(turn))) < 1.5)
    hand = np.sign(angle) * (is_gentle & is_straight & is_straight[after])
    if not (is_curve := np.abs(hand + hand[after] + hand[after[after]]) == 3).any():
        return []
    worst = np.where(is_curve, np.abs(angle), 0).argmax()
    return [
        f"The sides at {at(*mesh.points[b[worst]])} look like a coarse curve: they turn by {abs(angle[worst]):.0f}° at "
        "a node. Refinement keeps them straight, so the result is that of the polygon. If a curve is meant, save the "
        "mesh with elements of order 2 (`gmsh -2 -order 2`), or draw it with `shapes`."
    ]
