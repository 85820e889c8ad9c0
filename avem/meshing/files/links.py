"""The sides that a file's periodic nodes tie to each other."""

import numpy as np

from avem_core.mesh.curves import edge_keys
from avem_core.mesh.first import counter_clockwise
from avem_core.support.arrays import Floats, Ints

from ..raw import outer_sides
from .refusals import damaged, tied


def periodic_sides(links: list[tuple[int, Ints]], points: Floats, triangles: Ints) -> list[tuple[Ints, Ints]]:
    """For each periodic curve, its sides and their sources. A curve's list of nodes may leave out its ends."""
    if any((pairs < 0).any() for _, pairs in links):
        raise damaged("$Periodic names a node that does not exist")
    if not links:
        return []
    outer, found = outer_sides(counter_clockwise(points, triangles)), []
    ends = np.concatenate([pairs[:0] if dimension else pairs for dimension, pairs in links])
    for pairs in (pairs for dimension, pairs in links if dimension == 1):
        source = np.full(1 + max(triangles.max(), pairs.max(initial=0), ends.max(initial=0)), -1)
        for own in (ends, pairs):
            source[own[:, 0]] = own[:, 1]
        is_own = np.isin(outer, pairs[:, 0])
        is_tied = np.isin(edge_keys(*source[outer].T), edge_keys(*outer.T))
        is_tied &= is_own.all(axis=1) if np.isin(pairs[:, 0], ends).any() else is_own.any(axis=1) | (not len(pairs))
        if np.isin(source[outer[is_tied]] @ [2**32, 1], outer @ [2**32, 1]).any():
            raise tied("a $Periodic that mirrors a side")
        found.append((outer[is_tied], source[outer[is_tied]]))
    if not found or any(dimension > 1 for dimension, _ in links) or not all(len(sides) for sides, _ in found):
        raise tied("a $Periodic that holds more than sides of the boundary")
    return found
