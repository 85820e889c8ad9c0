"""A space: the unknowns of a mesh and an order, and which of them are fixed."""

from typing import NamedTuple

import numpy as np

from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..mesh.outlines import count_edges
from ..problem import Conditions
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .edge import edge_tables


class Trace(NamedTuple):
    """On some boundary sides, a function's coefficients in the basis of edge.py are `signs` times these `unknowns`."""

    unknowns: Ints
    signs: Floats


class Space:
    """The values at the nodes, hanging or not. At order 1 that is all, and higher/space.py adds the edges' bubbles."""

    def __init__(self, mesh: Mesh, conditions: Conditions, order: int = 1) -> None:
        self.mesh, self.order = mesh, order
        self.n_unknowns = mesh.n_vertices + (order - 1) * count_edges(mesh)
        is_dirichlet = conditions.is_dirichlet[mesh.boundary.first_edge]
        unknowns, signs = self._trace()
        self.on_dirichlet = Trace(unknowns[is_dirichlet], signs[is_dirichlet])
        self.on_natural = Trace(unknowns[~is_dirichlet], signs[~is_dirichlet])
        self.is_free = np.ones(self.n_unknowns, bool)
        self.is_free[self.on_dirichlet.unknowns] = False

    def _trace(self) -> Trace:
        """On all sides of mesh.boundary."""
        ends = self.mesh.boundary.ends
        return Trace(ends, np.ones(ends.shape))

    def fix(self, u: Floats, fixed: Floats) -> None:
        """Let u interpolate a load's Dirichlet values."""
        unknowns, signs = self.on_dirichlet
        at_ends = joined(unknowns[:, :2], fixed[:, [0, -1]])
        values = np.hstack([at_ends[:, :1], fixed[:, 1:-1], at_ends[:, 1:]])
        bubbles = np.einsum("sq,qj->sj", values - values[:, :1], edge_tables(self.order).to_bubbles)
        u[unknowns] = signs * np.hstack([at_ends, bubbles])

    def on_natural_sides(self, u: Floats) -> Floats:
        """u at their Gauss points."""
        unknowns, signs = self.on_natural
        return np.einsum("sj,jq->sq", signs * u[unknowns], edge_tables(self.order).at_gauss)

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
