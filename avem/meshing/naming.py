"""Name the regions and boundaries of a first mesh by position."""

from dataclasses import replace

import numpy as np

from avem_core.mesh.first import make_names
from avem_core.mesh.mesh import Mesh, Names
from avem_core.support.arrays import Bools, Floats, cross, length
from avem_core.support.errors import InputError, at

from ..inputs.expression import Scope
from ..inputs.graph import TESTS
from ..inputs.mesh_keys import Places
from ..inputs.program import Program
from ..support.messages import shown, within

ON_SEGMENT = 1e-6  # as a share of its length


def name_by_position(mesh: Mesh, places: Places, scope: Scope) -> Mesh:
    if not (places.regions or places.boundaries):
        return mesh
    origin, notices = mesh.origin, list(mesh.origin.notices)
    regions, boundaries = {}, {}
    for name, region in (places.regions or {}).items():
        with within(f"regions.{name}"):
            regions[name], cut = _test(scope, region.where, mesh.vertices(slice(None)), np.zeros((1, 2)))
            _check(name, regions[name], origin.regions, "element's centroid")
        if len(cut):
            notices.append(
                f"The edge of the region {shown(name)} cuts {len(cut)} element(s), one at {at(*cut[0])}. Each counts "
                "whole or not at all, by its centroid. Draw the region as a shape, or mesh along its edge."
            )
    in_order = mesh.boundary.where(np.argsort(mesh.boundary.first_edge))
    sides = mesh.points[in_order.ends]
    bulge = mesh.points_on(in_order, np.array([0.5]))[:, :, 0].T - sides.mean(axis=1)
    for name, place in (places.boundaries or {}).items():
        with within(f"boundaries.{name}"):
            if place.segment:
                boundaries[name], cut = _on_segment(np.array(place.segment), sides, bulge)
            else:
                boundaries[name], cut = _test(scope, str(place.where), sides, bulge)
            _check(name, boundaries[name], origin.boundaries, "straight side" if place.segment else "side's midpoint")
        if len(cut):
            notices.append(
                f"The boundary {shown(name)} ends inside or just misses {len(cut)} side(s), one at {at(*cut[0])}. "
                "Each counts whole or not at all. See which with `avem plot`, and correct the place or the mesh."
            )
    origin = replace(
        origin,
        regions=_with(origin.regions, regions),
        boundaries=_with(origin.boundaries, boundaries),
        inner_lines=[name for name in origin.inner_lines if name not in boundaries],
        notices=notices,
    )
    return replace(mesh, origin=origin)


def _test(scope: Scope, test: str, corners: Floats, bulge: Floats) -> tuple[Bools, Floats]:
    """Whether it holds at the centre of each item, and the centres of those in which it changes."""
    term = scope.parse(test)
    if scope.graph.terms[term][0] not in TESTS and scope.graph.constant(term) is None:
        raise InputError("where: expected a test, such as x > 0.5.")
    centres = corners.mean(axis=1, keepdims=True)
    near_corners = centres + 0.8 * (corners - centres) + (1 - 0.8**2) * bulge[:, None]
    x, y = np.concatenate([centres + bulge[:, None], near_corners], axis=1).transpose(2, 0, 1)
    holds = Program(scope.graph, term)(x=x, y=y)[0] > 0
    return holds[:, 0], centres[holds.any(axis=1) & ~holds.all(axis=1), 0]


def _on_segment(segment: Floats, sides: Floats, bulge: Floats) -> tuple[Bools, Floats]:
    """Whether each side is on it, and the midpoints of those that only just miss it."""
    direction = segment[1] - segment[0]
    size, nodes, lengths = length(direction), sides.reshape(-1, 2), length(sides[:, 1] - sides[:, 0])
    reach = np.minimum(ON_SEGMENT * size, 0.01 * lengths)[:, None]
    for end in segment:
        if not (length(sides - end) <= reach).any():
            x, y = nodes[length(nodes - end).argmin()]
            raise InputError(
                f"the end {at(*end)} is not a node on the boundary; the nearest is ({x:.12g}, {y:.12g}). "
                "End the segment at a node, or give the mesh one there."
            )
    spokes = np.concatenate([sides, (sides.mean(axis=1) + bulge)[:, None]], axis=1) - segment[0]
    along, off = spokes @ direction / size, np.abs(cross(direction, spokes)).max(axis=1) / size
    is_beside = ((along >= -reach) & (along <= size + reach)).all(axis=1)
    is_on = is_beside & (off <= np.maximum(reach[:, 0], 1e-4 * lengths))  # files round their coordinates
    return is_on, sides[is_beside & ~is_on & (off < 0.01 * lengths)].mean(axis=1)


def _check(name: str, chosen: Bools, names: Names, item: str) -> None:
    if name in names.tags_of:
        raise InputError("the mesh has this name already. Choose another.")
    if not chosen.any():
        raise InputError(f"it selects nothing: no {item} lies there. Correct it, or remove it.")


def _with(names: Names, more: dict[str, Bools]) -> Names:
    masks = {name: np.isin(names.tag, tags) for name, tags in names.tags_of.items()} | more
    return make_names(len(names.tag), {name: np.flatnonzero(mask) for name, mask in masks.items()}, names.hint)
