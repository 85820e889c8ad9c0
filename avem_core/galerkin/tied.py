"""What ties do to a discrete problem. All unknowns are u = P x + s, and PᵀBP x = Pᵀ(b − B s)."""

from typing import Any

import numpy as np

from ..mesh.mesh import Mesh
from ..mesh.pairs import facing
from ..support.arrays import Bools, Floats, Ints
from ..ties import Copies, Ties


def copies_of(ties: Ties, mesh: Mesh, on_boundary: Ints, n_unknowns: int) -> Copies:
    """`on_boundary` has the unknowns of each side of the boundary, in the basis of edge.py."""
    master, factor, shift = found = Copies.none(n_unknowns)
    edge, partner = mesh.boundary.first_edge, facing(mesh, mesh.boundary)
    first = np.argsort(mesh.birth)[: len(ties.nodes.master)]  # the first mesh's nodes

    is_copy = (ties.sign[edge] != 0) & (edge[partner] < edge)
    ours, (theirs, signs) = on_boundary[is_copy], turned(on_boundary[partner[is_copy]])
    master[ours], factor[ours] = theirs, ties.sign[edge[is_copy], None] * signs
    shift[ours[:, :2]] = ties.jump[edge[is_copy], None]

    is_floating = ties.conductor[edge] >= 0
    ends, bubbles, like = on_boundary[is_floating, :2], on_boundary[is_floating, 2:], ties.ends[edge[is_floating], :1]
    factor[bubbles] = 0
    for ours, of_first in zip(found, ties.nodes._replace(master=first[ties.nodes.master]), strict=True):
        ours[ends], ours[first] = of_first[like], of_first
    return found


def turned(unknowns: Ints) -> tuple[Ints, Floats]:
    """Those of some sides, and their signs, for the basis that runs the other way."""
    j = np.arange(unknowns.shape[1])
    return unknowns[:, [1, 0, *j[2:]]], np.where((j > 1) & (j % 2 == 1), -1.0, 1.0)


def spreading(copies: Copies, is_free: Bools) -> Any:
    """P: from the free unknowns to all."""
    from scipy.sparse import csr_array

    rows = np.flatnonzero(is_free[copies.master] & (copies.factor != 0))
    columns = (np.cumsum(is_free) - 1)[copies.master[rows]]
    return csr_array((copies.factor[rows], (rows, columns)), (len(is_free), int(is_free.sum())))


def jumps_at_gauss(ours: Ints, theirs: Ints, at_gauss: Floats, n_unknowns: int) -> Any:
    """The matrix that gives [u] at the Gauss points of some sides, from their unknowns and their partners'."""
    from scipy.sparse import csr_array

    values = np.vstack([at_gauss, -at_gauss[:, ::-1]]).T
    columns = np.repeat(np.hstack([ours, theirs]), len(values), axis=0)
    start = np.arange(0, columns.size + 1, columns.shape[1])
    return csr_array((np.tile(values.ravel(), len(ours)), columns.ravel(), start), (len(columns), n_unknowns))
