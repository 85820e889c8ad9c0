"""From the cells that a file lists to triangles, curves and named edges."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from avem_core.mesh.curves import edge_keys, look_up
from avem_core.support.arrays import Floats, Ints, areas, cross, length
from avem_core.support.errors import InputError, at

from ..arcs import Arcs
from ..raw import RawMesh, outer_sides
from .links import periodic_sides
from .refusals import SAVE_AS, damaged

CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
LABELS = 2**40  # above this, a number tells which part of a file it belongs to
_SECOND_ORDER = {("triangle", 6), ("triangle", 7), ("quad", 8), ("quad", 9)}
_STRAIGHT = 1e-5  # a side's gap, as a share of its length, that comes from printing few digits


class Block(NamedTuple):
    shape: str  # one of CORNERS, or "polygon"
    nodes: Ints  # the corners, then the nodes on the sides
    groups: dict[str, Ints]  # rows of `nodes`


@dataclass
class Content:
    points: Floats
    blocks: list[Block]
    node_sets: dict[str, Ints] = field(default_factory=dict)
    hint: str = ""  # why names may be missing
    is_axial: bool = False
    may_be_cut: bool = False  # whether it ends with a list of cells that has no count and no end mark
    periodic: list[tuple[int, Ints]] = field(default_factory=list)  # an entity's dimension, and (node, source) pairs

    @property
    def n_cells(self) -> int:
        return sum(len(block.nodes) for block in self.blocks)


def rows_of_nodes(labels: Ints, cells: dict[int, list[int]]) -> Ints:
    """For a format that gives its nodes and cells numbers of their own."""
    rows = look_up(labels, nodes := np.array(list(cells.values())))
    for cell, place in np.argwhere(rows < 0)[:1]:
        raise damaged(
            f"the element {list(cells)[cell] % LABELS} names the node {nodes[cell, place] % LABELS}, which it lacks"
        )
    return rows


def gather(content: Content, is_straight: bool) -> RawMesh:
    """`is_straight` takes each element by its corners."""
    points, triangles, count = content.points, [], 0
    regions: dict[str, list[Ints]] = defaultdict(list)
    lines: dict[str, list[Ints]] = defaultdict(list)
    quadratic = [np.empty((0, 3), np.int64)]
    for shape, nodes, groups in content.blocks:
        corners = nodes[:, : CORNERS.get(shape)]
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(points):
            raise damaged("an element names a node that does not exist")
        if shape == "line":
            for name, rows in groups.items():
                lines[name].append(corners[rows])
        elif shape != "vertex" and len(nodes):
            nodes = corners if is_straight else nodes
            if (shape, nodes.shape[1]) in _SECOND_ORDER:
                middles = nodes[:, corners.shape[1] : 2 * corners.shape[1]]
                quadratic.append(np.stack([corners, np.roll(corners, -1, axis=1), middles], axis=2).reshape(-1, 3))
            elif nodes.shape[1] > corners.shape[1]:
                _check_straight(points[:, :2], corners, nodes[:, corners.shape[1] :])
            parts = [corners]
            if corners.shape[1] == 4:
                parts = _split_quads(points[:, :2], corners)
            elif corners.shape[1] != 3:
                parts = _split_polygons(points[:, :2], corners)
            for part in parts:
                for name, rows in groups.items():
                    regions[name].append(count + rows)
                triangles.append(part)
                count += len(part)
    if not triangles:
        raise InputError("it has no triangles. In Gmsh, mesh in 2D and put the surfaces in a Physical Surface.")
    areas_by_name, edges = (
        {name: np.concatenate(parts) for name, parts in found.items()} for found in (regions, lines)
    )
    joined = np.concatenate(triangles)
    if content.may_be_cut:
        _check_whole(content, joined)
    edges = _edges_of(content.node_sets, joined) | edges
    arcs = _arcs(points[:, :2], np.concatenate(quadratic))
    pairs = periodic_sides(content.periodic, points[:, :2], joined)
    names = tuple((f"periodic_{k}", f"periodic_{k}_source") for k in range(1, len(pairs) + 1))
    edges |= dict(zip(chain(*names), chain(*pairs), strict=True))
    return RawMesh(points, joined, areas_by_name, edges, arcs, content.hint, content.is_axial, names)


def _check_straight(points: Floats, corners: Ints, others: Ints) -> None:
    """Past the second order, a straight side has at least two of its element's other nodes on it."""
    for start, end in zip(points[corners.T], points[np.roll(corners, -1, axis=1).T], strict=True):
        side = (end - start)[:, None]
        is_on = np.abs(cross(side, points[others] - start[:, None])) <= _STRAIGHT * length(side) ** 2
        for k in np.flatnonzero(is_on.sum(axis=1) < 2)[:1]:
            raise InputError(
                f"curved sides past the second order are not read, and there is one at {at(*(start + end)[k] / 2)}. "
                "Save the mesh with elements of order 2 (`gmsh -2 -order 2`). To solve on the polygon of the "
                "elements' corners, add `sides: straight` under `mesh`."
            )


def _check_whole(content: Content, triangles: Ints) -> None:
    """Lost cells leave their nodes beyond the boundary. Whole files have unused nodes too, as the centres of arcs."""
    from scipy.spatial import KDTree

    points, corners = content.points[:, :2], np.unique(triangles)
    unused = np.setdiff1d(np.arange(len(points)), np.concatenate([block.nodes.ravel() for block in content.blocks]))
    if not len(unused):
        return
    distance, nearest = KDTree(points[corners]).query(points[unused], 3)
    is_stray = np.isin(corners[nearest[:, 0]], outer_sides(triangles)) & (distance[:, 0] > 0)
    if (is_stray := is_stray & (distance[:, 2] > 1.001 * distance[:, 0])).any():
        raise InputError(
            f"the file may be cut off: it ends among its elements, and {len(unused)} node(s) belong to none, one at "
            f"{at(*points[unused[is_stray.argmax()]])}. Copy it again. If it is whole, save it without those nodes."
        )


def _edges_of(node_sets: dict[str, Ints], triangles: Ints) -> dict[str, Ints]:
    """The boundary edges with both ends in each set. Any other corner n in it gives (n, n), which is no such edge."""
    if not node_sets:
        return {}
    outer, found = outer_sides(triangles), {}
    is_corner = np.bincount(triangles.ravel(), minlength=1 + max(n.max(initial=0) for n in node_sets.values())) > 0
    for name, nodes in node_sets.items():
        edges = outer[np.isin(outer, nodes).all(axis=1)]
        lone = np.setdiff1d(nodes[is_corner[nodes]], edges)[:1]
        found[name] = np.concatenate([edges, np.column_stack([lone, lone])])
    return found


def _arcs(points: Floats, sides: Ints) -> Arcs:
    """From the (start, end, middle) of each side of second order."""
    sides = sides[np.unique(edge_keys(sides[:, 0], sides[:, 1]), return_index=True)[1]]
    start, end, middle = points[sides.T]
    bulge = middle - (start + end) / 2
    is_curved = np.abs(cross(end - start, bulge)) > _STRAIGHT * length(end - start) ** 2
    return Arcs(sides[:, :2], bulge, np.ones(len(sides))).chosen(is_curved)


def _split_quads(points: Floats, quads: Ints) -> list[Ints]:
    """Cut along the shorter diagonal, unless it leaves the quadrilateral or runs along its sides."""
    p = points[quads]
    halves = [(areas(p[:, [k, k + 1, k + 2]]), areas(p[:, [k, k + 2, k - 1]])) for k in (0, 1)]
    balance = [a * b / (a + b) ** 2 for a, b in halves]
    inside = [share > 1e-4 * np.fmax(*balance) for share in balance]
    shorter = length(p[:, 0] - p[:, 2]) <= (1 + 1e-9) * length(p[:, 1] - p[:, 3])
    quads = np.where((inside[0] & (shorter | ~inside[1]))[:, None], quads, np.roll(quads, -1, axis=1))
    return [quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]


def _split_polygons(points: Floats, polygons: Ints) -> list[Ints]:
    """Delaunay's triangles keep every node of a side, and are flat only where they must be."""
    import pythoncdt as cdt

    n, parts = polygons.shape[1], []
    ring = np.column_stack([np.arange(n), np.roll(np.arange(n), -1)]).astype(np.uintc)
    for nodes in polygons:
        mesher: Any = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
        try:
            mesher.insert_vertices(points[nodes] - points[nodes[0]])
            mesher.insert_edges(ring)
            mesher.erase_outer_triangles()
            parts.append(nodes[mesher.triangles_array()["vertices"]].reshape(n - 2, 3))
        except (RuntimeError, ValueError):
            raise InputError(f"the polygon at {at(*points[nodes[0]])} crosses or touches itself. {SAVE_AS}") from None
    return list(np.stack(parts, axis=1))
