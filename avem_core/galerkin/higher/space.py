"""The unknowns of order k ≥ 2: the values at the nodes, and then k − 1 coefficients of bubbles for each edge.

The inner modes are no unknowns, since each element eliminates its own.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...mesh.field import Field
from ...mesh.mesh import Mesh
from ...mesh.outlines import Outlines, entries_of, find_outlines
from ...problem import Conditions
from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import kernel, kernel_part, kernel_view
from ...support.dense import times
from ...support.polynomials import legendre, values_at
from ...support.quadrature import gauss, lobatto
from ..edge import edge_basis, edge_tables
from ..space import Space
from .reference import reference


class ShortEdges(NamedTuple):
    """A *short* edge is only a part of its side. Its tables depend on just where it lies there, so few are needed.

    Each table has a first axis for these kinds of edge. The other two are given for k = 3.
    """

    kind: Ints  # for each entry of the outlines that has a short edge
    legendre: Floats  # (4, 3): at [j, i], the coefficient of the edge's own ℓ_i in the side's ℓ_j
    at_lobatto: Floats  # (4, 4): the side's basis of ../edge.py, at the edge's Gauss–Lobatto points
    to_gauss: Floats  # (5, 5): from values at the side's Gauss points to their interpolant at the edge's


class Elements(NamedTuple):
    """A space, as kernels see it.

    An element with n nodes has k n *local* unknowns: the values at its nodes, and then the bubbles of each edge.
    """

    order: int
    outlines: Outlines
    short: ShortEdges
    unknown: Ints  # for each local unknown of each element, its number in the space


@kernel_view
def local_unknowns(order: int, start: Ints, unknown: Ints, e: int) -> Ints:
    return unknown[order * start[e] : order * start[e + 1]]


@kernel_part
def first_bubble(k: int, n: int, i: int) -> int:
    """Among the local unknowns of an element with n nodes, the first of its edge i."""
    return n + (k - 1) * i


@kernel_part
def bubble_sign(backward: bool, j: int) -> float:
    """An unknown is the coefficient of b_j along the edge's own direction. An element may run the other way."""
    return -1.0 if backward and j % 2 == 0 else 1.0


class HigherSpace(Space):
    def __init__(self, mesh: Mesh, conditions: Conditions, order: int) -> None:
        self.outlines = o = find_outlines(mesh)
        self.node_counts = np.subtract(o.start[1:], o.start[:-1], dtype=np.int64)  # of each element
        self.most_nodes = int(self.node_counts.max())
        self.elements = Elements(order, o, _short_edges(o, order), np.empty(order * len(o.node), np.uint32))
        _number_unknowns(self.elements, mesh.n_vertices)
        super().__init__(mesh, conditions, order)
        self.natural_side_numbers = o.place[o.on_boundary[~self.is_dirichlet]].astype(np.int64)  # in their elements

    def _on_boundary(self) -> Ints:
        k, o = self.order, self.outlines
        bubbles = (k - 1) * o.edge[o.on_boundary, None] + np.arange(self.mesh.n_vertices, self.mesh.n_vertices + k - 1)
        return np.concatenate([self.mesh.boundary.ends, bubbles], axis=1)

    def fix(self, u: Floats, fixed: Floats) -> None:
        super().fix(u, fixed)
        _fix_bubbles(self.on_dirichlet, fixed, edge_tables(self.order).to_bubbles, u)

    def has_gained_nodes(self, coarse: "HigherSpace", ancestors: Ints) -> Bools:
        return self.node_counts != coarse.node_counts.take(ancestors)

    def prolong(self, coarse: Space, old: Floats, field: Field) -> Floats:
        """An element that has not changed keeps its unknowns, and the others interpolate the old Iu."""
        if coarse is self:
            return old.copy()
        u = super().prolong(coarse, old, field)
        if not isinstance(coarse, HigherSpace) or coarse.order != self.order:
            return u
        mesh, k = self.mesh, self.order
        ancestors, is_changed = mesh.changes_since(coarse.mesh)
        is_changed |= self.has_gained_nodes(coarse, ancestors)
        changed = np.flatnonzero(is_changed)
        points = mesh.in_ancestors(coarse.mesh, changed, ancestors[changed], reference(k).lobatto)
        values = values_at(field.value[ancestors[changed], None], k, points).reshape(-1, 3, k + 1)
        bubbles = times(values - values[:, :, :1], edge_tables(k).to_bubbles)
        _interpolate(self.elements, changed, values, bubbles, mesh.birth >= coarse.mesh.n_vertices, u)
        _copy_unchanged(coarse.elements, old, ancestors, is_changed, self.elements, u)
        return u


def _short_edges(o: Outlines, k: int) -> ShortEdges:
    """Edges come from halving, so the midpoint tells the kind: 1/4 is the first half, and 3/8 the second quarter."""
    entries = np.flatnonzero(o.span < 1)
    middles = o.place[entries] % 1 + o.span[entries] / 2
    distinct = sorted({1 / 4, *middles.tolist()})  # with one kind at least, so that no table is empty
    kind = np.empty(len(o.span), np.uint32)
    kind[entries] = np.searchsorted(distinct, middles)
    return ShortEdges(kind, *_tables_of_kinds(k, tuple(distinct)))


@lru_cache(64)
def _tables_of_kinds(k: int, middles: tuple[float, ...]) -> list[Floats]:
    return [np.array(tables) for tables in zip(*(_tables_of_kind(k, middle) for middle in middles), strict=True)]


@lru_cache(4096)
def _tables_of_kind(k: int, middle: float) -> tuple[Floats, Floats, Floats]:
    """The three tables of ShortEdges, for the edge with this midpoint."""
    _, denominator = middle.as_integer_ratio()
    span = 2 / denominator  # the midpoint is an odd multiple of half the span
    start = middle - span / 2
    t, weights = gauss(k + 2)
    sides_at_gauss = legendre(k + 1, start + span * t)  # the side's ℓ_j, at the edge's Gauss points
    to_legendre = legendre(k + 1, t) * weights  # from values at Gauss points to Legendre coefficients

    in_own_terms = np.einsum("jq,iq->ji", sides_at_gauss[: k + 1], to_legendre[:k])
    at_lobatto = edge_basis(k, start + span * lobatto(k + 1))
    to_gauss = np.einsum("jp,jq->pq", to_legendre, sides_at_gauss)
    return in_own_terms, at_lobatto, to_gauss


@kernel
def _number_unknowns(elements: Elements, n_nodes: int) -> None:
    """A node's unknown has the node's number, and the bubbles of edge i start at n_nodes + (k − 1) i."""
    k, o = elements.order, elements.outlines
    for e in range(len(o.start) - 1):
        first, n = entries_of(o, e)
        unknowns = local_unknowns(k, o.start, elements.unknown, e)
        for i in range(n):
            unknowns[i] = o.node[first + i]
            for j in range(k - 1):
                unknowns[first_bubble(k, n, i) + j] = n_nodes + (k - 1) * o.edge[first + i] + j


@kernel
def _fix_bubbles(unknowns: Ints, fixed: Floats, to_bubbles: Floats, u: Floats) -> None:
    """On each Dirichlet side, interpolate u at its ends, and the fixed values at the points between them."""
    k = len(to_bubbles) - 1
    for side in range(len(unknowns)):
        start, end = u[unknowns[side, 0]], u[unknowns[side, 1]]
        for j in range(k - 1):
            bubble = (end - start) * to_bubbles[k, j]
            for q in range(1, k):
                bubble += (fixed[side, q] - start) * to_bubbles[q, j]
            u[unknowns[side, 2 + j]] = bubble


@kernel
def _interpolate(elements: Elements, chosen: Ints, values: Floats, bubbles: Floats, is_new: Bools, u: Floats) -> None:
    """Set u at the new nodes that are corners, and on whole sides. A short edge is a whole side of a finer element."""
    k, o = elements.order, elements.outlines
    for row, e in enumerate(chosen):
        first, n = entries_of(o, e)
        unknowns = local_unknowns(k, o.start, elements.unknown, e)
        for i in range(n):
            side = int(o.place[first + i])
            if o.place[first + i] == side and is_new[unknowns[i]]:
                u[unknowns[i]] = values[row, side, 0]
            if o.span[first + i] == 1:
                for j in range(1, k):
                    sign = bubble_sign(o.backward[first + i], j)
                    u[unknowns[first_bubble(k, n, i) + j - 1]] = sign * bubbles[row, side, j - 1]


@kernel
def _copy_unchanged(
    coarse: Elements, old: Floats, ancestors: Ints, is_changed: Bools, fine: Elements, u: Floats
) -> None:
    """u = old, on the local unknowns of each element that has not changed."""
    for e in range(len(ancestors)):
        if not is_changed[e]:
            ours = local_unknowns(fine.order, fine.outlines.start, fine.unknown, e)
            theirs = local_unknowns(fine.order, coarse.outlines.start, coarse.unknown, ancestors[e])
            for a in range(len(ours)):
                u[ours[a]] = old[theirs[a]]
