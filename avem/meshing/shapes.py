"""Mesh a drawing of shapes."""

from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from avem_core.support.arrays import Floats, Ints, cross, length
from avem_core.support.errors import InputError, at

from ..inputs.mesh_keys import MeshKeys, Shape
from ..support.messages import shown
from .bend import fit_to_curves
from .cuts import opened
from .delaunay import Meshed, triangulate
from .drawing import draw
from .gaps import refuse_gaps
from .pieces import MOST_NODES, NO_LINE, OUTSIDE, Outline, cut, cut_tips, halved, hulls_of, untangled, with_nodes
from .raw import RawMesh
from .seams import NO_SEAMS, Seams
from .thin import faced, nodes_around, with_walls

NO_MARKS = np.empty((0, 2, 2))


def mesh_shapes(keys: MeshKeys, seams: Seams = NO_SEAMS, is_cell: bool = False, marks: Floats = NO_MARKS) -> RawMesh:
    """With `is_cell`, nothing lies outside the first shape. The ends of the segments `marks` become nodes."""
    shapes, h = keys.shapes or [], keys.cell[0] if "h" in keys.model_fields_set else np.inf
    fills = list(dict.fromkeys(shape.region for shape in shapes if not shape.hole))
    segments = np.reshape([place.segment for place in (keys.boundaries or {}).values() if place.segment], (-1, 2, 2))
    filled_with = [OUTSIDE if shape.hole else fills.index(shape.region) for shape in shapes]
    outline = drawn = draw(shapes, filled_with, np.concatenate([segments, marks]), seams, is_cell)
    _check_contacts(outline)
    _check_size(outline, h)
    outline = with_walls(outline)
    parts = np.ceil(length(outline.pieces.chords(outline.points)) / h - 1e-9).astype(int)
    parts = parts.clip(1 + outline.is_free.all(axis=1))  # two lips need a node that they do not share
    piece = np.repeat(np.arange(len(parts)), parts - 1)
    outline = cut(outline, piece, (1 + np.arange(len(piece)) - np.searchsorted(piece, piece)) / parts[piece])
    outline, triangles, fill, _ = _mesh(outline, h)

    regions = {name: np.flatnonzero(fill == k) for k, name in enumerate(fills) if name}
    for name in (name for name, members in regions.items() if not len(members)):
        raise InputError(f"shapes: later shapes cover all of the region {shown(name)}. Put it after them.")
    if not (keys.coincident or seams.count or len(marks)):  # with those, the drawing alone has been checked
        refuse_gaps(shapes, drawn, outline.points, triangles)
    points, triangles, sides = opened(outline.points, triangles, outline.pieces.ends, outline.line != NO_LINE)
    arcs = outline.pieces._replace(ends=sides.max(axis=1)).chosen(outline.pieces.is_curved)  # no line is curved
    directions: dict[str, Floats] = {}
    for name, line in ((shape.boundary, shape.line) for shape in shapes if shape.line and shape.boundary):
        own = np.array([pair for pair in pairwise(line) if pair[0] != pair[1]])
        directions[name] = np.concatenate([directions.get(name, NO_MARKS), own])
    return RawMesh(points, triangles, regions, _boundaries(shapes, outline, sides), arcs, directions=directions)


def _boundaries(shapes: list[Shape], outline: Outline, sides: Ints) -> dict[str, Ints]:
    """The pairs of nodes for each name. Where a line runs along an outline, it alone gives the name."""
    for k in (k for k, shape in enumerate(shapes) if shape.line and k not in outline.line):
        raise InputError(
            f"shapes.{k}: this line cuts nothing. Move it into the domain, and put it after the shapes that it cuts."
        )
    pieces: dict[str, list[int]] = {shape.boundary: [] for shape in shapes if shape.boundary}
    for row in np.flatnonzero(outline.is_boundary).tolist():
        outlined = [k for k in outline.shapes[row] if not shapes[k].line]
        for k in outlined if outline.line[row] == NO_LINE else [outline.line[row]]:
            if name := shapes[k].boundary:
                pieces[name].append(row)
    for name in (name for name, rows in pieces.items() if not rows):
        raise InputError(
            f"shapes: no part of {shown(name)} is on the domain's boundary. Add `hole: true`, or remove it."
        )
    return {name: sides[rows][sides[rows, :, 0] >= 0] for name, rows in pieces.items()}


def _check_contacts(outline: Outline) -> None:
    """No heat passes through a point, but it would pass through a node."""
    meeting = np.bincount(outline.pieces.ends[outline.beside.min(axis=1) == OUTSIDE].ravel())
    if meeting.max() > 2:
        place = at(*outline.points[meeting.argmax()])
        raise InputError(f"shapes: the domain narrows to a point at {place}. Overlap the shapes there, or part them.")


def _check_size(outline: Outline, h: float) -> None:
    start, end = (outline.points - outline.points[0])[outline.pieces.ends.T]
    area = cross(start, end) @ np.subtract(*(outline.beside.T != OUTSIDE).astype(int)) / 2
    if 1.7 * float(area) / h / h + float(length(end - start).sum()) / h > MOST_NODES:
        raise InputError(f"h = {h:g} needs more than {MOST_NODES:,} nodes. Raise it: the solver refines by itself.")


def _mesh(outline: Outline, h: float) -> Meshed:
    around = nodes_around(faced(outline), partial(_refined, h=h)) if outline.wall.any() else None
    return _fitted(_joined(*around) if around else _refined(outline._replace(wall=0 * outline.wall), h))


def _refined(outline: Outline, h: float) -> Meshed:
    """The library sees straight edges, and its nodes then move onto the curves. Where that spoils a mesh, redo it."""
    mesh = first = triangulate(outline := untangled(outline), h)
    is_sharp = len(cut_tips(outline)[1]) > 0  # good angles would chase a cusp for ever
    for _ in range(2 if is_sharp else 10):
        if mesh.least_share > 0.7:
            break
        again = triangulate(untangled(with_nodes(mesh.outline, np.empty((0, 2)))), h)
        if is_sharp and len(again.triangles) > 2 * len(first.triangles):
            break
        mesh = again
    return mesh


def _fitted(mesh: Meshed) -> Meshed:
    """Halve the arcs that would fold their elements."""
    while True:
        points, pieces = mesh.outline.points, mesh.outline.pieces
        is_curved, is_safe = pieces.is_curved, np.ones(len(pieces.ends), bool)
        if mesh.least_share > 0.3:
            is_safe[is_curved] = fit_to_curves(points, mesh.triangles, pieces.chosen(is_curved)).is_safe
            if is_safe.all():
                return mesh
        mesh = _joined(halved(mesh.outline, ~is_safe), points[np.setdiff1d(mesh.triangles, pieces.ends)])


def _joined(outline: Outline, inner: Floats) -> Meshed:
    """The mesh of just these nodes, but for inner ones that are in an arc's way."""
    outline = faced(untangled(outline))
    places = shapely.points(inner - outline.points[0])
    in_the_way = shapely.STRtree(hulls_of(outline, -0.2, 1.2)).query(places, "intersects")[0]
    return triangulate(with_nodes(outline, np.delete(inner, in_the_way, axis=0)), None)
