"""Two linear maps on an element's local unknowns: T gives its outer modes, and D what the stabilization measures."""

from typing import NamedTuple

import numpy as np

from ...mesh.outlines import entries_of
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ..stabilization import Forms, columns_of, entry_of
from .reference import count_outer, side_mode
from .space import Elements, HigherSpace, bubble_sign, first_bubble, local_unknowns


class ModeMap(NamedTuple):
    """The matrix T, as a list of the entries that are not zero."""

    mode: Ints
    local: Ints
    factor: Floats


def room_for_map(space: HigherSpace) -> ModeMap:
    n = space.most_nodes * (space.order + 2) ** 2
    return ModeMap(np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n))


@kernel_part
def _append(room: ModeMap, count: int, mode: int, local: int, factor: float) -> int:
    room.mode[count], room.local[count], room.factor[count] = mode, local, factor
    return count + 1


@kernel_part
def mode_map(elements: Elements, e: int, room: ModeMap) -> ModeMap:
    """T for element e, written into the room.

    A side's coefficient of b_j is ∫ v′ ℓ_j. On one of its edges, v′ has the Legendre coefficients v(end) − v(start) and
    then those of the edge's bubbles. So the side's is a sum over its edges, with the side's ℓ_j written in theirs.
    """
    k, o, count = elements.order, elements.outlines, 0
    first, n = entries_of(o, e)
    for i in range(n):
        entry = first + i
        side, bubbles = int(o.place[entry]), first_bubble(k, n, i)
        if o.place[entry] == side:  # a corner
            count = _append(room, count, side, i, 1.0)
        if o.span[entry] == 1:  # the edge's bubbles are the side's
            for j in range(1, k):
                count = _append(room, count, side_mode(k, side, j), bubbles + j - 1, bubble_sign(o.backward[entry], j))
            continue
        legendre = elements.short.legendre[elements.short.kind[entry]]
        for j in range(1, k + 1):
            mode = side_mode(k, side, j)
            count = _append(room, count, mode, i + 1 if i + 1 < n else 0, legendre[j, 0])
            count = _append(room, count, mode, i, -legendre[j, 0])
            for own in range(1, min(j + 1, k)):
                factor = bubble_sign(o.backward[entry], own) * legendre[j, own]
                count = _append(room, count, mode, bubbles + own - 1, factor)
    return ModeMap(room.mode[:count], room.local[:count], room.factor[:count])


@kernel_part
def apply(T: ModeMap, local: Floats, modes: Floats) -> None:
    """modes = T local."""
    for mode in range(len(modes)):
        modes[mode] = 0.0
    for j in range(len(T.factor)):
        modes[T.mode[j]] += T.factor[j] * local[T.local[j]]


@kernel_part
def apply_transposed(T: ModeMap, modes: Floats, local: Floats) -> None:
    """local = Tᵀ modes."""
    for a in range(len(local)):
        local[a] = 0.0
    for j in range(len(T.factor)):
        local[T.local[j]] += T.factor[j] * modes[T.mode[j]]


@kernel_part
def gather(elements: Elements, e: int, u: Floats, local: Floats) -> float:
    """Copy the element's local unknowns, for u less its value at corner 0, and return that value.

    Differences keep their digits on tiny elements.
    """
    unknowns = local_unknowns(elements.order, elements.outlines.start, elements.unknown, e)
    base, n = u[unknowns[0]], entries_of(elements.outlines, e)[1]
    for a in range(len(unknowns)):
        local[a] = u[unknowns[a]] - base if a < n else u[unknowns[a]]
    return base


class Stabilizer(NamedTuple):
    """What S needs beyond the space."""

    at_lobatto: Floats  # the basis of ../edge.py at the Gauss–Lobatto points
    to_projection: Floats  # Πv − Iv, from projection.py; empty if S measures v − Iv
    W: Forms


@kernel_part
def find_defects(
    elements: Elements, e: int, stabilizer: Stabilizer, local: Floats, modes: Floats, defects: Floats
) -> None:
    """defects = D local: v − Iv, or v − Πv, at the Gauss–Lobatto points of each edge but its last. modes = T local."""
    k, o = elements.order, elements.outlines
    first, n = entries_of(o, e)
    for i in range(n):
        entry = first + i
        for q in range(k):
            defect = 0.0  # on a whole side, v is Iv
            if o.span[entry] < 1:
                on_edge = _value_on_edge(k, n, i, o.backward[entry], local, stabilizer.at_lobatto[:, q])
                at_point = elements.short.at_lobatto[elements.short.kind[entry], :, q]
                defect = on_edge - _interpolant_on_side(k, int(o.place[entry]), modes, at_point)
            if len(stabilizer.to_projection):
                for side in range(3):
                    defect -= stabilizer.to_projection[entry, side, q] * modes[side_mode(k, side, k)]
            defects[k * i + q] = defect


@kernel_part
def _value_on_edge(k: int, n: int, i: int, backward: bool, local: Floats, at_point: Floats) -> float:
    """v at a point of edge i, from the values of the edge's basis there."""
    value = local[i] * at_point[0] + local[i + 1 if i + 1 < n else 0] * at_point[1]
    for j in range(1, k):
        value += bubble_sign(backward, j) * local[first_bubble(k, n, i) + j - 1] * at_point[1 + j]
    return value


@kernel_part
def _interpolant_on_side(k: int, side: int, modes: Floats, at_point: Floats) -> float:
    """Iv at a point of a side, from the values of the side's basis there."""
    value = modes[side] * at_point[0] + modes[(side + 1) % 3] * at_point[1]
    for j in range(1, k):
        value += modes[side_mode(k, side, j)] * at_point[1 + j]
    return value


def stabilizations(space: HigherSpace, stabilizer: Stabilizer, u: Floats) -> Floats:
    """S_E(u, u) = (Du)ᵀ W (Du) for each polygon. On a triangle it is zero."""
    polygons, k = space.mesh.polygons.elements, space.order
    local, defects = np.empty((2, k * space.most_nodes))
    sums = np.empty(len(polygons))
    _sum_defects(
        space.elements, polygons, stabilizer, u, room_for_map(space), local, np.empty(count_outer(k)), defects, sums
    )
    return sums


@kernel
def _sum_defects(
    elements: Elements,
    polygons: Ints,
    stabilizer: Stabilizer,
    u: Floats,
    room: ModeMap,
    local: Floats,
    modes: Floats,
    defects: Floats,
    sums: Floats,
) -> None:
    """(Du)ᵀ W (Du) for each polygon. `room`, `local`, `modes` and `defects` are scratch."""
    for p, e in enumerate(polygons):
        gather(elements, e, u, local)
        apply(mode_map(elements, e, room), local, modes)
        find_defects(elements, e, stabilizer, local, modes, defects)
        sums[p], n = 0.0, elements.order * entries_of(elements.outlines, e)[1]
        for q in range(n):
            lo, hi = columns_of(stabilizer.W, q, n)
            for r in range(lo, hi):
                sums[p] += entry_of(stabilizer.W, e, n, q, r) * defects[q] * defects[r]
