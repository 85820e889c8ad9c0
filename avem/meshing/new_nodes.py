"""Give a first mesh nodes at chosen places of its boundary."""

from dataclasses import replace

import numpy as np

from avem_core.mesh.curves import edge_keys, look_up
from avem_core.mesh.mesh import Mesh, Sides
from avem_core.mesh.refine import REFINE
from avem_core.support.arrays import Floats, Ints, cross, length

from .arcs import Arcs
from .raw import RawMesh, first_mesh


def with_nodes_at(first: Mesh, side: Ints, t: Floats, blur: float, max_elements: int) -> Mesh:
    """At the fractions t along sides of the boundary. Elements are bisected first, so that no sliver is cut off."""
    order = np.lexsort([t, side])
    sides, t = first.boundary.where(side[order]), t[order]
    places = first.straight_on(sides, t[:, None])[:, :, 0].T
    is_new = np.append(True, (length(np.diff(places, axis=0)) > blur) | (np.diff(sides.first_edge) != 0))
    mesh, places, edges = first, places[is_new], sides.first_edge[is_new]
    while True:
        place, side, t = _sides_that_hold(mesh, places, edges, blur)
        element = mesh.boundary.element[side]
        if not (is_unfit := (np.abs(t - 0.5) > 0.25) | (np.bincount(element)[element] > 1)).any():
            break
        mesh = REFINE(mesh, element[is_unfit], Lambda=0)

    return remade(first, _split(first, mesh, side, places[place]), max_elements)


def with_fan_nodes(first: Mesh, side: Ints, t: Floats, max_elements: int) -> Mesh:
    """At one of these places in each element, the most central. No other side gets a node."""
    order = np.argsort(np.abs(t - 0.5), kind="stable")
    chosen = order[np.unique(first.boundary.element[side[order]], return_index=True)[1]]
    places = first.straight_on(first.boundary.where(side[chosen]), t[chosen, None])[:, :, 0].T
    return remade(first, _split(first, first, side[chosen], places), max_elements)


def as_raw(first: Mesh) -> RawMesh:
    return _split(first, first, np.empty(0, np.int64), np.empty((0, 2)))


def remade(first: Mesh, raw: RawMesh, max_elements: int) -> Mesh:
    """With what `first` knows beside its elements and names."""
    known = {"is_axial": first.origin.is_axial, "joined": first.origin.joined, "directions": first.origin.directions}
    return first_mesh(replace(raw, **known), max_elements, trusted=True)  # type: ignore[arg-type]


def nearest_on(mesh: Mesh, sides: Sides, points: Floats) -> tuple[Floats, Floats]:
    """The fraction along each side that is nearest to its point, and the way to there."""
    t = np.full((len(sides.element), 1), 0.5)
    for _ in range(12):  # Gauss–Newton, which ends at once on a straight side
        before, here, after = mesh.points_on(sides, t + np.array([-1e-3, 0, 1e-3])).transpose(2, 1, 0)
        tangent = (after - before) / 2e-3
        step = ((points - here) * tangent).sum(axis=1) / length(tangent) ** 2
        t, earlier = np.clip(t + step[:, None], 0, 1), t
        if np.abs(t - earlier).max() < 1e-12:
            break
    return t[:, 0], mesh.points_on(sides, t)[:, :, 0].T - points


def _sides_that_hold(mesh: Mesh, places: Floats, edges: Ints, blur: float) -> tuple[Ints, Ints, Floats]:
    """The places that are no nodes, the side of the boundary that each is on, and the fraction along it."""
    place, side = np.nonzero(edges[:, None] == mesh.boundary.first_edge)
    start, end = mesh.straight[mesh.boundary.ends[side].T]
    t = ((places[place] - start) * (end - start)).sum(axis=1) / length(end - start) ** 2
    is_inside = np.minimum(t, 1 - t) > np.minimum(blur / length(end - start), 1e-3) / 2
    return place[is_inside], side[is_inside], t[is_inside]


def _split(first: Mesh, mesh: Mesh, side: Ints, places: Floats) -> RawMesh:
    """The refinement `mesh` of `first`, with some sides of its boundary and their elements cut at the places."""
    sides, nodes = mesh.boundary.where(side), mesh.n_vertices + np.arange(len(side))
    triangles, (a, b) = mesh.triangles.astype(np.int64), sides.ends.T
    apex = triangles[sides.element].sum(axis=1) - a - b
    triangles[sides.element] = np.column_stack([apex, a, nodes])
    triangles = np.concatenate([triangles, np.column_stack([apex, nodes, b])])
    root = np.append(mesh.root, mesh.root[sides.element])
    pairs = mesh.boundary.ends.astype(np.int64)
    pairs[side, 1] = nodes
    pairs = np.concatenate([pairs, np.column_stack([nodes, b])])

    straight, holder = np.concatenate([mesh.straight, places]), np.empty(len(places) + mesh.n_vertices, int)
    holder[triangles] = root[:, None]
    points = first.image(holder, straight.T[:, :, None]).points[:, :, 0].T.copy()
    regions, boundaries = first.origin.regions, first.origin.boundaries
    zone, tag = regions.tag[root], boundaries.tag[np.append(mesh.boundary.first_edge, sides.first_edge)]
    lines = {name: pairs[np.isin(tag, tags)] for name, tags in boundaries.tags_of.items()}
    for name, inner in first.origin.inner_lines.items():
        lines[name] = np.concatenate([lines.get(name, pairs[:0]), _descendants(first, mesh, inner)])
    return RawMesh(
        points,
        triangles,
        {name: np.flatnonzero(np.isin(zone, tags)) for name, tags in regions.tags_of.items()},
        lines,
        arcs=_cut_arcs(first, np.argsort(mesh.birth)[: first.n_vertices], straight, holder, points),
        hint=regions.hint,
    )


def _descendants(first: Mesh, mesh: Mesh, pairs: Ints) -> Ints:
    """The edges of a conforming refinement that make up some of the first mesh's."""
    pairs, bisected = (
        np.argsort(mesh.birth)[pairs],
        np.where(mesh.birth < first.n_vertices, -1, edge_keys(*mesh.parents.T)),
    )
    while (is_cut := (middle := look_up(bisected, edge_keys(*pairs.T))) >= 0).any():
        (a, b), middle = pairs[is_cut].T, middle[is_cut]
        pairs = np.concatenate([pairs[~is_cut], np.column_stack([a, middle]), np.column_stack([middle, b])])
    return pairs


def _cut_arcs(first: Mesh, old_nodes: Ints, straight: Floats, holder: Ints, points: Floats) -> Arcs:
    """The curved sides of `first`, cut at the new nodes. `holder` is an element of `first` that each node is in."""
    bends, ends = first.origin.bends, old_nodes[first.triangles[first.is_bent, 1:]]
    _, distinct, arc_of_bend = np.unique(edge_keys(*ends.T), return_index=True, return_inverse=True)
    arcs = Arcs(ends, bends.control / (1 + 1 / bends.weight[:, None]), bends.weight).chosen(distinct)
    nodes = np.setdiff1d(np.flatnonzero(first.is_bent[holder]), old_nodes)
    arc = arc_of_bend[first.bend[holder[nodes]]]
    chords, spokes = arcs.chords(straight)[arc], straight[nodes] - straight[arcs.ends[arc, 0]]
    is_on = np.abs(cross(chords, spokes)) <= 64 * np.spacing(np.abs(straight).max()) * length(chords)
    t = (chords * spokes).sum(axis=1) / length(chords) ** 2
    return arcs.cut(points, arc[is_on], t[is_on], nodes[is_on])[0] if len(ends) else arcs
