"""Newest-vertex bisection and CREATE_ADMISSIBLE_CHAIN, in place on a mesh with room to grow."""

from typing import NamedTuple

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel, kernel_part

SLIVER, GONE = -1, -2  # levels of rows that are not elements
DONE, NO_ROOM = -1, -2  # outcomes; any other is an element that is too small to bisect
ROWS, NODES, BISECTIONS, CLOCK = range(4)

SHORTEST_RELATIVE = 2.0**-45  # of the coordinates: the midpoint keeps about seven bits
SHORTEST = 1e-40  # near the origin: the powers of lengths in f, η and the error must not underflow


class Draft(NamedTuple):
    """A Mesh's arrays while it is refined. New rows and nodes go at the end."""

    points: Floats
    parents: Ints
    bound: Ints  # at least λ, which only falls, and zero exactly at proper nodes
    corners: Ints
    links: Ints
    level: Ints
    fork: Ints
    after: Ints  # the next descendant, in tree order, of the same old element; or 0
    seen: Ints  # the CLOCK at which a node's bound was last made exact
    tally: Ints  # by ROWS, NODES, BISECTIONS and CLOCK


@kernel_part
def global_index(node: int, d: Draft, stack: Ints) -> int:
    """λ = 0 at a proper node, and 1 + the larger λ of its two parents at a hanging one.

    `stack` is scratch for the nodes whose parents are still to be visited.
    """
    now = d.tally[CLOCK]
    stack[0], depth = node, 1
    while depth:
        m = stack[depth - 1]
        a, b = d.parents[m, 0], d.parents[m, 1]
        if d.bound[m] == 0 or d.seen[m] == now:
            depth -= 1
        elif d.bound[a] and d.seen[a] != now:
            stack[depth], depth = a, depth + 1
        elif d.bound[b] and d.seen[b] != now:
            stack[depth], depth = b, depth + 1
        else:
            d.bound[m], d.seen[m] = 1 + max(d.bound[a], d.bound[b]), now
    return d.bound[node]


@kernel_part
def _has_midpoint(link: int, level: Ints) -> bool:
    """Whether a side is split on its other face: then it is linked to the long side of a sliver."""
    return link & 3 == 0 and level[link >> 2] == SLIVER


@kernel_part
def _is_free(e: int, Lambda: int, d: Draft, stack: Ints) -> bool:
    """Whether bisecting e alone keeps the mesh Λ-admissible."""
    link = d.links[e, 0]
    if link < 0 or _has_midpoint(link, d.level):
        return True
    d.tally[CLOCK] += 1
    for k in range(1, 3):
        end = d.corners[e, k]
        if d.bound[end] >= Lambda and global_index(end, d, stack) >= Lambda:
            return False
    return True


@kernel_part
def _is_too_small(e: int, d: Draft) -> bool:
    a, b = d.corners[e, 1], d.corners[e, 2]
    size = max(abs(d.points[a, 0] - d.points[b, 0]), abs(d.points[a, 1] - d.points[b, 1]))
    return size < max(SHORTEST, SHORTEST_RELATIVE * max(abs(d.points[a, 0]), abs(d.points[a, 1])))


@kernel_part
def _join(links: Ints, side: int, link: int) -> None:
    """Link two sides to each other. Both are given as 4 × row + side."""
    links[side >> 2, side & 3] = link
    if link >= 0:
        links[link >> 2, link & 3] = side


@kernel_part
def _bisect(e: int, d: Draft) -> int:
    """Split (v, a, b) at the midpoint m of (a, b): row e becomes (m, v, a). Return the new row, (m, b, v)."""
    corners, links = d.corners, d.links
    v, a, b = corners[e, 0], corners[e, 1], corners[e, 2]
    across, beside_b, beside_a = links[e, 0], links[e, 1], links[e, 2]
    sibling = d.tally[ROWS]
    d.tally[ROWS] += 1
    d.tally[BISECTIONS] += 1
    half_a = half_b = across
    if across >= 0 and _has_midpoint(across, d.level):  # m hangs here, and becomes proper
        sliver = across >> 2
        m, half_a, half_b = corners[sliver, 0], links[sliver, 1], links[sliver, 2]
        d.level[sliver], d.bound[m] = GONE, 0
    else:
        m = d.tally[NODES]
        d.tally[NODES] += 1
        d.parents[m, 0], d.parents[m, 1], d.bound[m] = a, b, 0
        d.points[m, 0] = 0.5 * (d.points[a, 0] + d.points[b, 0])
        d.points[m, 1] = 0.5 * (d.points[a, 1] + d.points[b, 1])
        if across >= 0:  # m hangs on the neighbour
            sliver = d.tally[ROWS]
            d.tally[ROWS] += 1
            corners[sliver, 0], corners[sliver, 1], corners[sliver, 2] = m, a, b
            d.level[sliver], d.bound[m] = SLIVER, 1 + max(d.bound[a], d.bound[b])
            _join(links, 4 * sliver, across)
            half_a, half_b = 4 * sliver + 2, 4 * sliver + 1
    corners[e, 0], corners[e, 1], corners[e, 2] = m, v, a
    corners[sibling, 0], corners[sibling, 1], corners[sibling, 2] = m, b, v
    _join(links, 4 * e, beside_a)
    _join(links, 4 * sibling, beside_b)
    _join(links, 4 * e + 1, half_a)
    _join(links, 4 * sibling + 2, half_b)
    _join(links, 4 * e + 2, 4 * sibling + 1)
    d.level[e] += 1
    d.level[sibling] = d.fork[sibling] = d.level[e]
    d.after[sibling], d.after[e] = d.after[e], sibling
    return sibling


@kernel_part
def create_admissible_chain(marked: int, Lambda: int, d: Draft, chain: Ints, stack: Ints) -> int:
    """Bisect `marked` once, after the elements that must go first for the mesh to stay Λ-admissible.

    `chain` is scratch for these: each is 4 × the element + its side that faces the one before. Side 0 is the one that
    it would cut, so the two are compatible. `stack` is scratch for `global_index`.
    """
    chain[0] = 4 * marked
    length, e = 1, marked
    while not _is_free(e, Lambda, d, stack):
        facing = d.links[e, 0]
        while d.level[facing >> 2] == SLIVER:
            facing = d.links[facing >> 2, 0]
        chain[length] = facing
        length += 1
        e = facing >> 2
        if facing & 3 == 0:
            break
        if length == len(chain):
            return NO_ROOM
    if d.tally[ROWS] + 4 * length > len(d.level) or d.tally[NODES] + 2 * length > len(d.bound):
        return NO_ROOM
    for k in range(length - 1, -1, -1):
        e, side = chain[k] >> 2, chain[k] & 3
        for _ in range(2 if side else 1):  # the second cut is of the child that faces the chain
            if _is_too_small(e, d):
                return e
            sibling = _bisect(e, d)
            e = sibling if side == 1 else e
    return DONE


@kernel
def bisect_marked(marked: Ints, old_level: Ints, Lambda: int, d: Draft, chain: Ints, stack: Ints) -> int:
    """The paper's REFINE: a chain for each marked element that no earlier chain has bisected."""
    for e in marked:
        if d.level[e] == old_level[e]:  # still a leaf
            outcome = create_admissible_chain(e, Lambda, d, chain, stack)
            if outcome != DONE:
                return outcome
    return DONE
