"""The data as DATA hands them to GALERKIN."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from avem.problems.coefficients import C
from avem.problems.problem import Problem

from ..mesh.mesh import Mesh, Sides
from ..support.arrays import Floats, Ints, take
from ..support.dense import times
from ..support.polynomials import interpolator, lattice, legendre, values_at
from ..support.quadrature import gauss
from .sample import FineSample
from .weights import Weight, least_eigenvalue


class Natural(NamedTuple):
    """The Neumann and Robin sides of a mesh, with their data of degree order − 1."""

    sides: Sides
    length: Floats
    polynomials: Floats  # (2, sides, order): Legendre coefficients of g and α

    @property
    def g(self) -> Floats:
        return self.polynomials[0, :, 0]

    @property
    def alpha(self) -> Floats:
        return self.polynomials[1, :, 0]


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Data of degree order − 1 on each element of `mesh`. They stay frozen on its refinements."""

    problem: Problem
    mesh: Mesh
    order: int
    polynomials: Floats  # (elements, 5, terms): the coefficients of A_xx, A_xy, A_yy, c and f
    errors: Floats  # (elements, 3): ζ of A, c and f, without the boundary's part; with a weight, that of f has c's
    natural: Natural
    sample: FineSample  # shared by the passes of one run
    weight: Weight | None = None  # under rtol, where all errors are in the energy norm

    @property
    def averages(self) -> Floats:
        return self.polynomials[:, :, 0]

    def restricted(self, mesh: Mesh, elements: Ints, ancestors: Ints) -> Floats:
        """The polynomials on some elements of a refinement."""
        polynomials, degree = take(self.polynomials, ancestors), self.order - 1
        finer = (mesh.level[elements] > self.mesh.level[ancestors]).nonzero()[0]
        if degree and finer.size and not self.problem.has_constant_data:
            points = mesh.shares_in(self.mesh, elements[finer], ancestors[finer], lattice(degree))
            varying = take(polynomials, finer)
            means, varying[:, :, 0] = varying[:, :, 0].copy(), 0  # so that constants stay exact
            found = times(values_at(varying, degree, points), interpolator(degree))
            found[:, :, 0] += means
            polynomials[finer] = found
        return polynomials

    def natural_on(self, mesh: Mesh, ancestors: Ints) -> Natural:
        """Each natural side of a refinement inherits the data of the side that holds it."""
        if not len(self.natural.length):
            return self.natural
        sides, n = self.problem.conditions.sides(mesh, dirichlet=False), self.mesh.n_elements
        known = self.natural.sides.first_edge.astype(np.int64) * n + self.natural.sides.element
        order = np.argsort(known)
        source = order[np.searchsorted(known[order], sides.first_edge.astype(np.int64) * n + ancestors[sides.element])]
        polynomials = self.natural.polynomials[:, source]
        if degree := self.order - 1:
            (t, weights), (start, end) = gauss(self.order), self.mesh.points[self.natural.sides.ends[source].T]
            a, b = ((mesh.points[sides.ends.T] - start) * (end - start)).sum(axis=2) / self.natural.length[source] ** 2
            values = np.einsum("fsj,jsq->fsq", polynomials, legendre(degree, a[:, None] + (b - a)[:, None] * t))
            polynomials = np.einsum("fsq,jq->fsj", values, legendre(degree, t) * weights)
        return Natural(sides, mesh.lengths(sides), polynomials)

    @cached_property
    def eigenvalue_range(self) -> tuple[float, float]:
        xx, xy, yy = self.averages[:, :3].T
        largest = (xx + yy) / 2 + np.sqrt(((xx - yy) / 2) ** 2 + xy**2)
        return float(((xx * yy - xy**2) / largest).min()), float(largest.max())

    @cached_property
    def stiffest(self) -> float:
        """A bound on the squared energy of a rounding error of 1 at one node."""
        xx, xy, yy = self.averages[:, :3].T
        least = least_eigenvalue(xx, xy, yy)
        return float(((xx + yy - least) ** 2 / least + self.averages[:, C] * self.mesh.areas).max())

    @cached_property
    def weighing(self) -> Ints:
        """For each element, the element of the weight's mesh that holds it."""
        assert self.weight
        return self.mesh.ancestors(self.weight.field.mesh)

    def values_at(self, elements: Ints, shares: Floats) -> Floats:
        """The five polynomials, of shape (5, n, q), at points of shape (2, n, q) in the elements."""
        if self.order == 1:
            return self.averages[elements].T[:, :, None]
        return values_at(self.polynomials[elements], self.order - 1, shares).swapaxes(0, 1)

    @cached_property
    def largest_reaction(self) -> float:
        """A bound on c h², which weighs like A."""
        c = self.averages[:, C]
        return float(c.max() * self.problem.mesh.areas.max() / 2.0 ** self.mesh.level.min())
