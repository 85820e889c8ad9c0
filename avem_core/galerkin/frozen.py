"""The frozen data on GALERKIN's mesh: each element and side inherits the polynomials of its ancestor in DATA's."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.data import Data
from ..data.pullback import has_constant_data, volume_polynomials
from ..mesh.curves import look_up
from ..mesh.mesh import Mesh, Sides
from ..mesh.pairs import facing
from ..problem import F
from ..support.arrays import Bools, Floats, Ints, length, put, take
from ..support.dense import times
from ..support.polynomials import interpolator, lattice, legendre, values_at
from ..support.quadrature import gauss
from ..support.threads import in_blocks


class Natural(NamedTuple):
    """The natural sides of a mesh, with their data at order + 2 Gauss points."""

    sides: Sides
    weights: Floats  # of the points, times the side's length
    g: Floats
    alpha: Floats  # of Robin sides
    contact: Floats  # α̂ of contacts
    partner: Ints  # as `facing` gives it

    def across(self, values: Floats) -> Floats:
        """Those of each side's partner, at its own points."""
        return values[self.partner, ::-1]

    def inflow(self, g: Floats, u: Floats) -> Floats:
        """A∇u·n, as the conditions give it for the values u."""
        return g - self.alpha * u - self.contact * (u - self.across(u))

    def integral(self, values: Floats) -> Floats:
        """Over each side, from values at the points."""
        return (self.weights * values).sum(axis=1)


class Frozen:
    """Element e lies in `cell[e]` of DATA's mesh, and has the five polynomials `table[row[e]]`.

    At order 1 these are constants, so the table is DATA's own. Otherwise each element has a row, since its polynomials
    are written in its own (ξ, η). Those that an `earlier` mesh has too are copied from there.
    """

    _cell_level: Ints

    def __init__(self, mesh: Mesh, data: Data, earlier: "Frozen | None" = None) -> None:
        self.mesh, self.data = mesh, data
        self.cell = mesh.ancestors(data.mesh)
        self.natural = _on_natural_sides(mesh, data, self.cell)
        self.table, self.row = data.polynomials, self.cell
        # For each element, its ancestor in the earlier mesh, and whether that or its cell has been bisected since.
        self.changes: tuple[Ints, Bools] | None = None
        if data.order > 1:
            self._make_own_table(earlier if earlier and earlier.data.is_like(data) else None)
        self.f = self.polynomials(F)

    def _make_own_table(self, earlier: "Frozen | None") -> None:
        self._cell_level = self.data.mesh.level.take(self.cell)
        self.row = np.arange(self.mesh.n_elements, dtype=np.uint32)
        new: Ints = self.row
        if earlier:
            ancestors, is_new = self.changes = self.mesh.changes_since(earlier.mesh)
            is_new |= self._cell_level != earlier._cell_level.take(ancestors)
            self.table, new = take(earlier.table, ancestors), np.flatnonzero(is_new)
        else:
            self.table = np.empty((len(new), *self.table.shape[1:]))
        in_blocks(lambda block: self._restrict(new[block]), len(new), self.table.shape[2])

    @cached_property
    def volume(self) -> Floats:
        """The weight that makes an integral over the straight mesh a true one, as a polynomial of degree order."""
        return volume_polynomials(self.data.problem, self.mesh, self.data.order)

    @cached_property
    def corner_weights(self) -> Floats | float:
        """Of η²(E), where it estimates the error in energy."""
        return self.data.corners.weights(self.mesh, self.data.mesh)

    @property
    def is_whole_cell(self) -> Bools:
        return np.asarray(self.mesh.level == self.data.mesh.level[self.cell])

    def means(self, elements: Ints | slice) -> Floats:
        """Of the five data, of shape (elements, 5)."""
        return self.table[self.row[elements], :, 0]

    def values_at(self, elements: Ints, points: Floats) -> Floats:
        """The five polynomials at points (ξ, η) in the elements, both of shape (…, elements, q)."""
        return values_at(self.table[self.row[elements]], self.data.order - 1, points)

    def polynomials(self, datum: int) -> Floats:
        """Of one datum, of shape (elements, terms)."""
        return self.table[:, datum, 0].take(self.row)[:, None] if self.data.order == 1 else self.table[:, datum]

    def _restrict(self, elements: Ints) -> None:
        """Evaluate the cell's polynomials on a lattice in the element, and interpolate there."""
        mesh, data, cells = self.mesh, self.data, self.cell[elements]
        polynomials, degree = take(data.polynomials, cells), data.order - 1
        finer = np.flatnonzero(mesh.level[elements] > data.mesh.level[cells])
        if finer.size and not has_constant_data(data.problem):
            points = mesh.in_ancestors(data.mesh, elements[finer], cells[finer], lattice(degree))
            varying = take(polynomials, finer)
            means = varying[:, :, 0].copy()
            varying[:, :, 0] = 0  # so that constants stay exact
            found = times(values_at(varying, degree, points), interpolator(degree)).swapaxes(0, 1)
            found[:, :, 0] += means
            polynomials[finer] = found
        put(self.table, elements, polynomials)


def _on_natural_sides(mesh: Mesh, data: Data, cell: Ints) -> Natural:
    coarse, (t, weights) = data.natural_sides, gauss(data.order + 2)
    if not len(coarse.element):
        none = np.empty((0, len(t)))
        return Natural(coarse, none, none, none, none, coarse.element)
    sides, n = data.problem.conditions.sides(mesh, dirichlet=False), data.mesh.n_elements
    # A side of DATA's mesh is known by its element and by the first mesh's edge that it lies on.
    holder = look_up(
        coarse.first_edge.astype(np.int64) * n + coarse.element,
        sides.first_edge.astype(np.int64) * n + cell[sides.element],
    )
    start, end = data.mesh.straight[coarse.ends[holder].T]
    first, last = ((mesh.straight[sides.ends.T] - start) * (end - start)).sum(axis=2) / length(end - start) ** 2
    on_holder = first[:, None] + (last - first)[:, None] * t
    g, alpha = np.einsum("fsj,jsq->fsq", data.natural_polynomials[:, holder], legendre(data.order - 1, on_holder))
    partner, contact = facing(mesh, sides), alpha * data.problem.conditions.is_contact(sides)[:, None]
    on_both_lips = (contact + contact[partner, ::-1]) / 2
    return Natural(sides, mesh.lengths(sides)[:, None] * weights, g, alpha - contact, on_both_lips, partner)
