"""A space: the unknowns of a mesh and an order, and which of them are fixed, or copies of others."""

from functools import cached_property
from typing import Any

import numpy as np

from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..mesh.outlines import count_edges
from ..problem import Conditions
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .edge import edge_tables
from .tied import copies_of, spreading


class Space:
    """The values at the nodes, hanging or not. At order 1 that is all, and higher/space.py adds the edges' bubbles."""

    def __init__(self, mesh: Mesh, conditions: Conditions, order: int = 1) -> None:
        self.mesh, self.order = mesh, order
        self.n_unknowns = mesh.n_vertices + (order - 1) * count_edges(mesh)
        self.is_dirichlet = conditions.is_dirichlet.take(mesh.boundary.first_edge)  # for each boundary side
        self.on_boundary = on_boundary = self._on_boundary()
        self.on_dirichlet, self.on_natural = on_boundary[self.is_dirichlet], on_boundary[~self.is_dirichlet]
        self.is_free = np.ones(self.n_unknowns, bool)
        self.is_free[self.on_dirichlet] = False
        ties = conditions.ties
        self.copies = copies = copies_of(ties, mesh, on_boundary, self.n_unknowns) if ties else None
        self.is_copy = np.zeros(0, bool)
        if copies:
            self.is_copy = self.is_free & ((copies.master != np.arange(self.n_unknowns)) | (copies.factor == 0))
            self.is_free &= ~self.is_copy
        self.pins = np.empty(0, np.int64)
        if conditions.level:
            pins = np.flatnonzero(np.isin(mesh.birth, conditions.level.pins))
            self.pins = copies.master[pins] if copies else pins
            self.is_free[self.pins] = False

    def _on_boundary(self) -> Ints:
        """For each boundary side, the unknowns that are a function's coefficients there, in the basis of edge.py."""
        return self.mesh.boundary.ends

    def has_dirichlet_sides_of(self, coarse: "Space") -> bool:
        """Whether REFINE has left them as they were, and in their order."""
        ours, theirs = self.on_dirichlet[:, 0], coarse.on_dirichlet[:, 0]
        return len(ours) == len(theirs) and np.array_equal(self.mesh.birth[ours], coarse.mesh.birth[theirs])

    def fix(self, u: Floats, fixed: Floats) -> None:
        """Let u interpolate a load's Dirichlet values."""
        ends = self.on_dirichlet[:, :2]
        u[ends] = joined(ends, fixed[:, :: self.order])

    def tie(self, u: Floats, shift: Floats | None = None) -> None:
        """Let the copies follow their masters."""
        if self.copies:
            master, factor, own_shift = self.copies
            following = factor * u[master] + (own_shift if shift is None else shift)
            u[: self.n_unknowns][self.is_copy] = following[self.is_copy]

    @cached_property
    def P(self) -> Any:
        """From the free unknowns to all, in a space with copies."""
        assert self.copies
        return spreading(self.copies, self.is_free)

    def on_free(self, residual: Floats) -> Floats:
        """Pᵀ residual."""
        return self.P.T @ residual if self.copies else residual[self.is_free]

    def on_natural_sides(self, u: Floats) -> Floats:
        """u at their Gauss points."""
        return np.einsum("sj,jq->sq", u[self.on_natural], edge_tables(self.order).at_gauss)

    def prolong(self, coarse: "Space", old: Floats, field: Field) -> Floats:
        """A guess, from a solution's unknowns and polynomials on a mesh from which REFINE led to this one."""
        mesh, u = self.mesh, np.zeros(self.n_unknowns)
        by_age = np.empty(mesh.n_vertices, np.uint32)
        _inherit_values(old, coarse.mesh.birth, mesh.birth, mesh.parents, by_age, u)
        return u


def joined(ends: Ints, values: Floats) -> Floats:
    """Values at the two ends of some sides. Where two sides meet, both get the mean."""
    return np.bincount(ends.ravel(), values.ravel())[ends] / np.bincount(ends.ravel())[ends]


@kernel
def _inherit_values(old: Floats, old_birth: Ints, birth: Ints, parents: Ints, by_age: Ints, u: Floats) -> None:
    """An old node keeps its value, and a new one takes the mean of its parents'. `by_age` is scratch."""
    for node in range(len(birth)):
        by_age[birth[node]] = node
    for node in range(len(old_birth)):
        u[by_age[old_birth[node]]] = old[node]
    for node in by_age[len(old_birth) :]:
        u[node] = (u[parents[node, 0]] + u[parents[node, 1]]) / 2
