"""What the method asks of a problem: −div(A∇u) + cu = f, with a condition on each boundary side.

On a Dirichlet side, u = g. Any other side is called natural, and has A∇u·n + αu = g: Neumann's condition if α = 0,
and else Robin's. It may also be tied, as ties.py says.
All is given on the true domain: data/pullback.py takes it to the straight mesh.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .mesh.mesh import Mesh, Sides
from .mesh.outlines import count_edges
from .support.arrays import Bools, Floats, Ints, components
from .support.polynomials import terms
from .ties import Ties

XX, XY, YY, C, F = range(5)  # the order of the data everywhere: A_xx, A_xy, A_yy, c and f


# Whether data may do something on a triangle or a segment that samples in and around it do not show. It gets the zones
# or the first mesh's boundary edges, points of shape (2, corners, n) whose hull holds it, and likewise the samples.
MayHide = Callable[[Ints, Floats, Floats], Bools]


class Traits(NamedTuple):
    """What is known of some data beyond their values. It spares work, and guides the search for unseen data."""

    is_constant: bool = False  # on each element or side of the first mesh
    is_opaque: bool = True  # some of them can only be sampled, as a Python function
    may_hide: MayHide | None = None  # None if nothing can be ruled out by bounds, or nothing needs to be
    is_bounded: bool = False
    may_jump: bool = True  # A, inside the elements of the first mesh


class Level(NamedTuple):
    """The mean of u on each *loose* part of the domain: one that is adrift, and on which c and α vanish."""

    mean: float
    is_loose: Bools  # for each number of a part that is adrift
    pins: Ints  # a node of the first mesh in each, which is held while the equations are solved


class Conditions(ABC):
    """The boundary conditions. A problem brings `values`, and may know its `traits`."""

    level: Level | None = None

    def __init__(self, first_mesh: Mesh, is_dirichlet: Bools, ties: Ties | None = None) -> None:
        self._first_mesh, self.ties = first_mesh, ties
        self.is_dirichlet = is_dirichlet  # for each boundary edge of the first mesh
        ends = self.sides(first_mesh, dirichlet=True).ends
        is_bound = np.zeros(first_mesh.n_vertices, bool)
        is_bound[ends] = True
        self._lost = is_dirichlet.astype(float)  # for each edge, the share of a side's unknowns that is not free
        if ties:
            is_bound |= (ties.nodes.master != np.arange(len(is_bound))) | (ties.nodes.factor == 0)
            self._lost += np.abs(ties.sign) / 2 + (ties.conductor >= 0)
        self._extra_nodes = int(is_bound.sum() - self._lost.sum())  # a bisection adds one node and one side

    @abstractmethod
    def values(self, mesh: Mesh, sides: Sides, t: Floats) -> Floats:
        """g and α at the fractions t along the sides, of shape (2, sides, q). t has the shape (q,) or (sides, q)."""

    @property
    def traits(self) -> Traits:
        return Traits()

    @property
    def as_given(self) -> "Conditions":
        """Before any jump of the Dirichlet values was spread out."""
        return self

    def sides(self, mesh: Mesh, dirichlet: bool) -> Sides:
        """The Dirichlet sides of a mesh, or the natural ones."""
        return mesh.boundary.where(self.is_dirichlet[mesh.boundary.first_edge] == dirichlet)

    def is_contact(self, sides: Sides) -> Bools:
        """Whether their α weighs the jump of u, and so does not hold u itself."""
        return self.ties.is_contact[sides.first_edge] if self.ties else np.zeros(len(sides.element), bool)

    def count_unknowns(self, mesh: Mesh, order: int) -> int:
        """Those of the nodes, of the edges and inside the elements, without Dirichlet values and copies."""
        fixed = int(self._lost.take(mesh.boundary.first_edge).sum())
        of_nodes = mesh.n_vertices - fixed - self._extra_nodes
        of_edges = (order - 1) * (count_edges(mesh) - fixed)
        return of_nodes + of_edges + terms(order - 3) * mesh.n_elements

    @cached_property
    def adrift(self) -> Ints | None:
        """A connected part of the domain is *adrift* if it has no Dirichlet node. None if no part is.

        Else, for each element of the first mesh, the number of its part that is adrift, counted from 1, or 0.
        """
        if self.is_dirichlet.all():
            return None
        mesh, held = self._first_mesh, [self.sides(self._first_mesh, dirichlet=True).ends]
        links = [(mesh.triangles[:, :2].ravel(), mesh.triangles[:, 1:].ravel())]
        if ties := self.ties:
            links += [(np.arange(mesh.n_vertices), ties.nodes.master), (ties.ends.ravel(), ties.facing.ravel())]
            held.append(ties.ends[ties.sign < 0])  # no constant changes its sign
        part = components(mesh.n_vertices, *np.hstack(links))
        is_adrift = ~np.isin(np.arange(part.max() + 1), part[np.concatenate(held)])
        return (np.cumsum(is_adrift) * is_adrift)[part[mesh.triangles[:, 0]]] if is_adrift.any() else None


class Problem(Protocol):
    """`avem.Problem` makes one from a user's keys, and `PlainProblem` from arrays and functions."""

    mesh: Mesh  # the first one
    is_axial: bool  # whether it is that of a body of revolution about the y axis
    traits: Traits  # of A, c and f

    @property
    def conditions(self) -> Conditions: ...

    def data_at(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        """The five data along a new first axis. x and y have a row for each element, and `zone` has its zone."""
