"""A mesh of triangles with hanging nodes, as flat arrays.

Each hanging node m on a segment (a, b) is stored as a flat triangle (m, a, b), a *sliver*. Its long side faces the
coarse element and its two short sides face the fine ones. So every side has exactly one neighbour, and "facing
element", "hanging?" and "nodes on this side" are walks along `links`: integer work, with no tolerance.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, length, take
from ..support.compiled import kernel
from ..support.errors import InputError, at
from ..support.polynomials import CORNERS
from ..support.public import Drawn
from ..support.quadrature import rule_for
from ..support.threads import in_blocks
from .bends import Bends
from .geometry import Geometry, triangle
from .polygons import Polygons, find_polygons
from .triangles import Triangles


class Names(NamedTuple):
    """Named groups. They may overlap, so each item carries a tag, and a name stands for a set of tags."""

    tag: Ints
    tags_of: dict[str, list[int]]
    hint: str = ""  # why a name that the user expects may be missing


@dataclass(frozen=True, eq=False)
class Origin:
    """What every refinement of one first mesh shares."""

    regions: Names  # over the first mesh's elements; their tags are called zones
    boundaries: Names  # over the first mesh's boundary edges
    bends: Bends  # the map onto the curves
    bend: Ints  # for each of the first mesh's elements, its row there, or −1
    inner_lines: dict[str, Ints]  # the pairs of nodes of each named line that are not on the boundary
    stretch: float  # the largest (longest side / height on it) / 2: 1 for half a square
    shape: bytes  # a hash of the first mesh's nodes, triangles and curves
    is_axial: bool = False  # whether its file says that it is the section of a body of revolution
    partner: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # of each boundary edge, or −1; see pairs.py
    joined: tuple[tuple[str, str], ...] = ()  # boundaries that are periodic or continuous unless they get a condition
    directions: Mapping[str, Floats] = field(default_factory=dict)  # of inner lines: segments, of shape (n, 2, 2)

    def is_like(self, other: "Origin") -> bool:
        """Whether the two first meshes are equal, with their names. Then they share their refinements."""
        if self is other or self.shape != other.shape:
            return self is other
        pairs = (self.regions, other.regions), (self.boundaries, other.boundaries)
        have_names = all(a.tags_of == b.tags_of and np.array_equal(a.tag, b.tag) for a, b in pairs)
        return have_names and np.array_equal(self.partner, other.partner)


@dataclass(frozen=True, eq=False)
class Refinement:
    """One call of REFINE."""

    n_marked: int


class Sides(NamedTuple):
    """The element sides on the boundary. They run counter-clockwise and have no hanging nodes."""

    element: Ints
    ends: Ints
    first_edge: Ints  # the first mesh's boundary edge that holds the side

    def where(self, chosen: Ints) -> "Sides":
        rows = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Sides(self.element.take(rows), take(self.ends, rows), self.first_edge.take(rows))

    @property
    def row_of_edge(self) -> Ints:
        """The inverse of `first_edge`, for the whole boundary of a first mesh."""
        return np.argsort(self.first_edge)


@dataclass(frozen=True, eq=False, repr=False)
class Mesh(Triangles, Drawn):
    """Triangles from newest-vertex bisection, with hanging nodes.

    The method works on the straight mesh. Only `points`, `areas` and what says so are those of the true domain.

    Elements are in tree order: children stand where their parent stood. Nodes are numbered as the elements meet them.

    `fork` encodes the tree. A first element has fork 0. A first child keeps its parent's fork, and a second child gets
    its own level. So after two uniform bisections, the four descendants of a first element have the forks 0, 2, 1, 2.
    """

    public = "points triangles level areas n_elements n_vertices n_polygons global_index plot"

    straight: Floats  # the nodes, before the map onto the curves
    parents: Ints  # the ends of the edge that a node bisects; a node of the first mesh is its own parent
    birth: Ints  # a node's number in order of creation; refinement keeps it
    index: Ints  # the global index λ of each node
    corners: Ints  # elements, then slivers: counter-clockwise, the newest vertex first
    links: Ints  # across the side opposite each corner: 4 * row + side, or -1 - (first mesh's boundary edge)
    level: Ints
    fork: Ints
    origin: Origin
    lineage: tuple[Refinement, ...] = ()  # those that have led to it

    def __post_init__(self) -> None:
        for array in (self.straight, self.corners, self.level):  # users get these
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"Mesh({self.n_elements} elements, {self.n_vertices} nodes, {self.n_polygons} polygons)"

    @property
    def n_elements(self) -> int:
        return len(self.level)

    @property
    def n_vertices(self) -> int:
        return len(self.straight)

    @property
    def n_polygons(self) -> int:
        return len(self.polygons.elements)

    @property
    def global_index(self) -> int:
        return int(self.index.max())

    @property
    def triangles(self) -> Ints:
        return self.corners[: self.n_elements].view(np.int32)

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.straight, self.corners)

    @cached_property
    def points(self) -> Floats:
        if not self.has_curves:
            return self.straight
        points, bent = self.straight.copy(), np.flatnonzero(self.is_bent)
        nodes, first = np.unique(self.triangles[bent], return_index=True)
        points[nodes] = self.image(bent[first // 3], points[nodes].T[:, :, None]).points[:, :, 0].T
        points.flags.writeable = False
        return points

    @property
    def areas(self) -> Floats:
        areas, bent, rule = self.straight_areas, np.flatnonzero(self.is_bent), rule_for(5)

        def measure(block: slice) -> None:
            chosen = bent[block]
            areas[chosen] *= (self.image(chosen, rule.points(self.vertices(chosen))).J * rule.weights).sum(axis=1)

        in_blocks(measure, len(bent), 4 * len(rule.weights))
        return areas

    @property
    def straight_areas(self) -> Floats:
        return self.areas_of(np.arange(self.n_elements))

    def areas_of(self, elements: Ints) -> Floats:
        areas = np.empty(len(elements))
        _measure(self.geometry, elements, areas)
        return areas

    def along(self, sides: Sides, t: Floats) -> Floats:
        """(ξ, η) in their elements of the fractions t along the sides, of shape (2, sides, q)."""
        start, end = (
            CORNERS.T[:, (self.triangles[sides.element] == node[:, None]).argmax(axis=1), None] for node in sides.ends.T
        )
        return start + (end - start) * t

    def points_on(self, sides: Sides, t: Floats) -> Floats:
        """The true x and y of the same."""
        return self.image(sides.element, self.straight_on(sides, t)).points

    def straight_on(self, sides: Sides, t: Floats) -> Floats:
        """x and y of the same. A side along an axis keeps its coordinate to the last bit."""
        start, end = self.straight[sides.ends].T.swapaxes(0, 1)[..., None]
        return np.where(start == end, start, start * (1 - t) + end * t)

    def ends_of(self, element: Ints, side: Ints) -> Ints:
        """The nodes of the sides opposite these corners, with the element on the left."""
        return self.triangles[element[:, None], (side[:, None] + [1, 2]) % 3]

    def normals(self, sides: Sides) -> Floats:
        """Outward, of shape (2, sides)."""
        x, y = (self.straight[sides.ends[:, 1]] - self.straight[sides.ends[:, 0]]).T
        return np.array([y, -x]) / np.hypot(x, y)

    def lengths(self, sides: Sides) -> Floats:
        return length(self.straight[sides.ends[:, 1]] - self.straight[sides.ends[:, 0]])

    def location(self, element: Any) -> str:
        """An element's true centre, for a message."""
        return at(*self.place(np.array([element]), np.full((2, 1), 1 / 3)).ravel())

    @cached_property
    def polygons(self) -> Polygons:
        return find_polygons(self.corners, self.links, self.n_elements)

    @cached_property
    def zone(self) -> Ints:
        """For each element, a number that stands for the named regions which it is in."""
        tags = self.origin.regions.tag
        if not tags.any():
            return np.broadcast_to(tags[0], self.n_elements)
        return tags[self.root]

    @property
    def root(self) -> Ints:
        """For each element, the first mesh's element that holds it."""
        return np.cumsum(self.fork == 0) - 1

    @cached_property
    def boundary(self) -> Sides:
        element, side = np.divmod(np.flatnonzero(self.links.ravel() < 0), 3)
        return Sides(element, self.ends_of(element, side), -1 - self.links[element, side])

    @property
    def has_curves(self) -> bool:
        return bool(len(self.origin.bends.weight))

    @property
    def bends(self) -> Bends:
        return self.origin.bends

    @cached_property
    def bend(self) -> Ints:  # type: ignore[override]
        return self.origin.bend[self.root] if self.has_curves else np.broadcast_to(np.int32(-1), self.n_elements)

    @property
    def box(self) -> Floats:
        """The least and the largest x, and y, of the true domain, or a little more."""
        bends = self.origin.bends
        points = np.concatenate([self.straight, bends.corners[:, 1:].mean(axis=1) + bends.control])
        return np.column_stack([points.min(axis=0), points.max(axis=0)])

    def descends_from(self, coarse: "Mesh") -> bool:
        """By calls of REFINE. Only then do the two agree on `birth`: an overlay refines two meshes, but has one's."""
        return self.lineage[: len(coarse.lineage)] == coarse.lineage and self.origin.is_like(coarse.origin)

    def ancestors(self, coarse: "Mesh") -> Ints:
        """For each element, the element of `coarse` that holds it."""
        found = np.empty(self.n_elements, np.uint32)
        if not (self.origin.is_like(coarse.origin) and _find_ancestors(self.level, self.fork, coarse.level, found)):
            raise InputError("the mesh must be the one on which the data were made, or a refinement of it.")
        return found

    def refines(self, coarse: "Mesh") -> bool:
        found = np.empty(self.n_elements, np.uint32)
        return self.origin.is_like(coarse.origin) and _find_ancestors(self.level, self.fork, coarse.level, found)

    def changes_since(self, coarse: "Mesh") -> tuple[Ints, Bools]:
        """For each element, its ancestor in `coarse`, and whether that has been bisected."""
        ancestors = self.ancestors(coarse)
        return ancestors, self.level != coarse.level.take(ancestors)

    def in_ancestors(self, coarse: "Mesh", elements: Ints, ancestors: Ints, points: Floats) -> Floats:
        """Points (ξ, η) of shape (2, n, q) or (2, q) in some elements, as (ξ, η) in their ancestors in `coarse`."""
        found = np.empty((2, len(elements), points.shape[-1]))
        found[:] = points if points.ndim == 3 else points[:, None]
        _carry(self.geometry, elements, coarse.geometry, ancestors, found)
        return found


@kernel
def _measure(geometry: Geometry, elements: Ints, areas: Floats) -> None:
    """|E| for each of the elements."""
    for i in range(len(elements)):
        areas[i] = triangle(geometry, elements[i]).area


@kernel
def _carry(fine: Geometry, elements: Ints, coarse: Geometry, ancestors: Ints, points: Floats) -> None:
    """In place: from (ξ, η) in an element to (x, y), counted from the ancestor's corner 0, and on to (ξ, η) there."""
    for i in range(len(elements)):
        child, parent = triangle(fine, elements[i]), triangle(coarse, ancestors[i])
        ours, theirs = fine.points[fine.corners[elements[i], 0]], coarse.points[coarse.corners[ancestors[i], 0]]
        shift_x, shift_y = ours[0] - theirs[0], ours[1] - theirs[1]
        scale = 1 / (2 * parent.area)
        for q in range(points.shape[2]):
            xi, eta = points[0, i, q], points[1, i, q]
            x = shift_x + xi * child.x[0] - eta * child.x[2]
            y = shift_y + xi * child.y[0] - eta * child.y[2]
            points[0, i, q] = scale * (y * parent.x[2] - x * parent.y[2])
            points[1, i, q] = scale * (y * parent.x[0] - x * parent.y[0])


@kernel
def _find_ancestors(level: Ints, fork: Ints, coarse_level: Ints, found: Ints) -> bool:
    """Walk both meshes in tree order. An element starts the next ancestor unless it forks off inside the present one.

    False if the mesh is no refinement of the coarse one.
    """
    ancestor, its_level = -1, 0
    for e in range(len(level)):
        ancestor += fork[e] <= its_level
        if ancestor == len(coarse_level):
            return False
        its_level = coarse_level[ancestor]
        if level[e] < its_level:
            return False
        found[e] = ancestor
    return ancestor == len(coarse_level) - 1
