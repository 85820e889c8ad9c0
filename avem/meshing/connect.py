"""Make a first mesh from raw triangles: check, orient, label, order and connect them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from avem_core.mesh.curves import NO_ARCS, Arcs, edge_keys, look_up
from avem_core.mesh.mesh import Mesh, Names, Origin
from avem_core.support.arrays import Floats, Ints, areas, length, take
from avem_core.support.errors import InputError, at

from .bend import fit_to_curves, outer_arcs
from .checks import check_overlap, check_shapes, count_coincident, planar


@dataclass
class RawMesh:
    """Triangles as a file or a user gives them."""

    points: Floats
    triangles: Ints
    regions: dict[str, Ints] = field(default_factory=dict)  # numbers of triangles
    boundaries: dict[str, Ints] = field(default_factory=dict)  # pairs of nodes
    notices: list[str] = field(default_factory=list)
    arcs: Arcs = NO_ARCS
    hint: str = ""  # why names may be missing


def from_arrays(keys: dict[str, Any]) -> RawMesh:
    def whole(name: str, values: Any, width: int, limit: int) -> Ints:
        array = np.asarray(values)
        if array.dtype == bool and array.shape == (limit,) and width == 1:
            return np.flatnonzero(array)
        if array.dtype.kind not in "iu" or array.shape[1:] != ((width,) if width > 1 else ()) or not array.size:
            raise InputError(f"{name} must be whole numbers of shape (n{f', {width}' if width > 1 else ','}).")
        if array.min() < 0 or array.max() >= limit:
            raise InputError(f"{name} must be numbers from 0 to {limit - 1}.")
        return array.astype(np.int64)

    try:
        points = np.array(keys["points"], float, ndmin=2)
        triangles = whole("triangles", keys["triangles"], 3, len(points))
        regions = {str(k): whole(f"regions.{k}", v, 1, len(triangles)) for k, v in keys.get("regions", {}).items()}
        lines = {str(k): whole(f"boundaries.{k}", v, 2, len(points)) for k, v in keys.get("boundaries", {}).items()}
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("give arrays `points` and `triangles`, and dicts `regions` and `boundaries`.") from None
    return RawMesh(points, triangles, regions, lines)


def check_size(n_elements: float, max_elements: int) -> None:
    if n_elements > max_elements:
        raise InputError(
            f"the first mesh has {n_elements:.10g} elements, more than max_elements = {max_elements}. "
            "Use a coarser mesh, or raise max_elements."
        )


def first_mesh(raw: RawMesh, max_elements: int, trusted: bool = False) -> Mesh:
    """`trusted` skips the checks that our own meshes cannot fail."""
    if raw.triangles.min() < 0 or raw.triangles.max() >= len(raw.points):
        raise InputError("an element names a node that does not exist. Save the mesh again.")
    points = planar(raw.points, raw.triangles)
    triangles, kept_as = (raw.triangles, np.arange(len(raw.triangles))) if trusted else _without_repeats(raw.triangles)
    check_size(len(triangles), max_elements)
    vertices = take(points, triangles)
    stretch = check_shapes(vertices)
    triangles = np.where((areas(vertices) < 0)[:, None], triangles[:, ::-1], triangles)
    regions = make_names(len(triangles), {name: kept_as[rows] for name, rows in raw.regions.items()}, raw.hint)
    arcs, notices = raw.arcs, list(raw.notices)
    if len(arcs.ends):
        arcs = outer_arcs(points, triangles, regions.tag, arcs)
        points, triangles, source, is_safe = fit_to_curves(points, triangles, arcs)
        if not is_safe.all():
            notices.append(
                f"{(~is_safe).sum()} curved side(s) would fold their elements and are read as straight, one at "
                f"{at(*arcs.middles(points)[is_safe.argmin()])}. Mesh the curve more finely there."
            )
        arcs, regions = arcs.chosen(is_safe), regions._replace(tag=regions.tag[source])
        stretch = check_shapes(vertices := take(points, triangles))

    order = _curve_order((vertices[:, 0] + vertices[:, 1] + vertices[:, 2]) / 3)
    triangles, regions = take(triangles, order), regions._replace(tag=regions.tag[order])
    used, first_use = np.unique(triangles, return_index=True)
    used = used[np.argsort(first_use)]
    new_node = np.full(len(points), -1)
    new_node[used] = np.arange(len(used))
    points, arcs = take(points, used), arcs._replace(ends=new_node[arcs.ends])
    triangles = _refinement_edge_first(points, new_node[triangles], arcs)

    links, boundary_keys = _connect(points, triangles)
    boundaries, inner_lines = {}, []
    for name, pairs in raw.boundaries.items():
        edges = look_up(boundary_keys, edge_keys(*new_node[pairs].T))
        boundaries[name] = edges[edges >= 0]
        if (edges < 0).any() or not len(edges):
            inner_lines.append(name)

    origin = Origin(regions, make_names(len(boundary_keys), boundaries, raw.hint), inner_lines, stretch, notices)
    nodes, flat = np.arange(len(points), dtype=np.uint32), np.zeros(len(triangles), np.int16)
    parents, index = np.column_stack([nodes, nodes]), np.zeros(len(points), np.int16)
    mesh = Mesh(points, parents, nodes, index, triangles.astype(np.uint32), links, flat, flat, origin, arcs)
    if not trusted:
        check_overlap(mesh)
        notices.extend(count_coincident(mesh))
    return mesh


def _without_repeats(triangles: Ints) -> tuple[Ints, Ints]:
    """Gmsh 2.2 writes an element once for each group that it is in."""
    nodes = np.sort(triangles, axis=1)
    order = np.lexsort(nodes.T)
    is_new = np.concatenate([[True], np.diff(take(nodes, order), axis=0).any(axis=1)])
    kept_as = np.empty(len(triangles), np.int64)
    kept_as[order] = np.cumsum(is_new) - 1
    return take(triangles, order[is_new]), kept_as


def _curve_order(centres: Floats) -> Ints:
    """Along Morton's space-filling curve, so that neighbours are close in memory."""
    shifted = centres - centres.min(axis=0)
    bits = (shifted * ((2**31 - 1) / (shifted.max() or 1))).astype(np.uint64)
    for shift in (16, 8, 4, 2, 1):
        bits = (bits | bits << np.uint64(shift)) & np.uint64((2**64 - 1) // (2**shift + 1))
    return np.argsort(bits[:, 0] | bits[:, 1] << np.uint64(1), kind="stable")


def _side_ends(triangles: Ints) -> tuple[Ints, Ints]:
    return np.roll(triangles, -1, axis=1), np.roll(triangles, -2, axis=1)


def _refinement_edge_first(points: Floats, triangles: Ints, arcs: Arcs) -> Ints:
    """The curved side, or the longest. Ties go by one order of all edges, so no chain of them closes on itself."""
    a, b = _side_ends(triangles)
    lengths = length(take(points, a) - take(points, b))
    lengths[arcs.find(a, b) >= 0] = np.inf
    longest = np.where(lengths == lengths.max(axis=1, keepdims=True), edge_keys(a, b), -1).argmax(axis=1)
    return np.take_along_axis(triangles, (longest[:, None] + np.arange(3)) % 3, axis=1)


def _connect(points: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """The links across all sides, and the sorted keys of the boundary edges."""
    a, b = (ends.ravel() for ends in _side_ends(triangles))
    keys = 2 * edge_keys(a, b) + (a < b)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    if (repeated := np.flatnonzero(keys[1:] == keys[:-1])).size:
        side = order[repeated[0]]
        middle = (points[a[side]] + points[b[side]]) / 2
        raise InputError(f"elements overlap: two lie on one side of the edge at {at(*middle)}. Mesh the domain again.")
    twins = np.flatnonzero(keys[1:] >> 1 == keys[:-1] >> 1)
    links = np.full(len(keys), -1, np.int32)
    for here, there in ((order[twins], order[twins + 1]), (order[twins + 1], order[twins])):
        links[here] = 4 * (there // 3) + there % 3
    alone = links[order] < 0
    links[order[alone]] = -1 - np.arange(alone.sum())
    return links.reshape(-1, 3), keys[alone] >> 1


def make_names(n: int, groups: dict[str, Ints], hint: str) -> Names:
    """Give one tag to the items that are in just the same groups."""
    tag, fresh = np.zeros(n, np.int64), 1
    for members in groups.values():
        kinds, kind = np.unique(tag[members], return_inverse=True)
        tag[members], fresh = fresh + kind, fresh + len(kinds)
    tag = (np.cumsum(np.bincount(tag) > 0) - 1)[tag].astype(np.int32)
    return Names(
        tag, {name: np.unique(tag[members]).tolist() for name, members in groups.items() if len(members)}, hint
    )
