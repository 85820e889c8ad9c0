"""Find where the straight sides of a mesh file seem to stand for a curve. No error bar sees that difference."""

import numpy as np

from avem_core.mesh.curves import look_up
from avem_core.mesh.mesh import Mesh
from avem_core.support.errors import at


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
        f"The straight sides at {at(*mesh.points[b[worst]])} look like a curve: they turn by {abs(angle[worst]):.0f}° "
        "at a node. The result is that of the file's polygon. If a curve is meant, save the mesh with elements of "
        "order 2 (`gmsh -2 -order 2`), or draw it with `shapes`. If not, add `sides: straight` under `mesh`."
    ]
