"""Find the gaps in a drawing that are too thin to see, such as corners that were typed to a few digits leave."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from avem_core.support.arrays import Floats, Ints, components, length
from avem_core.support.errors import at

from .pieces import OUTSIDE, Outline

UNSEEN = 3e-3  # of the drawing's extent across the gap: about the width of a line in a picture
SLENDER = 20  # the least length of a gap between two sides, over its width
_MEND = "If they should meet, give the numbers exactly, such as 1/3 for 0.333, or let the shapes overlap."


def notice_gaps(outline: Outline, points: Floats, triangles: Ints) -> list[str]:
    """`points` and `triangles` are the outline's mesh, which tells its bodies."""
    lines = _traced(outline, outline.points.min(axis=0))
    a, b = shapely.STRtree(lines).query(lines, "dwithin", UNSEEN * length(np.ptp(outline.points, axis=0)))
    a, b = a[a < b], b[a < b]  # each pair of pieces that come close, once

    body_of_node = components(len(points), triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    body = body_of_node[KDTree(points).query(outline.points[outline.pieces.ends[:, 0]])[1]]
    of_two_bodies = body[a] != body[b]
    if notices := _between_bodies(outline, lines, a[of_two_bodies], b[of_two_bodies]):
        return notices
    owners = outline.shapes
    of_two_shapes = np.array([set(owners[i]).isdisjoint(owners[j]) for i, j in zip(a, b, strict=True)], bool)
    return _between_sides(outline, lines, a[of_two_shapes], b[of_two_shapes]) or _at_tips(outline, lines, a, b)


def _between_bodies(outline: Outline, lines: Any, a: Ints, b: Ints) -> list[str]:
    """The narrowest gap between the pieces a[i] and b[i], if it cannot be seen."""
    links = _links(lines[a], lines[b])
    links = links[_is_unseen(outline, links)]
    if not len(links):
        return []
    start, end = links[length(links[:, 1] - links[:, 0]).argmin()]
    place = outline.points.min(axis=0) + (start + end) / 2
    return [
        f"The drawing falls into separate bodies across a gap of {length(end - start):.2g} at {at(*place)}. "
        f"Nothing passes between them. {_MEND}"
    ]


def _between_sides(outline: Outline, lines: Any, a: Ints, b: Ints) -> list[str]:
    """The worst long, thin gap between the pieces a[i] and b[i].

    A pair has four ends, and each has a shortest link to the other piece. The two run side by side between those links
    that are too short to see. The longest of them is the gap's width, and their largest distance is its length.
    """
    from_each_end = [_links(shapely.get_point(lines[p], k), lines[q]) for p, q in ((a, b), (b, a)) for k in (0, -1)]
    links = np.stack(from_each_end, axis=1)  # (pairs, 4 links, 2 ends, x and y)
    is_near, middles = _is_unseen(outline, links), links.mean(axis=2)
    link_lengths = length(links[:, :, 1] - links[:, :, 0]) * is_near
    distances = length(middles[:, :, None] - middles[:, None]) * (is_near[:, :, None] & is_near[:, None])
    gap_width, gap_length = link_lengths.max(axis=1, initial=0), distances.max(axis=(1, 2), initial=0)
    found = np.flatnonzero((gap_width > 10 * outline.tolerance) & (gap_length > SLENDER * gap_width))
    if not len(found):
        return []

    # A crack, which has the outside between its sides, does most harm. Of several, the widest is named.
    is_outer = outline.beside.min(axis=1) == OUTSIDE
    is_crack = is_outer[a[found]] & is_outer[b[found]]
    worst = found[np.lexsort([gap_width[found], is_crack])[-1]]
    first, second = sorted(outline.shapes[piece[worst]][-1] for piece in (a, b))
    place = outline.points.min(axis=0) + middles[worst, link_lengths[worst].argmax()]
    return [
        f"Sides of shapes.{first} and shapes.{second} nearly coincide: at {at(*place)} they are "
        f"{gap_width[worst]:.2g} apart. What lies between them is too thin to see, but is solved as it is drawn. "
        + _MEND
    ]


def _at_tips(outline: Outline, lines: Any, a: Ints, b: Ints) -> list[str]:
    """The narrowest gap between the free end of a line and other boundary, of the pieces a[i] and b[i]."""
    own, other = np.append(a, b), np.append(b, a)
    pair, end = np.nonzero(outline.is_free[own] & outline.is_boundary[other, None])
    own, other = own[pair], other[pair]
    links = _links(shapely.get_point(lines[own], end), lines[other])
    widths = length(links[:, 1] - links[:, 0])
    found = np.flatnonzero(_is_unseen(outline, links) & (SLENDER * widths < shapely.length(lines[own])))
    if not len(found):
        return []
    worst = found[widths[found].argmin()]
    place = outline.points.min(axis=0) + links[worst, 0]
    return [
        f"The line shapes.{outline.line[own[worst]]} ends {widths[worst]:.2g} short of other boundary, at "
        f"{at(*place)}. The gap is too thin to see, but much can pass through it. {_MEND}"
    ]


def _is_unseen(outline: Outline, links: Floats) -> Any:
    """Whether each link is shorter than UNSEEN of the drawing's extent in the link's direction."""
    across = links[..., 1, :] - links[..., 0, :]
    return length(across) ** 2 <= UNSEEN * np.abs(across) @ np.ptp(outline.points, axis=0)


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
