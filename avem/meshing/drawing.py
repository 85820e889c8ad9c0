"""The lines of a drawing that can be seen: cut where they meet, with what lies on either side of each piece."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq
from scipy.spatial import KDTree

from avem_core.support.arrays import Floats, cross, first_joined, length
from avem_core.support.errors import InputError, at

from ..inputs.mesh_keys import Shape
from ..support.messages import within
from .arcs import Arcs
from .naming import ON_SEGMENT
from .pieces import MOST_NODES, NO_LINE, OUTSIDE, Outline
from .seams import NO_SEAMS, Seams

MOST_CORNERS = 20_000  # crossings included
ONE_POINT = 1e-11  # of the drawing's size: what is closer differs only by rounding
WIDEST_ARC = np.pi / 6


class _Ellipse(NamedTuple):
    centre: Floats
    axes: Floats

    def at(self, angle: Floats) -> Floats:
        """From the centre."""
        return self.axes * np.stack([np.cos(angle), np.sin(angle)], axis=-1)

    def distance(self, offset: Floats) -> Floats:
        """Of points given from the centre: negative inside, and right to first order."""
        unit = offset / self.axes
        return (length(unit) - 1) * (length(unit) + 1e-200) / (length(unit / self.axes) + 1e-200 / self.axes.min())


def draw(
    shapes: list[Shape], regions: list[int], segments: Floats, seams: Seams = NO_SEAMS, is_cell: bool = False
) -> Outline:
    """`regions` numbers what each shape is filled with. The ends of `segments` become points, if they are on a line."""
    paths = {k: np.array(path) for k, shape in enumerate(shapes) if (path := shape.corners or shape.line)}
    ovals = {k: _Ellipse(*np.reshape(shape.oval, (2, 2))) for k, shape in enumerate(shapes) if shape.oval}
    extremes = np.concatenate([*paths.values(), *([e.centre - e.axes, e.centre + e.axes] for e in ovals.values())])
    _check_count(sum(map(len, paths.values())), MOST_CORNERS)
    tolerance = ONE_POINT * np.ptp(extremes, axis=0).max() + 8 * np.spacing(np.abs(extremes).max())
    for k in range(len(shapes)):
        with within(f"shapes.{k}"):
            if (np.ptp(paths[k], axis=0).max() if k in paths else ovals[k].axes.min()) < 1000 * tolerance:
                raise InputError(f"it is too small for this drawing. Make it at least {1000 * tolerance:.1g} wide.")
            if k in paths:
                paths[k] = _without_repeats(paths[k]) if shapes[k].line else _simple_ring(paths[k])
    paths |= dict(enumerate(seams.segments, len(shapes)))  # seams are numbered after the shapes
    ovals |= {
        k: _Ellipse(*row.reshape(2, 2)) for k, row in enumerate(seams.ellipses, len(shapes) + len(seams.segments))
    }
    most = MOST_NODES if seams.count else MOST_CORNERS
    for k, ellipse in ovals.items():  # a curve that is drawn twice is one curve
        same = np.abs(np.array(list(ovals.values())) - np.array(ellipse)).max(axis=(1, 2)) <= tolerance
        ovals[k] = list(ovals.values())[same.argmax()]

    sides = np.concatenate([np.empty((0, 2, 2)), *(np.stack([p[:-1], p[1:]], axis=1) for p in paths.values())])
    lines = shapely.STRtree(shapely.linestrings(sides))
    last_points = [path[-1:] for k, path in paths.items() if k >= len(shapes) or shapes[k].line]
    nodes = [sides[:, 0], *last_points]
    for more in chain(_crossings(sides, lines, tolerance), _meetings(ovals, sides, lines, tolerance)):
        nodes.append(more)
        _check_count(sum(map(len, nodes)), most)
    points = _merged(np.concatenate(nodes), tolerance)
    points = _merged(np.concatenate([points, _marks(segments, points, lines)]), tolerance)

    found: dict[tuple[int, int, int], dict[int, int]] = {}  # (start, end, curve): the side on which each shape lies
    owner = np.repeat(list(paths), [len(path) - 1 for path in paths.values()])
    node, side = lines.query(shapely.points(points), "dwithin", 2 * tolerance)
    order = np.lexsort([((points[node] - sides[side, 0]) * (sides[side, 1] - sides[side, 0])).sum(axis=1), side])
    for (a, here), (b, there) in pairwise(zip(node[order].tolist(), side[order].tolist(), strict=True)):
        if here == there:
            found.setdefault((min(a, b), max(a, b), 0), {})[owner[here]] = int(a > b)
    bends = dict.fromkeys(found, (0.0, 0.0, 1.0))
    around, meeting = {}, points
    for k, ellipse in ovals.items():
        if id(ellipse) not in around:
            around[id(ellipse)], points = _arcs(ellipse, meeting, points, tolerance)
        for a, b, *bend in around[id(ellipse)]:
            found.setdefault((a, b, id(ellipse)), {})[k], bends[a, b, id(ellipse)] = 0, tuple(bend)
    table = np.array(list(bends.values()))
    pieces = Arcs(np.array([key[:2] for key in found]), table[:, :2], table[:, 2])

    own: list[list[tuple[int, int]]] = [[] for _ in range(len(shapes) + seams.count)]
    for piece, bounded in enumerate(found.values()):
        for k, hand in bounded.items():
            own[k].append((piece, hand))
    beside, middles = np.full((len(found), 2), OUTSIDE), pieces.middles(points)
    line, in_first = np.full(len(found), NO_LINE), beside != OUTSIDE
    for k, region in enumerate(regions):
        rim, hands = np.array(own[k]).T
        if shapes[k].line:
            line[rim] = k
            continue
        if k in paths:
            is_inside = shapely.contains_xy(shapely.Polygon(paths[k]), *middles.T)
        else:
            is_inside = ovals[k].distance(middles - ovals[k].centre) < 0
        is_inside[rim] = False
        line[is_inside] = NO_LINE
        before = beside.copy()
        beside[is_inside] = beside[rim, hands] = region
        if region == OUTSIDE and (beside == before).all():
            raise InputError(f"shapes.{k}: this hole cuts nothing. Put it after the shapes that it is cut from.")
        in_first = beside != OUTSIDE if k == 0 else in_first
    if is_cell:
        beside[~in_first] = OUTSIDE
    line[beside.max(axis=1) == OUTSIDE] = NO_LINE
    is_seam = np.array([max(bounded) >= len(shapes) for bounded in found.values()]) & (beside.max(axis=1) != OUTSIDE)
    chords = pieces.chords(points)[is_seam]
    is_seam[is_seam] = seams.jumps_at(middles[is_seam], chords[:, ::-1] * [1, -1] / length(chords)[:, None])
    seen = np.flatnonzero((beside[:, 0] != beside[:, 1]) | (line != NO_LINE) | is_seam)
    if not len(seen):
        raise InputError("shapes: the domain is empty. Add a shape that the holes do not cover.")
    owners = [sorted(k for k in bounded if k < len(shapes)) for bounded in found.values()]
    used, ends = np.unique(pieces.ends[seen], return_inverse=True)
    pieces = pieces.chosen(seen)._replace(ends=ends.reshape(-1, 2))
    return Outline(
        points[used],
        pieces,
        beside[seen],
        [owners[piece] for piece in seen],
        line[seen],
        tolerance,
        np.zeros(len(seen)),
    )


def _check_count(corners: int, most: int) -> None:
    if corners > most:
        raise InputError(
            f"shapes: they have more than {most:,} corners and crossings. Simplify them, or use a mesh file."
        )


def _without_repeats(path: Floats) -> Floats:
    return path[np.append(True, np.diff(path, axis=0).any(axis=1))]


def _simple_ring(corners: Floats) -> Floats:
    """Counter-clockwise, with no corner repeated but the first, which closes it."""
    corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
    if len(corners) < 3:
        raise InputError("the polygon has no area. Give at least three corners that are not on one line.")
    polygon = shapely.Polygon(corners)
    if not polygon.is_valid:
        place = at(*map(float, shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()))
        raise InputError(f"the polygon crosses or touches itself at {place}. List its corners in order around it.")
    corners = corners if polygon.exterior.is_ccw else corners[::-1]
    return np.vstack([corners, corners[0]])


def _crossings(sides: Floats, lines: shapely.STRtree, tolerance: float) -> Iterator[Floats]:
    """Where two sides cross, away from their ends."""
    for lo in range(0, len(sides), 64):  # in blocks, to stop early
        i, j = lines.query(lines.geometries[lo : lo + 64], "crosses")
        p, q = sides[lo + i[lo + i < j]], sides[j[lo + i < j]]
        off = [
            cross((b[:, 1] - b[:, 0])[:, None], a - b[:, :1]) / length(b[:, 1:] - b[:, :1]) for a, b in ((p, q), (q, p))
        ]
        is_clear = (np.abs(off) > tolerance).all(axis=(0, 2))
        p, q, (start, end) = p[is_clear], q[is_clear], off[0][is_clear].T
        point = p[:, 0] + (start / (start - end))[:, None] * (p[:, 1] - p[:, 0])
        yield np.where(q[:, 0] == q[:, 1], q[:, 0], point)  # stay on x = 1 to the last bit


def _meetings(ovals: dict[int, _Ellipse], sides: Floats, lines: shapely.STRtree, tolerance: float) -> Iterator[Floats]:
    """Where ellipses cross or touch sides and each other."""
    ellipses = sorted({id(e): e for e in ovals.values()}.values(), key=lambda e: e.axes.max())
    boxes = [shapely.box(*e.centre - e.axes - tolerance, *e.centre + e.axes + tolerance) for e in ellipses]
    tree = shapely.STRtree(boxes)
    for k, ellipse in enumerate(ellipses):
        start, end = sides[np.sort(lines.query(boxes[k]))].swapaxes(0, 1)
        p, d = (start - ellipse.centre) / ellipse.axes, (end - start) / ellipse.axes
        foot = -(p * d).sum(axis=1) / length(d) ** 2
        gap = ellipse.distance((p + foot[:, None] * d) * ellipse.axes)
        half = np.sqrt(np.maximum(0, 1 - (cross(p, d) / length(d)) ** 2)) / length(d) * (gap < -tolerance)
        found = [
            (start + t[:, None] * (end - start))[(gap <= tolerance) & (t > 0) & (t < 1)]
            for t in (foot - half, foot + half)
        ]
        found += [
            _shared_points(ellipse, ellipses[other], tolerance) for other in sorted(tree.query(boxes[k])) if other > k
        ]
        yield np.concatenate(found)


def _shared_points(small: _Ellipse, large: _Ellipse, tolerance: float) -> Floats:
    def distance(angle: Floats) -> Floats:
        return large.distance(small.centre - large.centre + small.at(angle))

    # Along one, the other's equation is a trigonometric polynomial of degree 2, monotone between its slope's roots.
    (x, y), (a, b) = (small.centre - large.centre) / large.axes, small.axes / large.axes
    first, second = complex(x * a, -y * b), (a * a - b * b) / 2 * (abs(a - b) > 1e-14 * a)
    turns = np.sort(np.angle(np.roots([second, first, 0, -first.conjugate(), -second])))
    turns = np.append(turns, turns[:1] + 2 * np.pi)
    signs = np.sign(distance(turns)) * (np.abs(distance(turns)) > tolerance)
    crossings = [brentq(distance, *turns[k : k + 2], xtol=1e-15) for k in np.flatnonzero(signs[1:] * signs[:-1] < 0)]
    return small.centre + small.at(np.append(turns[signs == 0], crossings))


def _merged(points: Floats, tolerance: float) -> Floats:
    """Of points that are one, the first stays."""
    pairs = KDTree(points).query_pairs(4 * tolerance, output_type="ndarray")
    return points[np.unique(first_joined(len(points), *pairs.T))]


def _marks(segments: Floats, points: Floats, lines: shapely.STRtree) -> Floats:
    """The segments' ends that lie inside sides, moved onto these."""
    marks = np.empty((0, 2))
    for segment in segments:
        reach = ON_SEGMENT * length(segment[1] - segment[0])
        for end in segment:
            near = lines.query_nearest(shapely.Point(end), reach)
            if len(near) and length(np.concatenate([points, marks]) - end).min() > reach:
                a, b = shapely.get_coordinates(lines.geometries[near[0]])
                marks = np.vstack([marks, end + (b - a)[::-1] * [1, -1] * cross(b - a, end - a) / length(b - a) ** 2])
    return marks


def _arcs(ellipse: _Ellipse, meeting: Floats, points: Floats, tolerance: float) -> tuple[list[tuple], Floats]:
    """Its arcs, counter-clockwise, as (start, end, bulge, weight), and `points` with their new ends."""
    nodes = np.flatnonzero(np.abs(ellipse.distance(meeting - ellipse.centre)) <= 4 * tolerance)
    if not len(nodes):
        nodes, points = np.array([len(points)]), np.vstack([points, ellipse.centre + ellipse.at(np.zeros(1))])
    angles = np.arctan2(*((points[nodes] - ellipse.centre) / ellipse.axes).T[::-1])
    nodes, angles = nodes[np.argsort(angles)], np.sort(angles)
    arcs = []
    for a, b, start, end in zip(nodes, np.roll(nodes, -1), angles, [*angles[1:], angles[0] + 2 * np.pi], strict=True):
        n = max(1, int(np.ceil((end - start) / WIDEST_ARC - 1e-6)))
        stops, half = np.linspace(start, end, n + 1), (end - start) / n / 2
        on_arc = [a, *range(len(points), len(points) + n - 1), b]
        points = np.concatenate([points, ellipse.centre + ellipse.at(stops[1:-1])])
        bulges = ellipse.at(stops[:-1] + half) * 2 * np.sin(half / 2) ** 2
        arcs += [(*ends, *bulge, np.cos(half)) for ends, bulge in zip(pairwise(on_arc), bulges, strict=True)]
    return arcs, points
