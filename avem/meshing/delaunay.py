"""Ruppert's refinement of a constrained Delaunay triangulation, by the library CDT."""

from typing import Any, NamedTuple

import numpy as np
import pythoncdt as cdt

from avem_core.mesh.curves import edge_keys, look_up
from avem_core.support.arrays import Floats, Ints, areas, components, length

from .pieces import MOST_NODES, OUTSIDE, Outline, cut, cut_tips, too_narrow, untangled

LEAST_ANGLE = np.radians(20)
# At an exact right angle, the library may put a node a rounding error off the hypotenuse, and refine into the gap.
SHEAR = np.array([[1, 0.7e-7], [0, 1 + 1.1e-7]])
# Without a frame, rounding leaves flat triangles outside a long straight side, and the library cannot split it.
FRAME = np.array([[-1.1, -1.3], [2.3, -1.2], [2.1, 2.4], [-1.4, 2.2]])
FIRST = 3 + len(FRAME)  # the library's own first nodes are the corners of a triangle around all others


class Meshed(NamedTuple):
    outline: Outline  # its points are all the nodes
    triangles: Ints
    fill: Ints
    least_share: float  # of an area before and after nodes moved onto the curves, the smaller over the larger


def triangulate(outline: Outline, h: float | None) -> Meshed:
    """Without h, no node is added."""
    if h:
        outline, tips = cut_tips(outline)
        outline = untangled(outline)
    origin, scale = outline.points.min(axis=0), np.ptp(outline.points, axis=0).max()
    mesher: Any = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
    mesher.insert_vertices(FRAME)
    try:
        mesher.insert_vertices((outline.points - origin) / scale @ SHEAR)
        mesher.insert_edges((outline.pieces.ends + len(FRAME)).astype(np.uintc))
    except RuntimeError:  # lines that only rounding keeps apart
        shortest = length(outline.pieces.chords(outline.points)).argmin()
        raise too_narrow(outline.points[outline.pieces.ends[shortest, 0]]) from None
    if h:
        _refine(mesher, outline, tips, h / scale, 100 * outline.tolerance / scale)
    if mesher.vertices_count() > MOST_NODES:
        raise too_narrow(origin + scale * np.array(mesher.vertices_array()[-1].tolist()))
    unit, triangles, fill, cuts = _read(mesher, outline)
    triangles = triangles[fill != OUTSIDE]
    points = np.vstack([outline.points, origin + scale * unit[len(outline.points) :] @ np.linalg.inv(SHEAR)])
    moved = cut(outline._replace(points=points), *cuts)
    if (flat := np.flatnonzero(areas(points[triangles]) <= 0)).size:
        raise too_narrow(points[triangles[flat[0], 0]])
    shares = areas(moved.points[triangles]) / areas(points[triangles])
    return Meshed(moved, triangles, fill[fill != OUTSIDE], min(shares.min(), 1 / shares.max()))


def _refine(mesher: Any, outline: Outline, tips: Ints, h: float, shortest: float) -> None:
    """The library would refine into a sharp corner for ever. So its tip gets a lid, and is left alone."""
    _, triangles, fill, _ = _read(mesher, outline)
    sharp = set(map(frozenset, tips.tolist()))
    found = {key: row for row, nodes in enumerate(triangles.tolist()) if (key := frozenset(nodes)) in sharp}
    lids = [(a + len(FRAME), b + len(FRAME)) for v, a, b in tips.tolist() if frozenset((v, a, b)) in found]
    mesher.insert_edges([cdt.Edge(*lid) for lid in lids])
    spared = {*np.flatnonzero(fill == OUTSIDE).tolist(), *found.values()}
    if h < 1:
        mesher.refine_triangles(
            MOST_NODES, cdt.RefinementCriterion.LARGEST_AREA, (1 + 1e-6) * h * h / 2, spared, shortest
        )
    mesher.refine_triangles(MOST_NODES, cdt.RefinementCriterion.SMALLEST_ANGLE, LEAST_ANGLE, spared, shortest)


def _read(mesher: Any, outline: Outline) -> tuple[Floats, Ints, Ints, tuple[Ints, Floats, Ints]]:
    points, table = mesher.vertices_array().view(float).reshape(-1, 2), mesher.triangles_array()
    triangles, neighbours, ends = table["vertices"].astype(np.int64), table["neighbors"], outline.pieces.ends + FIRST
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
    fill[patch[row]] = stated = outline.beside[on, 1 * ((side * chords[on]).sum(axis=1) < 0)]
    if (clash := np.flatnonzero(fill[patch[row]] != stated)).size:  # something lies between an arc and its edge
        raise too_narrow(outline.points[outline.pieces.ends[on[clash[length(side[clash]).argmin()]], 0]])

    nodes, first = np.unique(parts, return_index=True)
    nodes, on = nodes[nodes >= len(outline.points) + FIRST], piece[first[nodes >= len(outline.points) + FIRST] // 2]
    t = ((points[nodes] - points[ends[on, 0]]) * chords[on]).sum(axis=1) / length(chords[on]) ** 2
    return points[FIRST:], triangles - FIRST, fill[patch], (on, t, nodes - FIRST)
