"""Mesh a drawing, by Ruppert's refinement of a constrained Delaunay triangulation."""

from typing import Any, NamedTuple

import numpy as np
import pythoncdt as cdt
import shapely

from ...inputs.case import MeshKeys
from ...support.arrays import Bools, Floats, Ints, areas, cross, length
from ...support.errors import InputError, at, shown
from ..curves import edge_keys, look_up
from .bend import fit_to_curves
from .connect import RawMesh
from .drawing import OUTSIDE, Outline, components, draw

MOST_NODES = 200_000
LEAST_ANGLE = np.radians(20)
# At an exact right angle, the library may put a node a rounding error off the hypotenuse, and refine into the gap.
SHEAR = np.array([[1, 0.7e-7], [0, 1 + 1.1e-7]])
SHARP = np.radians(12)
STEEPEST = np.tan(np.radians(15.5))  # between an arc and its edge


class _Meshed(NamedTuple):
    outline: Outline  # its points are all the nodes
    triangles: Ints
    fill: Ints
    least_share: float  # of its area that a triangle kept when nodes moved onto the curves


def mesh_shapes(keys: MeshKeys) -> RawMesh:
    shapes, h = keys.shapes or [], keys.h if "h" in keys.model_fields_set else np.inf
    fills = list(dict.fromkeys(shape.region for shape in shapes if not shape.hole))
    segments = np.reshape([place.segment for place in (keys.boundaries or {}).values() if place.segment], (-1, 2, 2))
    outline = draw(shapes, [OUTSIDE if shape.hole else fills.index(shape.region) for shape in shapes], segments)
    _check_contacts(outline)
    _check_size(outline, h)
    parts = np.ceil(length(outline.pieces.chords(outline.points)) / h - 1e-9).astype(int).clip(1)
    piece = np.repeat(np.arange(len(parts)), parts - 1)
    outline = _cut(outline, piece, (1 + np.arange(len(piece)) - np.searchsorted(piece, piece)) / parts[piece])
    outline, triangles, fill, _ = _mesh(outline, h)

    regions = {name: np.flatnonzero(fill == k) for k, name in enumerate(fills) if name}
    lines: dict[str, list[int]] = {shape.boundary: [] for shape in shapes if shape.boundary}
    for row in np.flatnonzero(outline.beside.min(axis=1) == OUTSIDE).tolist():
        for name in outline.names[row]:
            lines[name].append(row)
    for name in (name for name, members in regions.items() if not len(members)):
        raise InputError(f"shapes: later shapes cover all of the region {shown(name)}. Put it after them.")
    for name in (name for name, members in lines.items() if not members):
        raise InputError(
            f"shapes: no part of {shown(name)} is on the domain's boundary. Add `hole: true`, or remove it."
        )
    boundaries = {name: outline.pieces.ends[members] for name, members in lines.items()}
    arcs = outline.pieces.chosen(outline.pieces.is_curved)
    return RawMesh(outline.points, triangles, regions, boundaries, arcs=arcs)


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


def _too_narrow(place: Floats) -> InputError:
    return InputError(
        f"shapes: the gap or corner at {at(*place)} is too narrow to mesh with {MOST_NODES:,} nodes. "
        "Widen it, or let the shapes overlap there. A curve cannot touch another from inside."
    )


def _cut(outline: Outline, piece: Ints, t: Floats, nodes: Ints | None = None) -> Outline:
    """At the given nodes, which move onto the pieces, or at new ones."""
    points = outline.points.copy()
    if nodes is None:
        nodes, points = len(points) + np.arange(len(t)), np.concatenate([points, np.empty((len(t), 2))])
    pieces, source = outline.pieces.cut(points, piece, t, nodes)
    return Outline(points, pieces, outline.beside[source], [outline.names[k] for k in source], outline.tolerance)


def _halve(outline: Outline, chosen: Bools) -> Outline:
    return _cut(outline, np.flatnonzero(chosen), np.full(chosen.sum(), 0.5))


def _mesh(outline: Outline, h: float) -> _Meshed:
    """The library sees straight edges, and its nodes then move onto the curves. Where that spoils a mesh, redo it."""
    mesh = first = _triangulate(_untangle(outline), h)
    for _ in range(3):
        if mesh.least_share > 0.7:
            break
        again = _triangulate(_untangle(_with_nodes(mesh.outline, np.empty((0, 2)))), h)
        if len(again.triangles) > 2 * len(first.triangles):  # good angles would chase a cusp for ever
            break
        mesh = again
    while True:
        points, pieces = mesh.outline.points, mesh.outline.pieces
        is_curved, is_safe = pieces.is_curved, np.ones(len(pieces.ends), bool)
        if mesh.least_share > 0.3:
            is_safe[is_curved] = fit_to_curves(points, mesh.triangles, pieces.chosen(is_curved)).is_safe
            if is_safe.all():
                return mesh
        outline = _untangle(_halve(mesh.outline, ~is_safe))
        inner = points[np.setdiff1d(mesh.triangles, pieces.ends)]
        in_the_way = shapely.STRtree(_hulls(outline, 1.5)).query(shapely.points(inner - points[0]), "intersects")[0]
        mesh = _triangulate(_with_nodes(outline, np.delete(inner, in_the_way, axis=0)), None)


def _with_nodes(outline: Outline, inner: Floats) -> Outline:
    """The same, with these points in place of those that are on no piece."""
    used, ends = np.unique(outline.pieces.ends, return_inverse=True)
    pieces = outline.pieces._replace(ends=ends.reshape(-1, 2))
    return outline._replace(points=np.concatenate([outline.points[used], inner]), pieces=pieces)


def _hulls(outline: Outline, scale: float) -> Any:
    """From the first point: each straight piece, and the scaled triangle of each arc's edge and tangents."""
    ends = (outline.points - outline.points[0])[outline.pieces.ends]
    hulls = np.concatenate([ends, (ends.mean(axis=1) + outline.pieces.control)[:, None]], axis=1)
    hulls += (scale - 1) * (hulls - hulls.mean(axis=1, keepdims=True))
    return np.where(outline.pieces.is_curved, shapely.polygons(hulls), shapely.linestrings(ends))


def _untangle(outline: Outline) -> Outline:
    """Halve arcs until each is flat, and nothing else enters its hull."""
    while True:
        points, pieces = outline.points, outline.pieces
        chords, is_curved = pieces.chords(points), pieces.is_curved
        size = length(chords)
        if size.min() < 100 * outline.tolerance or len(size) > MOST_NODES / 2:
            raise _too_narrow(points[pieces.ends[size.argmin(), 0]])
        run = size**2 / 2 - np.abs((chords * pieces.control).sum(axis=1))
        halve = np.abs(cross(chords, pieces.control)) > STEEPEST * run
        if not halve.any():
            hulls = _hulls(outline, 0.999)  # neighbours touch
            arc, other = shapely.STRtree(hulls).query(hulls[is_curved], "intersects")
            arc = np.flatnonzero(is_curved)[arc]
            halve[arc[(arc != other) & (~is_curved[other] | (size[arc] > size[other] / 2))]] = True
        if not halve.any():
            return outline
        outline = _halve(outline, halve)


def _cut_tips(outline: Outline) -> tuple[Outline, Ints]:
    """Cut the two pieces at each sharp corner to one length. Return the triangles that they span, the corner first."""
    pieces, chords = outline.pieces, outline.pieces.chords(outline.points)
    node, size = pieces.ends.T.ravel(), np.tile(length(chords), 2)
    headings = np.array([np.concatenate([c + chords / 2, c - chords / 2]) for c in (0, pieces.control)]) @ [1, 1j]
    order = np.lexsort([np.angle(headings[0]), node])
    starts = np.searchsorted(node[order], node[order])
    after = order[np.where(starts == np.roll(starts, -1), np.arange(len(order)) + 1, starts)]
    opening = np.abs(np.angle(headings[:, after] / headings[:, order])).min(axis=0)  # of the edges, or of the curves
    pairs = np.column_stack([order, after])[opening < SHARP]
    rays, ray = np.unique(pairs, return_inverse=True)
    reach = np.full(len(outline.points), np.inf)
    np.minimum.at(reach, node[rays], 0.45 * size[rays])
    share = reach[node[rays]] / size[rays]
    tips = np.column_stack([node[pairs[:, 0]], len(outline.points) + ray.reshape(-1, 2)])
    return _cut(outline, rays % len(chords), np.where(rays < len(chords), share, 1 - share)), tips


def _refine(mesher: Any, outline: Outline, tips: Ints, h: float, shortest: float) -> None:
    """The library would refine into a sharp corner for ever. So its tip gets a lid, and is left alone."""
    _, triangles, fill, _ = _read(mesher, outline)
    sharp = set(map(frozenset, tips.tolist()))
    found = {key: row for row, nodes in enumerate(triangles.tolist()) if (key := frozenset(nodes)) in sharp}
    mesher.insert_edges([cdt.Edge(a, b) for v, a, b in tips.tolist() if frozenset((v, a, b)) in found])
    spared = {*np.flatnonzero(fill == OUTSIDE).tolist(), *found.values()}
    if h < 1:
        mesher.refine_triangles(
            MOST_NODES, cdt.RefinementCriterion.LARGEST_AREA, (1 + 1e-6) * h * h / 2, spared, shortest
        )
    mesher.refine_triangles(MOST_NODES, cdt.RefinementCriterion.SMALLEST_ANGLE, LEAST_ANGLE, spared, shortest)


def _triangulate(outline: Outline, h: float | None) -> _Meshed:
    """Without h, no node is added."""
    if h:
        outline, tips = _cut_tips(outline)
        outline = _untangle(outline)
    origin, scale = outline.points.min(axis=0), np.ptp(outline.points, axis=0).max()
    mesher: Any = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
    mesher.insert_vertices((outline.points - origin) / scale @ SHEAR)
    try:
        mesher.insert_edges(outline.pieces.ends.astype(np.uintc))
    except RuntimeError:  # lines that only rounding keeps apart
        shortest = length(outline.pieces.chords(outline.points)).argmin()
        raise _too_narrow(outline.points[outline.pieces.ends[shortest, 0]]) from None
    if h:
        _refine(mesher, outline, tips, h / scale, 100 * outline.tolerance / scale)
    if mesher.vertices_count() > MOST_NODES:
        raise _too_narrow(origin + scale * np.array(mesher.vertices_array()[-1].tolist()))
    unit, triangles, fill, cuts = _read(mesher, outline)
    triangles, points = (
        triangles[fill != OUTSIDE],
        np.vstack([outline.points, origin + scale * unit[len(outline.points) :] @ np.linalg.inv(SHEAR)]),
    )
    moved = _cut(outline._replace(points=points), *cuts)
    if (flat := np.flatnonzero(areas(points[triangles]) <= 0)).size:
        raise _too_narrow(points[triangles[flat[0], 0]])
    shares = areas(moved.points[triangles]) / areas(points[triangles])
    return _Meshed(moved, triangles, fill[fill != OUTSIDE], shares.min())


def _read(mesher: Any, outline: Outline) -> tuple[Floats, Ints, Ints, tuple[Ints, Floats, Ints]]:
    """The library's first three nodes are the corners of a triangle around all others."""
    points, table = mesher.vertices_array().view(float).reshape(-1, 2), mesher.triangles_array()
    triangles, neighbours, ends = table["vertices"].astype(np.int64), table["neighbors"], outline.pieces.ends + 3
    split = [(part.v1, part.v2, whole[0].v1, whole[0].v2) for part, whole in mesher.piece_to_originals_iter()]
    parts, wholes = np.array(split, np.int64).reshape(-1, 2, 2).swapaxes(0, 1)
    piece = np.concatenate([np.arange(len(ends)), look_up(edge_keys(*ends.T), edge_keys(*wholes.T))])
    parts, piece = np.concatenate([ends, parts])[piece >= 0], piece[piece >= 0]  # without the lids
    chords = points[ends[:, 1]] - points[ends[:, 0]]

    part = look_up(edge_keys(*parts.T), edge_keys(triangles, np.roll(triangles, -1, axis=1)))
    row, k = np.nonzero((part < 0) & (neighbours != cdt.NO_NEIGHBOR))
    patch = components(len(triangles), row, neighbours[row, k].astype(np.int64))
    row, k = np.nonzero(part >= 0)
    on, side = piece[part[row, k]], points[triangles[row, (k + 1) % 3]] - points[triangles[row, k]]
    fill = np.full(patch.max() + 1, OUTSIDE)
    fill[patch[row]] = outline.beside[on, 1 * ((side * chords[on]).sum(axis=1) < 0)]

    nodes, first = np.unique(parts, return_index=True)
    nodes, on = nodes[nodes >= len(outline.points) + 3], piece[first[nodes >= len(outline.points) + 3] // 2]
    t = ((points[nodes] - points[ends[on, 0]]) * chords[on]).sum(axis=1) / length(chords[on]) ** 2
    return points[3:], triangles - 3, fill[patch], (on, t, nodes - 3)
