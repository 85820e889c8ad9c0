"""Where the Dirichlet values jump, and how much room each jump has."""

import numpy as np

from avem_core.galerkin.space import joined
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Bools, Floats, components, length

from ..meshing.stretches import around_boundary
from .boundary import NamedConditions

AGREE = 1e-4  # of the values' range: constants typed with five digits pass
SAMPLES = 2**12
MOST_JUMPS = 256


def find_dirichlet_jumps(mesh: Mesh, conditions: NamedConditions, span: float = 0) -> Floats:
    """Rows of x, y and the two values: where two conditions meet, or within one. `span` is u's range, if known."""
    sides = conditions.sides(mesh, dirichlet=True)
    if not len(sides.element):
        return np.empty((0, 4))
    t = np.linspace(0, 1, 2 if conditions.data.is_constant else 2 + max(7, SAMPLES // len(sides.element)))
    g = conditions.values(mesh, sides, t)[0]
    least, ends = AGREE * max(np.ptp(g), span) + 1e-12 * np.abs(g).max(), g[:, [0, -1]]
    means = joined(sides.ends, ends)
    nodes, first = np.unique(sides.ends[is_jump := np.abs(ends - means) > least], return_index=True)
    at_nodes = np.column_stack([mesh.points[nodes], ends[is_jump][first], (2 * means - ends)[is_jump][first]])

    steps = np.pad(np.abs(np.diff(g)), [(0, 0), (1, 1)], "reflect")
    side, j = np.nonzero(steps[:, 1:-1] > least + 3 * np.minimum(steps[:, :-2], steps[:, 2:]))
    if not 0 < len(side) <= MOST_JUMPS:
        return at_nodes
    sides, low, high, rows, sizes = sides.where(side), t[j], t[j + 1], np.arange(len(side)), []
    for _ in range(8):  # close in on the steepest place: continuous values flatten out, a jump does not
        places = np.linspace(low, high, 17, axis=1)
        g = conditions.values(mesh, sides, places)[0]
        j = np.abs(np.diff(g)).argmax(axis=1)
        low, high, pair = places[rows, j], places[rows, j + 1], np.column_stack([g[rows, j], g[rows, j + 1]])
        sizes.append(np.ptp(pair, axis=1))
    inside = np.column_stack([*mesh.points_on(sides, np.where(high == 1, 1, low)[:, None])[:, :, 0], pair])
    return np.concatenate([at_nodes, inside[(sizes[-1] > least) & (sizes[-1] > 0.9 * sizes[3])]])


def room_of(jumps: Floats, mesh: Mesh, conditions: NamedConditions) -> Floats:
    """For each jump, the distance to the nearest other jump, or side of the domain that does not reach it.

    That is at most the length of the shorter of the sides that meet there, however the first mesh divides them.
    """
    ends, is_dirichlet = mesh.boundary.ends, conditions.is_dirichlet[mesh.boundary.first_edge]
    along = mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]
    after, is_corner = around_boundary(mesh)
    goes_on = ~is_corner & (is_dirichlet[after] == is_dirichlet)
    side, room = components(len(ends), np.flatnonzero(goes_on), after[goes_on]), []
    for place in jumps[:, :2]:
        (to_edges, is_here), to_jumps = sides_at(place, mesh), length(jumps[:, :2] - place)
        others = np.append(to_edges[~np.isin(side, side[is_here])], to_jumps[to_jumps > 1e-6 * length(along).min()])
        room.append(others.min(initial=np.inf))
    return np.array(room)


def sides_at(place: Floats, mesh: Mesh) -> tuple[Floats, Bools]:
    """For each side of the boundary, its distance from a jump, and whether the jump is on it."""
    start, end = mesh.points[mesh.boundary.ends.T]
    t = np.clip(((place - start) * (end - start)).sum(axis=1) / length(end - start) ** 2, 0, 1)
    distances = length(start + t[:, None] * (end - start) - place)
    return distances, distances <= distances.min() + 1e-6 * length(end - start)  # on a curve, it is off its chord
