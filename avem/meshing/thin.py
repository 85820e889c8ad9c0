"""Thin layers get flat elements, so that their number does not grow as a layer gets thinner.

A layer lies between *walls*. These get nodes that face each other. The mesher then sees each layer as one line, and
whatever nodes it puts on that line go to all its walls.
"""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree

from avem_core.mesh.curves import edge_keys
from avem_core.support.arrays import Floats, Ints, components, cross, first_joined, length

from .bend import SLACK
from .delaunay import Meshed
from .pieces import NO_LINE, OUTSIDE, Outline, cut, hulls_of, untangled

THIN = 400  # length over thickness, from which a layer is one. A curve counts by twelve of its arcs
FLAT = 5  # an element's length over its height, from which the mesher does not see it
GRADING = 3.0  # of the lengths of a layer's elements, from its end
TURN = 0.3  # the angle from which a wall has a corner
TIP = 3e-4  # of the smaller radius: the length of the element in a cusp's tip
TANGENT = 1e-6  # the angle between two curves that touch


def with_walls(outline: Outline) -> Outline:
    """For a drawing's own pieces, before they are cut further."""
    points, pieces = outline.points, outline.pieces
    size = length(pieces.chords(points)) * np.where(pieces.is_curved, 12, 1)
    hulls = hulls_of(outline, 0, 1)
    a, b = shapely.STRtree(hulls).query(hulls, "dwithin", size / THIN)
    a, b = a[a < b], b[a < b]
    ends = points[pieces.ends[b]]
    t = np.sort([pieces.chosen(a).nearest(points, ends[:, k]) for k in (0, 1)], axis=0).clip(0, 1)  # their overlap
    here = [pieces.chosen(a).at(points, t[0] + share * (t[1] - t[0])) for share in (0, 0.5, 1)]
    there = [pieces.chosen(b).at(points, pieces.chosen(b).nearest(points, place).clip(0, 1)) for place in here]
    gap = length(np.subtract(there, here)).max(axis=0)
    hand = 1 * (cross(pieces.chords(points)[a], there[1] - here[1]) < 0)
    is_layer = (gap > outline.tolerance) & (THIN * gap < (t[1] - t[0]) * size[a]) & (outline.beside[a, hand] != OUTSIDE)
    wall = np.zeros(len(size))
    np.maximum.at(wall, np.append(a[is_layer], b[is_layer]), np.tile(gap[is_layer], 2))
    return _with_cusps(_graded(outline._replace(wall=wall)) if wall.any() else outline)


def _graded(outline: Outline) -> Outline:
    """Where a layer ends or turns, u is singular. Bisection keeps elements flat, so they must get shorter there."""
    pieces, chords, n = outline.pieces, outline.pieces.chords(outline.points), len(outline.points)
    headings = pieces.control @ [1, 1j] + np.multiply.outer([0.5, -0.5], chords @ [1, 1j])
    turn = np.zeros(n, complex)
    np.add.at(turn, pieces.ends.T, headings / np.abs(headings))
    is_end = (np.abs(turn) > TURN) | (np.bincount(pieces.ends.ravel(), minlength=n) != 2)
    shares = np.multiply.outer(outline.wall / length(chords), GRADING ** np.arange(1, 40))
    piece, end, step = np.nonzero(is_end[pieces.ends, None] & ((shares > 0) & (shares < 1 / GRADING))[:, None])
    return cut(outline, piece, np.where(end, 1 - shares[piece, step], shares[piece, step]))


def _with_cusps(outline: Outline) -> Outline:
    """Beside the point where a curve touches another piece lies a layer, whose thickness falls to 0.

    The pieces that meet there become walls, and get nodes that face each other, closer and closer towards the tip.
    """
    cuts, crescents = [], []
    n_nodes = len(outline.points)  # with those that the cuts so far will add
    for rays in cusps_of(outline):
        piece, end = rays.T
        if (outline.beside[piece] == OUTSIDE).sum() > 1:  # a thin body by itself is no layer
            continue
        chords, bulge = outline.pieces.chords(outline.points)[piece], outline.pieces.bulge[piece]
        outline.wall[piece] = 8 * length(bulge).max()
        size, from_tip = length(chords), chords * (1 - 2 * end[:, None])
        curvature = 8 * cross(from_tip, bulge) / size**3

        # Nodes go on the first piece. Each piece is then cut where it is nearest to them.
        shares = _distances_from_tip(size.min(), curvature, np.spacing(np.abs(outline.points).max())) / size[0]
        places = outline.pieces.chosen(np.full(len(shares), piece[0])).at(outline.points, np.abs(end[0] - shares))
        for one in piece:
            repeated = np.full(len(shares), one)
            cuts.append((repeated, outline.pieces.chosen(repeated).nearest(outline.points, places)))

        if curvature.min() * curvature.max() > 0:  # all bend one way: a curve touches another from inside
            next_to_tip = n_nodes + len(shares) * np.argsort(np.abs(curvature))  # the outer curve's comes first
            crescents.append((outline.pieces.ends[piece[0], end[0]], next_to_tip))
        n_nodes += len(piece) * len(shares)
    if cuts:
        outline = cut(outline, *map(np.concatenate, zip(*cuts, strict=True)))
    for tip, next_to_tip in crescents:
        _straighten(outline, tip, next_to_tip)
    return outline


def _distances_from_tip(shortest: float, curvature: Floats, last_bit: float) -> Floats:
    """Of the nodes in a cusp. They grow by GRADING, and stay within half of its shortest piece."""
    # At the distance d, two curves are about d² times their difference in curvature apart, and rounding may join them.
    clear_of_rounding = np.sqrt(10 * last_bit / SLACK / (np.diff(np.sort(curvature)).min() + 1e-200))
    first = min(max(TIP / np.abs(curvature).max(), clear_of_rounding), shortest / 4)
    count = max(1, np.log(shortest / 2 / first) // np.log(GRADING))
    return first * GRADING ** np.arange(count)


def _straighten(outline: Outline, node: int, ends: Ints) -> None:
    """In place. Where a curve touches another from inside, no straight edge fits between them.

    So the outer one's piece from the node to ends[0] is laid straight, and the others keep their distance from it.
    """
    tips, spokes = outline.pieces.find(np.full(len(ends), node), ends), outline.points[ends] - outline.points[node]
    normals = spokes[:, ::-1] * [1, -1]  # a parabola leaves along its chord and four times its bulge
    outline.pieces.bulge[tips] = -normals * (cross(spokes[0], spokes) / cross(spokes[0], normals))[:, None] / 4
    outline.pieces.weight[tips] = 1


def cusps_of(outline: Outline) -> list[Ints]:
    """Each as rows of a piece and its end: those that leave a node in one direction, with the domain between them."""
    pieces, chords = outline.pieces, outline.pieces.chords(outline.points)
    if not pieces.is_curved.any():
        return []
    rays = np.argwhere(pieces.ends >= 0)
    spokes = chords[rays[:, 0]] * (1 - 2 * rays[:, 1:])
    headings = pieces.control[rays[:, 0]] + spokes / 2
    places = np.column_stack([pieces.ends[*rays.T], headings / length(headings)[:, None]])
    a, b = KDTree(places).query_pairs(TANGENT, output_type="ndarray").T
    bend = cross(headings, spokes) / length(headings) / length(spokes) ** 2  # to the left
    is_inside = outline.beside[rays[a, 0], (bend[b] < bend[a]) ^ rays[a, 1]] != OUTSIDE
    is_cusp = is_inside & (pieces.is_curved[rays[a, 0]] | pieces.is_curved[rays[b, 0]])
    group = components(len(rays), a[is_cusp], b[is_cusp])
    return [rays[group == number] for number in np.unique(group[a[is_cusp]])]


def faced(outline: Outline) -> Outline:
    """With a node on each wall across from those of the others."""
    while outline.wall.any():
        outline = untangled(outline)
        points, walls = outline.points, np.flatnonzero(outline.wall)
        nodes = np.unique(outline.pieces.ends[walls])
        tree = shapely.STRtree(shapely.points(points[nodes] - points[0]))
        piece, node = tree.query(hulls_of(outline, 0, 1)[walls], "dwithin", 1.5 * outline.wall[walls])
        piece, places = walls[piece], points[nodes[node]]
        arcs = outline.pieces.chosen(piece)
        t = arcs.nearest(points, places)
        gap, room = length(arcs.at(points, t) - places), np.minimum(t, 1 - t) * length(arcs.chords(points))
        wanted = np.flatnonzero((room > 2 * gap + outline.tolerance) & (gap <= 1.5 * outline.wall[piece]))
        if not len(wanted):
            break
        wanted = wanted[np.argsort(-room[wanted], kind="stable")]
        wanted = wanted[np.unique(piece[wanted], return_index=True)[1]]  # several may ask for one place
        outline = cut(outline, piece[wanted], t[wanted])
    return outline


def nodes_around(outline: Outline, mesher: Callable[[Outline], Meshed]) -> tuple[Outline, Floats] | None:
    """The outline with the nodes that the mesher wants on it, and those inside. None if no layer can be flat."""
    # Nodes that face each other become one. So the walls of a layer fall onto one line, which the mesher gets.
    ends = _merged(outline)[outline.pieces.ends]
    kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
    _, first, line = np.unique(edge_keys(*ends[kept].T), return_index=True, return_inverse=True)
    is_outside, is_turned = np.zeros((len(first), 2), bool), ends[kept, 0] != ends[kept[first[line]], 0]
    np.logical_or.at(
        is_outside, line, np.where(is_turned[:, None], outline.beside[kept, ::-1], outline.beside[kept]) == OUTSIDE
    )
    if len(first) == len(kept) or is_outside.all(axis=1).any():  # a thin body by itself is no layer
        return None
    used, own_ends = np.unique(ends[kept[first]], return_inverse=True)
    lines = outline.pieces.chosen(kept[first])._replace(ends=own_ends.reshape(-1, 2))
    labels, n = [[k] for k in range(len(first))], len(first)
    seen = Outline(
        outline.points[used], lines, OUTSIDE * is_outside, labels, np.full(n, NO_LINE), outline.tolerance, np.zeros(n)
    )
    made = mesher(seen)

    # Each node that the mesher has put on a line goes to all the pieces that fell onto that line.
    points, starts, label = made.outline.points, made.outline.pieces.ends[:, 0], np.ravel(made.outline.shapes)
    is_new = np.append(False, label[1:] == label[:-1])
    members = np.split(kept[np.argsort(line, kind="stable")], np.cumsum(np.bincount(line))[:-1])
    piece = np.concatenate([kept[:0], *(members[k] for k in label[is_new])])
    places = np.repeat(points[starts[is_new]], np.bincount(line)[label[is_new]], axis=0)
    t = outline.pieces.chosen(piece).nearest(outline.points, places)
    is_inside = (t > 0) & (t < 1)
    return cut(outline, piece[is_inside], t[is_inside]), points[np.setdiff1d(made.triangles, made.outline.pieces.ends)]


def _merged(outline: Outline) -> Ints:
    """For each node, the first of those that face it closely."""
    points, walls = outline.points, np.flatnonzero(outline.wall)
    ends, reach = outline.pieces.ends[walls], np.full(len(points), np.inf)
    np.minimum.at(
        reach, ends, np.minimum(length(np.subtract(*points[ends.T])) / FLAT, 4 * outline.wall[walls])[:, None]
    )
    nodes = np.unique(ends)
    near = KDTree(points[nodes]).query_ball_point(points[nodes], reach[nodes])
    a, b = np.repeat(nodes, [*map(len, near)]), nodes[np.concatenate(near).astype(int)]
    is_close = length(points[a] - points[b]) <= reach[b]
    return first_joined(len(points), a[is_close], b[is_close])
