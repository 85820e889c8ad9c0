"""Conditions that tie u on a natural side to its values elsewhere.

joined       u here = sign × u on the partner + jump, and what leaves one side enters the other
conductor    u is one unknown number on all its sides. Its given flux is spread over them, as their g
contact      A∇u·n + α (u − u on the partner) = 0
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .mesh.mesh import Mesh
from .mesh.pairs import facing
from .support.arrays import Bools, Floats, Ints
from .support.errors import InputError, at


class Copies(NamedTuple):
    """Unknown i is factor[i] × unknown master[i] + shift[i]. A master is its own."""

    master: Ints
    factor: Floats
    shift: Floats

    @classmethod
    def none(cls, n: int) -> "Copies":
        return cls(np.arange(n), np.ones(n), np.zeros(n))


class Ties:
    """The arrays go by the first mesh's boundary edges. `sign` is 0 where a side is not joined, and `conductor` −1."""

    def __init__(
        self, mesh: Mesh, is_dirichlet: Bools, sign: Floats, jump: Floats, conductor: Ints, is_contact: Bools
    ) -> None:
        self.sign, self.jump, self.conductor, self.is_contact = sign, jump, conductor, is_contact
        sides = mesh.boundary.where(mesh.boundary.row_of_edge)
        self.ends, self.facing = sides.ends, sides.ends[facing(mesh, sides), ::-1]  # and the nodes across from these
        self.nodes = self._among_nodes(mesh, np.unique(self.ends[is_dirichlet]))

    @property
    def is_held(self) -> Bools:
        """Whether the flux through an edge follows from the equations of its nodes, as on a Dirichlet side."""
        return (self.sign != 0) | (self.conductor >= 0)

    def _among_nodes(self, mesh: Mesh, fixed: Ints) -> Copies:
        """Those of the first mesh, where more than two can be tied, as in a cell's corners."""
        links: dict[int, list[tuple[int, float, float]]] = defaultdict(list)  # u(other) = sign × u(node) + jump
        for edge in np.flatnonzero(self.sign):
            for here, there in zip(self.ends[edge].tolist(), self.facing[edge].tolist(), strict=True):
                links[there].append((here, self.sign[edge], self.jump[edge]))
        for a, b in self.ends[self.conductor >= 0].tolist():
            links[a].append((b, 1, 0))
            links[b].append((a, 1, 0))
        masters = _copies(mesh, links, fixed, np.abs(self.jump).max()).master
        for number in range(self.conductor.max() + 1):  # a wire joins its pieces, unless periodic sides have done so
            nodes = self.ends[self.conductor == number, 0]
            first, *others = nodes[np.unique(masters[nodes], return_index=True)[1]].tolist()
            links[first] += [(other, 1, 0) for other in others]
            for other in others:
                links[other].append((first, 1, 0))
        return _copies(mesh, links, fixed, np.abs(self.jump).max())


def _copies(mesh: Mesh, links: dict[int, list[tuple[int, float, float]]], fixed: Ints, scale: float) -> Copies:
    """Walk each connected set of nodes from its master, which is a Dirichlet node if it has one."""
    master, factor, shift = found = Copies.none(mesh.n_vertices)
    seen: set[int] = set()
    for root in [*sorted(links.keys() & fixed.tolist()), *links]:
        if root in seen:
            continue
        members, value = [root], None
        seen.add(root)
        for node in members:
            for other, sign, jump in links[node]:
                wanted = sign * factor[node], sign * shift[node] + jump
                if other not in seen:
                    seen.add(other)
                    members.append(other)
                    master[other], (factor[other], shift[other]) = root, wanted
                elif wanted[0] != factor[other]:  # as in the tip of a sector, where u = −u
                    value = (wanted[1] - shift[other]) / (2 * factor[other])
                elif abs(wanted[1] - shift[other]) > 1e-12 * scale:
                    raise InputError(
                        f"u would have to differ from itself at {at(*mesh.points[other])}, where tied sides meet. "
                        "Change their `jump`, or cut that point out of the domain."
                    )
        if value is not None:
            shift[members] += factor[members] * value
            factor[members] = 0
    return found
