"""Name the regions and boundaries of a first mesh by position."""

from dataclasses import replace

import numpy as np

from avem_core.mesh.first import make_names
from avem_core.mesh.mesh import Mesh, Names
from avem_core.support.arrays import Bools, Floats, cross, length
from avem_core.support.errors import InputError, at

from ..inputs.expression import Scope
from ..inputs.graph import TESTS, Term
from ..inputs.mesh_keys import Places, RegionPlace
from ..support.messages import within
from .inner_lines import edges_between
from .new_nodes import with_nodes_at
from .regions import at_centroids, find_cut, inside_elements
from .seams import blur_of
from .stretches import Stretches, find_stretches

ON_SEGMENT = 1e-6  # as a share of its length
ROUNDED = 1e-6  # of the domain's size: by so much a file's coordinates may be off


def name_by_position(mesh: Mesh, places: Places, scope: Scope, max_elements: int, is_ours: bool, is_cell: bool) -> Mesh:
    """A mesh that AVEM has made `is_ours`. It follows the regions' tests already, if they can be followed.

    If it `is_cell`, a hole may have taken the end of a segment.
    """
    if not (places.regions or places.boundaries):
        return mesh
    blur, regions = blur_for(mesh, is_ours), {}
    for name, region in (places.regions or {}).items():
        with within(f"regions.{name}"):
            regions[name] = _elements(mesh, region, scope, blur, is_ours)
            _check(name, regions[name], mesh.origin.regions, "element")
    mesh = replace(mesh, origin=replace(mesh.origin, regions=_with(mesh.origin.regions, regions)))

    stretches = _stretches(mesh, places, scope, blur, is_ours)
    if any(len(found.t) for found in stretches.values()):
        _, side, t = map(np.concatenate, zip(*stretches.values(), strict=True))
        mesh = with_nodes_at(mesh, side, t, blur, max_elements)
        stretches = _stretches(mesh, places, scope, blur, is_ours)
    origin, boundaries, by_edge = mesh.origin, {}, mesh.boundary.row_of_edge
    inner_lines = {name: pairs for name, pairs in origin.inner_lines.items() if name not in (places.boundaries or {})}
    for name, place in (places.boundaries or {}).items():
        with within(f"boundaries.{name}"):
            if place.between:
                inner_lines[name] = edges = edges_between(mesh, place.between)
                _check(name, np.ones(len(edges), bool), origin.boundaries, "edge between these regions")
                continue
            chosen = _on_segment(np.array(place.segment), mesh, is_cell) if place.segment else stretches[name].holds
            boundaries[name] = chosen[by_edge]
            _check(name, chosen, origin.boundaries, "straight side" if place.segment else "stretch of the boundary")
    return replace(
        mesh, origin=replace(origin, boundaries=_with(origin.boundaries, boundaries), inner_lines=inner_lines)
    )


def blur_for(mesh: Mesh, is_ours: bool) -> float:
    """What is closer counts as one place."""
    return float(max(blur_of(mesh.box), 0 if is_ours else ROUNDED * np.ptp(mesh.box, axis=1).max()))


def read_test(scope: Scope, key: str, text: str | None) -> Term:
    term = scope.parse(text)
    if scope.graph.terms[term][0] not in TESTS and scope.graph.constant(term) is None:
        raise InputError(f"{key}: expected a test, such as x > 0.5.")
    if any(scope.graph.terms[part][0] == "grid" for part in scope.graph.needed([term])):
        raise InputError("a grid cannot shape or name the mesh. Use it in A, c, f or a boundary condition.")
    return term


def _elements(mesh: Mesh, region: RegionPlace, scope: Scope, blur: float, is_ours: bool) -> Bools:
    if region.where is None:
        return at_centroids(mesh, scope.graph, read_test(scope, "centroid", region.centroid))
    test = read_test(scope, "where", region.where)
    holds = inside_elements(mesh, scope.graph, test)
    if place := find_cut(mesh, scope.graph, test, holds, blur):
        why = "A mesh can follow only lines, rays, circles and upright ellipses. Draw the region as a shape"
        raise InputError(
            f"where: the test changes inside the element at {place}. {why if is_ours else 'Mesh along its edge'}, or "
            "write `centroid` in place of `where` to take the whole elements at whose centroids it holds."
        )
    return holds


def _stretches(mesh: Mesh, places: Places, scope: Scope, blur: float, is_ours: bool) -> dict[str, Stretches]:
    found = {}
    for name, place in (places.boundaries or {}).items():
        if place.where is not None:
            with within(f"boundaries.{name}"):
                found[name] = find_stretches(mesh, scope.graph, read_test(scope, "where", place.where), blur)
                if not is_ours:
                    _check_chords(mesh, found[name])
    return found


def _check_chords(mesh: Mesh, found: Stretches) -> None:
    """Along a polygon that stands for a circle, a test such as r > 0.99 holds only near the nodes."""
    side, t = found.side, found.t
    if (is_chord := (side[:-1] == side[1:]) & (np.abs(t[:-1] + t[1:] - 1) < 1e-3)).sum() > 2:
        place = mesh.points[mesh.boundary.ends[side[is_chord.argmax()]]].mean(axis=0)
        raise InputError(
            f"where: the test differs between the ends and the middle of {is_chord.sum()} sides, one at {at(*place)}. "
            "If these are chords of a curve, give the test more room."
        )


def _on_segment(segment: Floats, mesh: Mesh, may_end_outside: bool) -> Bools:
    """Whether each side of the boundary is on it."""
    sides, direction = mesh.points[mesh.boundary.ends], segment[1] - segment[0]
    size, nodes, lengths = length(direction), sides.reshape(-1, 2), length(sides[:, 1] - sides[:, 0])
    reach = np.minimum(ON_SEGMENT * size, 0.01 * lengths)[:, None]
    for end in segment:
        if not (may_end_outside or (length(sides - end) <= reach).any()):
            x, y = nodes[length(nodes - end).argmin()]
            raise InputError(
                f"the end {at(*end)} is not a node on the boundary; the nearest is ({x:.12g}, {y:.12g}). "
                "End the segment at a node, or give the mesh one there."
            )
    spokes = (
        np.concatenate([sides, mesh.points_on(mesh.boundary, np.array([0.5])).transpose(1, 2, 0)], axis=1) - segment[0]
    )
    along, off = spokes @ direction / size, np.abs(cross(direction, spokes)).max(axis=1) / size
    is_beside = ((along >= -reach) & (along <= size + reach)).all(axis=1)
    is_on = is_beside & (off <= np.maximum(reach[:, 0], 1e-4 * lengths))  # files round their coordinates
    runs_along = (sides[:, 1] - sides[:, 0]) @ direction > 0  # the far face of a thin part runs the other way
    is_missed = is_beside & ~is_on & (off < 0.01 * lengths) & (np.isin(runs_along, runs_along[is_on]) | ~is_on.any())
    if is_missed.any():
        raise InputError(
            f"the segment just misses the side at {at(*sides[is_missed.argmax()].mean(axis=0))}. Correct it or the "
            "mesh, or choose the sides by a test, with `where`."
        )
    return is_on


def _check(name: str, chosen: Bools, names: Names, item: str) -> None:
    if name in names.tags_of:
        raise InputError("the mesh has this name already. Choose another.")
    if not chosen.any():
        raise InputError(f"it selects nothing: no {item} lies there. Correct it, or remove it.")


def _with(names: Names, more: dict[str, Bools]) -> Names:
    masks = {name: np.isin(names.tag, tags) for name, tags in names.tags_of.items()} | more
    return make_names(len(names.tag), {name: np.flatnonzero(mask) for name, mask in masks.items()}, names.hint)
