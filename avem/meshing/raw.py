"""Make a first mesh from the triangles of a file, a drawing or a user: check them, and fit them to their curves."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from avem_core.mesh.checks import check_overlap, check_shapes, checked_arrays
from avem_core.mesh.curves import edge_keys
from avem_core.mesh.first import connect, counter_clockwise, make_names
from avem_core.mesh.mesh import Mesh, Origin
from avem_core.support.arrays import Floats, Ints, take
from avem_core.support.errors import InputError, at

from ..support.messages import shown
from .arcs import NO_ARCS, Arcs
from .bend import fit_to_curves, outer_arcs
from .coincident import joined_nodes, refuse_coincident


@dataclass
class RawMesh:
    """Triangles as a file or a user gives them."""

    points: Floats
    triangles: Ints
    regions: dict[str, Ints] = field(default_factory=dict)  # numbers of triangles
    boundaries: dict[str, Ints] = field(default_factory=dict)  # pairs of nodes
    arcs: Arcs = NO_ARCS
    hint: str = ""  # why names may be missing
    is_axial: bool = False  # whether the file says that it is the section of a body of revolution
    joined: tuple[tuple[str, str], ...] = ()  # this and the next as in Origin
    directions: dict[str, Floats] = field(default_factory=dict)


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


def first_mesh(raw: RawMesh, max_elements: int, trusted: bool = False, coincident: str | None = None) -> Mesh:
    """`trusted` skips the checks that our own meshes cannot fail. `coincident` is the key of that name."""
    points, _ = checked_arrays(raw.points, raw.triangles)
    if coincident == "join":
        raw = _renumbered(raw, joined_nodes(points, outer_sides(_without_repeats(raw.triangles)[0])))
    triangles, kept_as = (raw.triangles, np.arange(len(raw.triangles))) if trusted else _without_repeats(raw.triangles)
    check_size(len(triangles), max_elements)
    regions = make_names(len(triangles), {name: kept_as[rows] for name, rows in raw.regions.items()}, raw.hint)
    arcs = raw.arcs
    if len(arcs.ends):
        check_shapes(take(points, triangles))
        triangles = counter_clockwise(points, triangles)
        arcs = arcs if trusted else outer_arcs(triangles, regions.tag, arcs, list(raw.boundaries.values()))
        points, triangles, source, is_safe = fit_to_curves(points, triangles, arcs)
        if not is_safe.all():
            raise InputError(
                f"{(~is_safe).sum()} curved side(s) would fold their elements, one at "
                f"{at(*arcs.middles(points)[is_safe.argmin()])}. Mesh the curve more finely there. To solve on the "
                "polygon of the elements' corners, add `sides: straight` under `mesh`."
            )
        regions = regions._replace(tag=regions.tag[source])

    mesh = connect(points, triangles, regions, raw.boundaries, arcs)
    if not trusted:
        check_overlap(mesh)
        if coincident != "apart":
            refuse_coincident(mesh)
    return replace(
        mesh, origin=replace(mesh.origin, is_axial=raw.is_axial, joined=raw.joined, directions=raw.directions)
    )


def refuse_inner_line(name: str, origin: Origin) -> None:
    """For a name that is used, and that could not be cut open. Its part on the boundary is not all that is meant."""
    if name in origin.inner_lines:
        raise InputError(
            f"{shown(name)} {'also ' * (name in origin.boundaries.tags_of)}has lone nodes, or pairs that are no "
            "edge of the mesh. Give its edges a group of their own in the mesh, or name them by position."
        )


def outer_sides(triangles: Ints) -> Ints:
    """The pairs of nodes that only one triangle has for a side."""
    sides = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    _, first, count = np.unique(edge_keys(*sides.T), return_index=True, return_counts=True)
    return sides[first[count == 1]]


def _renumbered(raw: RawMesh, node: Ints) -> RawMesh:
    boundaries = {name: node[pairs] for name, pairs in raw.boundaries.items()}
    arcs = raw.arcs._replace(ends=node[raw.arcs.ends])
    return replace(raw, triangles=node[raw.triangles], boundaries=boundaries, arcs=arcs)


def _without_repeats(triangles: Ints) -> tuple[Ints, Ints]:
    """Gmsh 2.2 writes an element once for each group that it is in."""
    nodes = np.sort(triangles, axis=1)
    order = np.lexsort(nodes.T)
    is_new = np.concatenate([[True], np.diff(take(nodes, order), axis=0).any(axis=1)])
    kept_as = np.empty(len(triangles), np.int64)
    kept_as[order] = np.cumsum(is_new) - 1
    return take(triangles, order[is_new]), kept_as
