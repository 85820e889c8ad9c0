"""Refuse the gaps in a drawing that are too thin to see, such as corners that were typed to a few digits leave."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from avem_core.support.arrays import Bools, Floats, Ints, components, length
from avem_core.support.errors import InputError, at

from ..inputs.mesh_keys import Shape
from .pieces import OUTSIDE, Outline
from .thin import cusps_of

UNSEEN = 5e-3  # of two shapes' extent across their gap: what rounding to two digits can leave
SLENDER = 20  # the least length of a gap between two sides, over its width
_TRACED = 2e-5  # of a curve's size: how far the polygon that stands for it here may stray
_MEND = (
    "If they should meet, give the numbers exactly, such as 1/3 for 0.333, or let the shapes overlap. If the gap is "
    "meant, draw it as a shape of its own, or add `coincident: apart` under `mesh`."
)


class _Drawing:
    """Its pieces and shapes as geometries, measured from its lower left corner."""

    def __init__(self, shapes: list[Shape], outline: Outline) -> None:
        self.shapes, self.outline, self.origin = shapes, outline, outline.points.min(axis=0)
        self.lines, self.size = _traced(outline, self.origin), np.ptp(outline.points, axis=0)
        self.figures = np.array([figure_of(shape, self.origin) for shape in shapes])
        self.owner = np.array([shapes[-1] for shapes in outline.shapes])

    def is_unseen(self, a: Ints, b: Ints, links: Floats) -> Bools:
        """Whether each link, from the piece a[i] to b[i], is short beside their shapes' extent in its direction."""
        boxes = shapely.bounds(self.figures)[self.owner[np.array([a, b])]]
        extent = np.minimum(boxes[..., 2:].max(axis=0) - boxes[..., :2].min(axis=0), self.size)
        across = links[..., 1, :] - links[..., 0, :]
        return np.asarray(length(across) ** 2 <= UNSEEN * (np.abs(across) * extent).sum(axis=-1))

    def is_in_layer(self, points: Floats, is_wall: Bools) -> Bools:
        """Whether each lies in a shape of which nothing but a thin strip shows. Who draws that, means it.

        A shape with no region may be a mere background, and counts only as a wall with the outside on both its sides.
        """
        places, found = shapely.points(points), np.zeros(len(points), bool)
        tree = shapely.STRtree([None if shape.line else self.figures[k] for k, shape in enumerate(self.shapes)])
        for k in np.unique(tree.query(places, "dwithin", _TRACED * self.size.max())[1]):
            shape, over = self.shapes[k], tree.query(self.figures[k])
            shown = shapely.difference(self.figures[k], shapely.union_all(self.figures[over[over > k]]))
            if shapely.transform(shown, lambda p: p / self.size).buffer(-UNSEEN).is_empty:
                slack = _TRACED * max(shape.oval[2:], default=0) + 10 * self.outline.tolerance
                found |= shapely.dwithin(shown, places, slack) & (is_wall | bool(shape.region or shape.hole))
        return found


def refuse_gaps(shapes: list[Shape], outline: Outline, points: Floats, triangles: Ints) -> None:
    """`points` and `triangles` are the outline's mesh, which tells its bodies."""
    drawing = _Drawing(shapes, outline)
    a, b = shapely.STRtree(drawing.lines).query(drawing.lines, "dwithin", UNSEEN * length(drawing.size))
    a, b = a[a < b], b[a < b]  # each pair of pieces that come close, once

    body_of_node = components(len(points), triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    body = body_of_node[KDTree(points).query(outline.points[outline.pieces.ends[:, 0]])[1]]
    owners = outline.shapes
    of_two_shapes = np.array([set(owners[i]).isdisjoint(owners[j]) for i, j in zip(a, b, strict=True)], bool)
    of_two_bodies = of_two_shapes & (body[a] != body[b])
    _between_bodies(drawing, a[of_two_bodies], b[of_two_bodies])
    touch = np.zeros((len(shapes), len(shapes)), bool)  # beside such a point, the gap is as thin as can be
    for rays in cusps_of(outline):
        touch[np.ix_(*[drawing.owner[rays[:, 0]]] * 2)] = True
    are_apart = of_two_shapes & ~touch[drawing.owner[a], drawing.owner[b]]
    _between_sides(drawing, a[are_apart], b[are_apart])
    _at_tips(drawing, a, b)


def _between_bodies(drawing: _Drawing, a: Ints, b: Ints) -> None:
    """The narrowest gap between the pieces a[i] and b[i], if it cannot be seen."""
    links = _links(drawing.lines[a], drawing.lines[b])
    links = links[drawing.is_unseen(a, b, links)]
    links = links[~drawing.is_in_layer(links.mean(axis=1), np.zeros(len(links), bool))]
    if len(links):
        start, end = links[length(links[:, 1] - links[:, 0]).argmin()]
        raise InputError(
            f"shapes: they fall into separate bodies across a gap of {length(end - start):.2g} at "
            f"{at(*drawing.origin + (start + end) / 2)}, and nothing would pass between them. {_MEND}"
        )


def _between_sides(drawing: _Drawing, a: Ints, b: Ints) -> None:
    """The worst long, thin gap between the pieces a[i] and b[i].

    A pair has four ends, and each has a shortest link to the other piece. The two run side by side between those links
    that are too short to see. The longest of them is the gap's width, and their largest distance is its length.
    """
    lines, outline = drawing.lines, drawing.outline
    from_each_end = [_links(shapely.get_point(lines[p], k), lines[q]) for p, q in ((a, b), (b, a)) for k in (0, -1)]
    links = np.stack(from_each_end, axis=1)  # (pairs, 4 links, 2 ends, x and y)
    is_near, middles = drawing.is_unseen(a[:, None], b[:, None], links), links.mean(axis=2)
    link_lengths = length(links[:, :, 1] - links[:, :, 0]) * is_near
    distances = length(middles[:, :, None] - middles[:, None]) * (is_near[:, :, None] & is_near[:, None])
    gap_width, gap_length = link_lengths.max(axis=1, initial=0), distances.max(axis=(1, 2), initial=0)
    is_gap = (gap_width > 10 * outline.tolerance) & (gap_length > SLENDER * gap_width)

    is_outer = outline.beside.min(axis=1) == OUTSIDE
    are_outer = is_outer[a] & is_outer[b]
    pair, link = np.nonzero(is_gap[:, None] & is_near)
    found = np.unique(pair[~drawing.is_in_layer(middles[pair, link], are_outer[pair])])
    if len(found):
        worst = found[np.lexsort([gap_width[found], are_outer[found]])[-1]]  # a crack does most harm; then the widest
        first, second = sorted(drawing.owner[piece[worst]] for piece in (a, b))
        place = drawing.origin + middles[worst, link_lengths[worst].argmax()]
        raise InputError(
            f"sides of shapes.{first} and shapes.{second} nearly coincide: at {at(*place)} they are "
            f"{gap_width[worst]:.2g} apart. {_MEND}"
        )


def _at_tips(drawing: _Drawing, a: Ints, b: Ints) -> None:
    """The narrowest gap between the free end of a line and the boundary or a region, of the pieces a[i] and b[i]."""
    lines, outline = drawing.lines, drawing.outline
    own, other = np.append(a, b), np.append(b, a)
    is_loose = np.bincount(outline.pieces.ends.ravel())[outline.pieces.ends] == 1
    pair, end = np.nonzero(outline.is_free[own] & (outline.is_boundary[other, None] | is_loose[own]))
    own, other = own[pair], other[pair]
    links = _links(shapely.get_point(lines[own], end), lines[other])
    widths = length(links[:, 1] - links[:, 0])
    found = np.flatnonzero(drawing.is_unseen(own, other, links) & (SLENDER * widths < shapely.length(lines[own])))
    if len(found):
        worst = found[widths[found].argmin()]
        raise InputError(
            f"the line shapes.{outline.line[own[worst]]} ends {widths[worst]:.2g} short of "
            f"shapes.{drawing.owner[other[worst]]}, at {at(*drawing.origin + links[worst, 0])}, and much can pass "
            "through such a gap. If they should meet, give the numbers exactly, such as 1/3 for 0.333, or draw the "
            "line longer. If the gap is meant, add `coincident: apart` under `mesh`."
        )


def figure_of(shape: Shape, origin: Floats) -> Any:
    if shape.oval:
        angles = np.linspace(0, 2 * np.pi, 768, endpoint=False)
        rim = np.column_stack([np.cos(angles), np.sin(angles)]) * shape.oval[2:]
        return shapely.Polygon(rim + (np.array(shape.oval[:2]) - origin))
    return (shapely.LineString if shape.line else shapely.Polygon)(np.array(shape.line or shape.corners) - origin)


def _links(these: Any, those: Any) -> Floats:
    """The two ends of the shortest line between each pair."""
    return shapely.get_coordinates(shapely.shortest_line(these, those)).reshape(-1, 2, 2)


def _traced(outline: Outline, origin: Floats) -> Any:
    """Each piece as a line. That of an arc strays from it by 10⁻⁵ of its radius at most."""
    pieces, t = outline.pieces, np.linspace(0, 1, 65)[:, None]
    ends = (outline.points - origin)[pieces.ends]
    lines, arcs = shapely.linestrings(ends), pieces.chosen(pieces.is_curved)
    start, end = ends[pieces.is_curved].swapaxes(0, 1)[:, :, None]
    pull = 2 * t * (1 - t) * arcs.weight[:, None, None]
    on_arcs = (1 - t) ** 2 * start + pull * ((start + end) / 2 + arcs.control[:, None]) + t**2 * end
    lines[pieces.is_curved] = shapely.linestrings(on_arcs / ((1 - t) ** 2 + pull + t**2))
    return lines
