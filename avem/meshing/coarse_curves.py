"""Notices about a first mesh that is valid, but may not be what its author meant."""

import numpy as np

from avem_core.mesh.checks import TOUCHING
from avem_core.mesh.curves import look_up
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import length
from avem_core.support.errors import at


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
    turn, is_straight = edge[after] / edge, ~mesh.is_bent[element] | (side != 0)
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
