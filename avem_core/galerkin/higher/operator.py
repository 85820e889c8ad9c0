"""The discrete problem of order k ≥ 2 on one mesh, with the inner unknowns condensed."""

from functools import cached_property

import numpy as np

from avem.problems.boundary import joined
from avem.problems.coefficients import XX, YY, C

from ...data.frozen import Data
from ...data.weights import stiffness
from ...linalg.sparse import Matrix
from ...mesh.mesh import Mesh
from ...mesh.outlines import Outlines, count_edges, find_outlines
from ...support.arrays import Bools, Floats, Ints, take
from ...support.compiled import kernel
from ...support.dense import times
from ...support.polynomials import terms, values_at
from ...support.quadrature import lobatto
from ...support.threads import block_size, in_blocks
from ..balance import Balance
from ..energy import Energy
from ..linear.operator import prolong_nodes
from . import passes
from .element import find_pieces, record_size
from .estimator import add_jumps, add_outflows
from .matrices import ElementMatrices, fetch
from .projection import projection_less_interpolant
from .records import fresh_records, inherited_records
from .smoother.cycle import TwoLevels
from .tables import tables


class HigherSystem:
    """An element keeps its record from an `earlier` system, unless it, its nodes or its frozen data have changed."""

    matrices: ElementMatrices

    def __init__(
        self, mesh: Mesh, data: Data, gamma: float, by_projection: bool, earlier: "HigherSystem | None"
    ) -> None:
        self.mesh, self.data, self.gamma, self.cell = mesh, data, gamma, mesh.ancestors(data.mesh)
        self.tables, self.natural = tables(data.order), data.natural_on(mesh, self.cell)
        self.outlines: Outlines = earlier.outlines if earlier and earlier.mesh is mesh else find_outlines(mesh)
        k, o = data.order, self.outlines
        to_projection = projection_less_interpolant(mesh, o, self.tables) if by_projection else np.empty((0, 3, k))
        self.pieces = find_pieces(o, k, to_projection)
        self._nodes = np.subtract(o.start[1:], o.start[:-1], dtype=np.int64)
        self._is_dirichlet = data.problem.conditions.is_dirichlet[mesh.boundary.first_edge]
        self._shape = mesh.level.astype(np.int64) << 32 | self._nodes  # any change of an element shows in it
        self._data_level = data.mesh.level.take(self.cell)
        self._form, self._has_records = (data.problem, k, gamma, by_projection, bool(data.weight)), True
        # The first system to follow another takes over its records, and changes them.
        if earlier and earlier._has_records and earlier._form == self._form:
            old, earlier._has_records = mesh.ancestors(earlier.mesh), False
            is_new = (earlier._shape.take(old) != self._shape) | (earlier._data_level.take(old) != self._data_level)
            self.matrices = inherited_records(self.tables, o.start, earlier.matrices, old, is_new)
            new = is_new.nonzero()[0]
        else:
            self.matrices, new, earlier = fresh_records(self.tables, o.start), np.arange(mesh.n_elements), None
        self._dirichlet = self._dirichlet_values(earlier)
        self._elements = passes.Elements(
            self.tables, o, self.pieces, self.matrices, mesh.points, mesh.corners, self._nodes
        )
        self._assemble(new)
        self.load, self._energies = np.zeros((2, mesh.n_vertices + (k - 1) * count_edges(mesh)))
        _number_and_load(o, mesh.n_vertices, self.matrices, self.load, self._energies)

    def _dirichlet_values(self, earlier: "HigherSystem | None") -> tuple[Ints, Floats]:
        """The ends of the Dirichlet sides, and g at their Gauss–Lobatto points. A side that was there keeps its g."""
        mesh, t, values = self.mesh, lobatto(self.data.order + 1), self.data.problem.conditions.values
        sides = mesh.boundary.where(self._is_dirichlet)
        if not earlier:
            return sides.ends, values(mesh, sides, t)[0]
        ours, theirs = mesh.birth.take(sides.ends), earlier.mesh.birth.take(earlier._dirichlet[0])
        starting_at = np.zeros(mesh.n_vertices, np.int64)
        starting_at[theirs[:, 0]] = np.arange(len(theirs))
        row = starting_at.take(ours[:, 0])
        g, new = take(earlier._dirichlet[1], row), (take(theirs, row) != ours).any(axis=1).nonzero()[0]
        if len(new):
            g[new] = values(mesh, sides.where(new), t)[0]
        return sides.ends, g

    def _assemble(self, new: Ints) -> None:
        mesh, t, o, natural = self.mesh, self.tables, self.outlines, self.natural
        side = o.place[o.on_boundary[~self._is_dirichlet]].astype(np.int64)
        sides = passes.NaturalSides(natural.sides.element, side, *self._on_natural * natural.length[:, None])

        def assemble(block: slice) -> None:
            elements = new[block]
            data, gamma = self.data.restricted(mesh, elements, self.cell[elements]), np.full(len(elements), self.gamma)
            if self.data.weight:
                gamma *= stiffness(np.sqrt(mesh.areas_of(elements)) / t.order, *data[:, [XX, YY, C], 0].T)
            passes.assemble(self._elements, elements, data, gamma, sides)

        in_blocks(assemble, len(new), block_size(len(new), t.terms))

    @property
    def matrix(self) -> Matrix:
        return self.matrices.assembled(len(self.load), nodes_alone=False)

    def cycle(self, is_free: Bools) -> TwoLevels:
        return TwoLevels(self.matrices, self._energies, self.outlines, self.tables.spikes, self.mesh.parents, is_free)

    def prolong(self, earlier: "HigherSystem", old_u: Floats, projection: Floats) -> Floats:
        """Edges that were there keep their unknowns, and the others interpolate Iu."""
        if earlier.mesh is self.mesh:
            return old_u.copy()
        mesh, k, u = self.mesh, self.data.order, np.empty(len(self.load))
        u[: mesh.n_vertices] = prolong_nodes(mesh, earlier.mesh, old_u)
        old = mesh.ancestors(earlier.mesh)
        is_same = earlier._shape.take(old) == self._shape
        new = (~is_same).nonzero()[0]
        points = mesh.shares_in(earlier.mesh, new, old[new], self.tables.lobatto)
        values = values_at(projection[old[new], None, 2 * terms(k - 1) :], k, points).reshape(-1, 3, k + 1)
        bubbles = times(values - values[:, :, :1], self.tables.from_lobatto)
        _interpolate(self.outlines, new, values, bubbles, mesh.birth, earlier.mesh.n_vertices, u)
        _copy_unknowns(earlier.matrices, old_u, old, is_same, self.matrices, u)
        return u

    def constrain(self, u: Floats) -> Bools:
        """Interpolate the Dirichlet values at the Gauss–Lobatto points, and tell which unknowns are free."""
        (ends, g), is_free = self._dirichlet, np.ones(len(u), bool)
        u[ends], is_free[ends] = joined(ends, g[:, :: self.data.order]), False
        entries = self.outlines.on_boundary[self._is_dirichlet]
        _fix_bubbles(self.outlines, self.mesh.n_vertices, entries, ends, g, self.tables.from_lobatto, u, is_free)
        return is_free

    def estimate(self, u: Floats, with_energy: bool) -> tuple[Floats, float, Floats, Energy | None]:
        """Gu and Iu, S(u, u), η²(E) and the energy."""
        mesh, t, n, in_energy = self.mesh, self.tables, self.mesh.n_elements, bool(self.data.weight)
        projection, stabilization, eta_squared = np.empty((n, t.polynomials.shape[1])), np.empty(n), np.empty(n)
        outflow, inside = np.empty((n, 3, t.order + 2)), np.empty((n * with_energy, 3))
        given = self._elements, u, in_energy, passes.Estimates(projection, stabilization, outflow, inside, eta_squared)
        floating = self.data.problem.floating
        passes.estimate(*given, project=True, integrate=floating is None)
        if floating is not None:
            self._restore_level(u, projection, floating)
            passes.estimate(*given, project=False, integrate=True)
        if in_energy:
            stabilization *= stiffness(np.sqrt(mesh.areas) / t.order, *self._means.T[[XX, YY, C]])
        on_sides = self._add_jumps(u, outflow, eta_squared)
        energy = Energy(inside, projection[:, 2 * t.terms], self.natural, on_sides) if with_energy else None
        return projection, float(stabilization.sum()), eta_squared, energy

    def _restore_level(self, u: Floats, projection: Floats, floating: Ints) -> None:
        mesh, m, natural = self.mesh, self.tables.terms, self.natural
        data = self.data.restricted(mesh, np.arange(mesh.n_elements), self.cell)
        reaction = mesh.areas * (data[:, C] * projection[:, 2 * m : 3 * m]).sum(axis=1)
        robin = (self._on_natural[1] * self._on_sides(u) * self.tables.side_weights).sum(axis=1)
        Balance(mesh, data[:, :, 0], natural, floating).restore(u, projection[:, 2 * m], reaction, robin)

    def _on_sides(self, u: Floats) -> Floats:
        """u at the Gauss points of the natural sides."""
        k, o, entry = self.data.order, self.outlines, self.outlines.on_boundary[~self._is_dirichlet]
        bubbles = u[self.mesh.n_vertices + (k - 1) * o.edge[entry, None] + np.arange(k - 1)]
        bubbles[o.backward[entry], 1::2] *= -1
        return times(np.hstack([u[self.natural.sides.ends], bubbles]), self.tables.at_gauss)

    def _add_jumps(self, u: Floats, outflow: Floats, eta_squared: Floats) -> Floats:
        """Return u at the Gauss points of the natural sides."""
        mesh, t, o, k, in_energy = self.mesh, self.tables, self.outlines, self.data.order, bool(self.data.weight)
        jump, on_sides = np.zeros((count_edges(mesh), k + 2)), np.empty((0, k + 2))
        add_outflows(o, self.pieces, outflow, jump)
        if len(self.natural.length):
            entry, on_sides = o.on_boundary[~self._is_dirichlet], self._on_sides(u)
            wanted = times(self._on_natural[0] - self._on_natural[1] * on_sides, t.to_legendre.T)
            missed = wanted - outflow[self.natural.sides.element, o.place[entry].astype(np.int64)]
            jump[o.edge[entry]] = 2**0.5 * missed  # a natural side counts whole
        means = self._means if in_energy else np.empty((0, 5))
        add_jumps(o, k, mesh.points, mesh.corners, means, jump, np.zeros(len(jump) * in_energy), eta_squared)
        return on_sides

    @cached_property
    def _on_natural(self) -> Floats:
        """ĝ and α̂ at the Gauss points."""
        if not len(self.natural.length):
            return np.empty((2, 0, self.data.order + 2))
        return times(self.natural.polynomials, self.tables.legendre)

    @cached_property
    def _means(self) -> Floats:
        """Of the frozen data, which end each record."""
        ends = self.matrices.offset + record_size(self.tables, self._nodes)
        return self.matrices.values[ends[:, None] + self.tables.terms * np.arange(-5, 0)]

    def times(self, u: Floats) -> Floats:
        return self.matrices.times(u)


@kernel
def _number_and_load(o: Outlines, n_nodes: int, m: ElementMatrices, load: Floats, energies: Floats) -> None:
    k = m.order
    for e in range(len(m.offset)):
        first, n = np.int64(o.start[e]), np.int64(o.start[e + 1] - o.start[e])
        fetch(m, e + 6, (3 * k) ** 2, 2 * 3 * k)
        for i in range(n):
            m.unknown[k * first + i] = o.node[first + i]
            for j in range(k - 1):
                m.unknown[k * first + n + (k - 1) * i + j] = n_nodes + (k - 1) * o.edge[first + i] + j
        size, at = np.uint64(k * n), np.uint64(m.offset[e] + (k * n) ** 2)
        for a in range(size):
            unknown = m.unknown[np.uint64(k * first) + a]
            load[unknown] += m.values[at + a]
            energies[unknown] += m.values[at + size + a]


@kernel
def _fix_bubbles(
    o: Outlines, n_nodes: int, entries: Ints, ends: Ints, g: Floats, from_lobatto: Floats, u: Floats, is_free: Bools
) -> None:
    """Interpolate u at the ends of these sides, and g between them."""
    k = len(from_lobatto) - 1
    for s, entry in enumerate(entries):
        start, first = u[ends[s, 0]], n_nodes + (k - 1) * o.edge[entry]
        for j in range(k - 1):
            bubble = (u[ends[s, 1]] - start) * from_lobatto[k, j]
            for q in range(1, k):
                bubble += (g[s, q] - start) * from_lobatto[q, j]
            u[first + j], is_free[first + j] = -bubble if o.backward[entry] and j % 2 else bubble, False


@kernel
def _interpolate(
    o: Outlines, elements: Ints, values: Floats, bubbles: Floats, birth: Ints, n_old: int, u: Floats
) -> None:
    """Set the new corners and the whole sides."""
    n_bubbles = bubbles.shape[2]
    for row in range(len(elements)):
        for entry in range(o.start[elements[row]], o.start[elements[row] + 1]):
            side = int(o.place[entry])
            if o.place[entry] == side and birth[o.node[entry]] >= n_old:
                u[o.node[entry]] = values[row, side, 0]
            if o.span[entry] == 1:
                for j in range(n_bubbles):
                    sign = -1 if o.backward[entry] and j % 2 else 1
                    u[len(birth) + n_bubbles * o.edge[entry] + j] = sign * bubbles[row, side, j]


@kernel
def _copy_unknowns(
    old: ElementMatrices, old_u: Floats, source: Ints, is_same: Bools, m: ElementMatrices, u: Floats
) -> None:
    for e in range(len(source)):
        if is_same[e]:
            first, theirs = np.uint64(m.order * m.start[e]), np.uint64(m.order * old.start[source[e]])
            for a in range(np.uint64(m.order * (m.start[e + 1] - m.start[e]))):
                u[m.unknown[first + a]] = old_u[old.unknown[theirs + a]]
