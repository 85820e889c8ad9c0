"""Named lines inside a first mesh. One that a condition or a quantity uses is cut open, so that it has two lips."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from avem_core.mesh.curves import edge_keys
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Bools, Floats, Ints
from avem_core.support.errors import InputError, at

from ..support.messages import shown, unknown
from .cuts import opened
from .new_nodes import as_raw, remade

NO_REGION = "default"


def between(mesh: Mesh, regions: tuple[str, str], ours: Ints, theirs: Ints) -> Bools:
    """Whether the way from each of our elements to theirs leads from the first region to the second."""
    names = mesh.origin.regions
    inside = {NO_REGION: ~np.isin(names.tag, [tag for tags in names.tags_of.values() for tag in tags])}
    inside |= {name: np.isin(names.tag, tags) for name, tags in names.tags_of.items()}
    for name in (name for name in regions if name not in inside):
        raise unknown("region", name, names.tags_of)
    a, b = (inside[name] for name in regions)
    return a[ours] & b[theirs] & ~(a[theirs] & b[ours])


def edges_between(mesh: Mesh, regions: tuple[str, str]) -> Ints:
    """Their pairs of nodes, with the first region on the left."""
    element, side = np.nonzero(mesh.links >= 0)
    chosen = between(mesh, regions, element, mesh.links[element, side] >> 2)
    return mesh.ends_of(element[chosen], side[chosen]).astype(np.int64)


def check_not_across(mesh: Mesh, regions: tuple[str, str], ours: Ints, theirs: Ints) -> None:
    """For pairs of periodic edges. A line on them could not be cut open, and would be left out unseen."""
    element = mesh.boundary.element[mesh.boundary.row_of_edge]
    one, other = element[np.append(ours, theirs)], element[np.append(theirs, ours)]
    for found in one[between(mesh, regions, one, other)][:1]:
        raise InputError(
            f"the two regions also meet across the periodic sides, near {mesh.location(found)}. Shift the cell, so "
            "that they meet only inside it."
        )


def cut_open(mesh: Mesh, used: Collection[str], max_elements: int) -> Mesh:
    """Along those of its inner lines whose names are used. Their lips stay joined unless they get a condition."""
    lines = {name: pairs for name, pairs in mesh.origin.inner_lines.items() if name in used}
    if not lines:
        return mesh
    inner = edge_keys(*mesh.ends_of(*np.nonzero(mesh.links >= 0)).T)
    lines = {name: pairs for name, pairs in lines.items() if len(pairs) and np.isin(edge_keys(*pairs.T), inner).all()}
    if not lines:
        return mesh
    raw = as_raw(mesh)
    named = np.concatenate([*raw.boundaries.values(), raw.arcs.ends])
    is_cut = np.isin(edge_keys(*named.T), edge_keys(*np.concatenate(list(lines.values())).T))
    points, triangles, sides = opened(raw.points, raw.triangles, named, is_cut)
    for row in np.flatnonzero(is_cut & (sides[:, 0] == sides[:, 1]).all(axis=1))[:1]:
        name = next(name for name, pairs in lines.items() if edge_keys(*named[row]) in edge_keys(*pairs.T))
        raise InputError(
            f"{shown(name)} has a single edge at {at(*raw.points[named[row]].mean(axis=0))}, which cannot have two "
            "lips. Mesh the line with at least two edges."
        )
    *of_names, of_arcs = np.split(sides, np.cumsum([len(pairs) for pairs in raw.boundaries.values()]))
    boundaries = {name: _distinct(own)[0].clip(0) for name, own in zip(raw.boundaries, of_names, strict=True)}
    ends, arc = _distinct(of_arcs)
    raw = replace(
        raw, points=points, triangles=triangles, boundaries=boundaries, arcs=raw.arcs.chosen(arc)._replace(ends=ends)
    )
    origin = mesh.origin
    directions = {**origin.directions, **{name: mesh.points[pairs] for name, pairs in lines.items()}}
    origin = replace(origin, directions=directions, joined=(*origin.joined, *((name, name) for name in lines)))
    return remade(replace(mesh, origin=origin), raw, max_elements)


def _distinct(sides: Ints) -> tuple[Ints, Ints]:
    """From the pairs of nodes on the left and on the right of some edges: each pair once, and its edge."""
    is_kept = sides[:, :, 0] >= 0
    is_kept[:, 1] &= (sides[:, 0] != sides[:, 1]).any(axis=1)
    is_kept[:, 0] |= ~is_kept[:, 1]  # what is no edge stays in its group
    return sides[is_kept], np.nonzero(is_kept)[0]


def back_lips(mesh: Mesh, name: str, is_lip: Bools) -> Bools:
    """Of some boundary edges: where both lips are among them, that on the right of the line's direction."""
    is_back = is_lip & is_lip[mesh.origin.partner] if is_lip.any() else is_lip
    if not is_back.any():
        return is_back
    segments = mesh.origin.directions.get(name)
    if segments is None or not _run_one_way(segments):
        raise InputError(
            f"{shown(name)} does not run one way, so a flux through it has no sign. Name the line with `between`, or "
            "give its two lips names of their own."
        )
    import shapely

    ends = mesh.points[mesh.boundary.ends[mesh.boundary.row_of_edge[is_back]]]
    near = shapely.STRtree(shapely.linestrings(segments)).nearest(shapely.points(ends.mean(axis=1)))
    is_back[is_back] = (np.diff(ends, axis=1) * np.diff(segments[near], axis=1)).sum(axis=(1, 2)) < 0
    return is_back


def _run_one_way(segments: Floats) -> bool:
    point = np.unique(segments.reshape(-1, 2), axis=0, return_inverse=True)[1]
    return bool(np.abs(np.bincount(point.ravel(), np.tile([1, -1], len(segments)))).max() < 2)
