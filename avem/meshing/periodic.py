"""Find the shift or turn between two periodic sides, and give them nodes at the same places."""

from typing import NamedTuple

import numpy as np

from avem_core.mesh.mesh import Mesh, Sides
from avem_core.support.arrays import Floats, Ints, length
from avem_core.support.errors import InputError, at
from avem_core.support.quadrature import gauss

from ..support.messages import shown, unknown
from .new_nodes import nearest_on, with_fan_nodes
from .raw import refuse_inner_line

Pair = tuple[str, str]


class Motion(NamedTuple):
    """z ↦ turn × z + shift, in complex numbers."""

    turn: complex
    shift: complex

    def __call__(self, points: Floats) -> Floats:
        z = self.turn * (points @ [1, 1j]) + self.shift
        return np.stack([z.real, z.imag], axis=-1)


def sides_of(mesh: Mesh, name: str) -> Sides:
    names = mesh.origin.boundaries
    refuse_inner_line(name, mesh.origin)
    if name not in names.tags_of:
        raise unknown("boundary", name, names.tags_of)
    return mesh.boundary.where(np.isin(names.tag[mesh.boundary.first_edge], names.tags_of[name]))


def motion_between(mesh: Mesh, pair: Pair, blur: float) -> Motion:
    """The only one that can lay the first against the second, with the domain on opposite sides."""
    (chord, centre, size), (other_chord, other_centre, other_size) = (_moments(mesh, sides_of(mesh, n)) for n in pair)
    if abs(size - other_size) > 100 * blur:
        raise _unfit(
            pair, f"they have the lengths {size:.9g} and {other_size:.9g}, around {_at(centre)} and {_at(other_centre)}"
        )
    is_turned = min(abs(chord), abs(other_chord), abs(chord + other_chord)) > 4 * blur
    turn = np.exp(1j * np.angle(-other_chord / chord)) if is_turned else 1
    return Motion(turn, other_centre - turn * centre)


def _moments(mesh: Mesh, sides: Sides) -> tuple[complex, complex, float]:
    """The sum of their chords, their centroid and their length."""
    (t, weights), (start, end) = gauss(12), mesh.points[sides.ends.T]
    image = mesh.image(sides.element, mesh.straight_on(sides, t))
    lengths = weights * np.hypot(*image.tangents((end - start).T[:, :, None]))
    x, y = image.points - start[0, :, None, None]  # which keeps the digits of map coordinates
    return (
        (end - start).sum(axis=0) @ [1, 1j],
        np.average(x + 1j * y, weights=lengths) + start[0] @ [1, 1j],
        lengths.sum(),
    )


def missing_nodes(mesh: Mesh, pairs: list[Pair], blur: float) -> tuple[Ints, Floats]:
    """The sides of the boundary that lack a node which their partner has, and the fractions along them."""
    from scipy.spatial import KDTree

    found = [(np.empty(0, np.int64), np.empty(0))]
    for pair in [*pairs, *(pair[::-1] for pair in pairs)]:
        ours, theirs = (sides_of(mesh, name) for name in pair)
        points = motion_between(mesh, pair, blur)(mesh.points[np.unique(ours.ends)])
        if len(points := points[KDTree(mesh.points[theirs.ends.ravel()]).query(points)[0] > 4 * blur]):
            import shapely

            near = shapely.STRtree(shapely.linestrings(mesh.points[theirs.ends])).nearest(shapely.points(points))
            t, offsets = nearest_on(mesh, theirs.where(near), points)
            if length(offsets).max() > 3 * blur:
                raise _unfit(
                    pair, f"moved onto {shown(pair[1])}, the other passes {at(*points[length(offsets).argmax()])}"
                )
            found.append((mesh.boundary.row_of_edge[theirs.first_edge[near]], t))
    side, t = map(np.concatenate, zip(*found, strict=True))
    return side, t


def matched(mesh: Mesh, pairs: list[Pair], blur: float, max_elements: int) -> Mesh:
    while len((missing := missing_nodes(mesh, pairs, blur))[0]):
        mesh = with_fan_nodes(mesh, *missing, max_elements)
    return mesh


def both_sides_of(mesh: Mesh, pairs: list[Pair], blur: float) -> Floats:
    """The sides of the pairs as segments, each also moved onto its partner."""
    moves = [(pair[0], motion_between(mesh, pair, blur)) for pair in [*pairs, *(pair[::-1] for pair in pairs)]]
    own = [mesh.points[sides_of(mesh, name).ends] for name, _ in moves]
    return np.concatenate([*own, *(move(sides) for sides, (_, move) in zip(own, moves, strict=True))])


def partners(mesh: Mesh, ours: Sides, theirs: Sides, motion: Motion, blur: float) -> Ints:
    """For each of our sides, the edge of theirs that the motion lays it against, or −1."""
    from scipy.spatial import KDTree

    def traced(sides: Sides, t: list[float]) -> Floats:
        return mesh.points_on(sides, np.array(t)).transpose(1, 2, 0)

    tree = KDTree(traced(theirs, [1, 0.7, 0]).reshape(-1, 6))
    distance, nearest = tree.query(motion(traced(ours, [0, 0.3, 1])).reshape(-1, 6), p=np.inf)
    is_met = distance <= np.minimum(8 * blur, mesh.lengths(ours) / 4)
    return np.where(is_met, theirs.first_edge[nearest], -1)


def periodic_partners(mesh: Mesh, pair: Pair, blur: float) -> tuple[Ints, Ints]:
    """The edges of the first, and those of the second that they face."""
    ours, theirs = (sides_of(mesh, name) for name in pair)
    found = partners(mesh, ours, theirs, motion_between(mesh, pair, blur), blur)
    for side in np.flatnonzero(found < 0)[:1]:
        raise _unfit(pair, f"nothing faces the side at {at(*mesh.points[ours.ends[side]].mean(axis=0))}")
    return ours.first_edge, found


def _at(z: complex) -> str:
    return at(z.real, z.imag)


def _unfit(pair: Pair, sign: str) -> InputError:
    return InputError(
        f"no shift or turn lays the periodic sides {shown(pair[0])} and {shown(pair[1])} against each other: {sign}. "
        "Give them one shape, with the domain on opposite sides, and a pair of names for each shift or turn."
    )
