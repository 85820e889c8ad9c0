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
    origin, extent = outline.points.min(axis=0), np.ptp(outline.points, axis=0)
    lines = _traced(outline, origin)
    a, b = shapely.STRtree(lines).query(lines, "dwithin", UNSEEN * length(extent))
    a, b = a[a < b], b[a < b]

    def is_unseen(links: Floats) -> Any:
        across = links[..., 1, :] - links[..., 0, :]
        return length(across) ** 2 <= UNSEEN * np.abs(across) @ extent

    body = components(len(points), triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    body = body[KDTree(points).query(outline.points[outline.pieces.ends[:, 0]])[1]]
    apart = _links(lines[a[body[a] != body[b]]], lines[b[body[a] != body[b]]])
    if len(apart := apart[is_unseen(apart)]):
        start, end = apart[length(apart[:, 1] - apart[:, 0]).argmin()]
        return [
            f"The drawing falls into separate bodies across a gap of {length(end - start):.2g} at "
            f"{at(*origin + (start + end) / 2)}. Nothing passes between them. {_MEND}"
        ]

    # Two pieces run side by side between those of their four ends that are near the other piece.
    of_two = np.array([set(outline.shapes[i]).isdisjoint(outline.shapes[j]) for i, j in zip(a, b, strict=True)], bool)
    a, b = a[of_two], b[of_two]
    ends = [_links(shapely.get_point(lines[p], k), lines[q]) for p, q in ((a, b), (b, a)) for k in (0, -1)]
    links = np.stack(ends, axis=1)
    is_near, places = is_unseen(links), links.mean(axis=2)
    widths = length(links[:, :, 1] - links[:, :, 0]) * is_near
    lengths = length(places[:, :, None] - places[:, None]) * (is_near[:, :, None] & is_near[:, None])
    widest = widths.max(axis=1, initial=0)
    found = np.flatnonzero((widest > 10 * outline.tolerance) & (lengths.max(axis=(1, 2), initial=0) > SLENDER * widest))
    if not len(found):
        return []
    is_outer = outline.beside.min(axis=1) == OUTSIDE
    worst = found[np.lexsort([widest[found], is_outer[a[found]] & is_outer[b[found]]])[-1]]  # a crack does most harm
    first, second = sorted(outline.shapes[piece[worst]][-1] for piece in (a, b))
    return [
        f"Sides of shapes.{first} and shapes.{second} nearly coincide: at "
        f"{at(*origin + places[worst, widths[worst].argmax()])} they are {widest[worst]:.2g} apart. What lies between "
        f"them is too thin to see, but is solved as it is drawn. {_MEND}"
    ]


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
