"""Pairs of sides: those of a periodic cell, and the two lips of an inner line. REFINE keeps them matched.

Both run counter-clockwise, so they run against each other: the fraction t of one is the fraction 1 − t of the other.
"""

import numpy as np

from ..support.arrays import Bools, Floats, Ints, sum_by
from ..support.compiled import kernel
from .mesh import Mesh, Sides


def facing(mesh: Mesh, sides: Sides) -> Ints:
    """For each of some sides, among which all paired ones must be, the row of its partner; or its own."""
    rows, (ours, theirs) = np.arange(len(sides.element)), _in_step(mesh, sides)
    rows[ours], rows[theirs] = theirs, ours
    return rows


def unmatched(mesh: Mesh) -> Ints:
    """The elements that have a side whose partner has been cut."""
    sides = mesh.boundary
    (ours, theirs), is_coarser = _in_step(mesh, sides), np.zeros(len(sides.element), bool)
    _find_coarser(ours, theirs, mesh.lengths(sides), is_coarser)
    return np.unique(sides.element[is_coarser])


def _in_step(mesh: Mesh, sides: Sides) -> tuple[Ints, Ints]:
    """The sides on one edge of each pair, from its start to its end, and those on the other, from end to start."""
    if not len(partner := mesh.origin.partner):
        return np.empty((2, 0), np.int64)  # type: ignore[return-value]
    edge, (start, end) = sides.first_edge, mesh.straight[sides.ends.T]
    along = np.column_stack([sum_by(edge, part, 0)[edge] for part in (end - start).T])
    axis = np.arange(len(edge)), np.abs(along).argmax(axis=1)
    place = start[axis] * np.sign(along[axis])  # unlike a fraction, it keeps the digits of the shortest side
    ours, theirs = np.flatnonzero(partner[edge] > edge), np.flatnonzero((partner[edge] >= 0) & (partner[edge] < edge))
    return ours[np.lexsort([place[ours], edge[ours]])], theirs[np.lexsort([-place[theirs], partner[edge[theirs]]])]


@kernel
def _find_coarser(ours: Ints, theirs: Ints, lengths: Floats, is_coarser: Bools) -> None:
    """Walk along both. A side that is longer than the one across faces several, whose lengths add up to its own."""
    i = j = 0
    while i < len(ours):
        here, there = lengths[ours[i]], lengths[theirs[j]]
        is_coarser[ours[i]], is_coarser[theirs[j]] = here > 1.5 * there, there > 1.5 * here
        rest = here - there
        while rest > lengths[theirs[j]] / 2:
            j += 1
            rest -= lengths[theirs[j]]
        if there > here:
            while -rest > lengths[ours[i]] / 2:
                i += 1
                rest += lengths[ours[i]]
        i, j = i + 1, j + 1
