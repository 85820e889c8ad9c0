"""REFINE, and the overlay of two meshes."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..parameters import MAX_ELEMENTS
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError, Stopped, at
from ..support.threads import each, ranges, spread
from .bisection import BISECTIONS, CLOCK, DONE, NO_ROOM, NODES, ROWS, SLIVER, Draft, bisect_marked, global_index
from .mesh import Mesh, Refinement
from .pairs import unmatched

UNBOUNDED = 30_000  # a Λ that no mesh reaches
_UNSET = np.uint32(2**32 - 1)


def REFINE(mesh: Mesh, marked: ArrayLike, Lambda: int = 10, max_elements: int = MAX_ELEMENTS) -> Mesh:
    """A Λ-admissible mesh in which each marked element (indices or a mask) is bisected. `mesh` is not changed."""
    check_mesh(mesh)
    if not (isinstance(Lambda, Real) and Lambda >= 0):
        raise InputError(f"Lambda must be a whole number that is not negative, not {Lambda!r}.")
    elements = as_indices(marked, mesh.n_elements)
    if mesh.global_index > Lambda:
        raise InputError(f"the mesh has global index {mesh.global_index}. Refine it with at least that Lambda.")
    Lambda = int(min(Lambda, UNBOUNDED))
    mesh = _bisected(mesh, elements, Lambda, max_elements)
    while len(mesh.origin.partner) and len(elements := unmatched(mesh)):
        mesh = _bisected(mesh, elements, Lambda, max_elements)
    return mesh


def _bisected(mesh: Mesh, elements: Ints, Lambda: int, max_elements: int) -> Mesh:
    room = 5 * len(elements) + 1024  # for new rows and nodes; if it is too little, all starts again with more
    outcome = NO_ROOM
    stack = np.empty(UNBOUNDED + 2, np.int64)
    while outcome == NO_ROOM:
        draft = _draft(mesh, room)
        chain = np.empty(room, np.int64)
        outcome = bisect_marked(elements, mesh.level, Lambda, draft, chain, stack)
        if mesh.n_elements + draft.tally[BISECTIONS] > max_elements:
            advice = f"Try max_elements: {4 * max_elements}, or a larger tolerance."
            raise Stopped("max_elements", f"the next mesh would pass max_elements = {max_elements}. {advice}")
        room *= 4
    if outcome != DONE:
        raise Stopped(
            "precision",
            f"the elements at {at(*draft.points[draft.corners[outcome, 0]].round(12))} have reached the limit of "
            "floating point. Look there for a jump in the boundary values or singular data, or raise the tolerance.",
        )
    return _in_tree_order(mesh, draft, stack, Refinement(len(elements)))


def overlay(a: Mesh, b: Mesh) -> Mesh:
    """The coarsest mesh that refines both: the union of their trees."""
    check_mesh(a)
    check_mesh(b)
    if not a.origin.is_like(b.origin):
        raise InputError("the two meshes must be refinements of one first mesh.")
    while True:
        too_coarse = np.zeros(a.n_elements, bool)
        _find_coarser(a.level, a.fork, b.level, b.fork, too_coarse)
        if not too_coarse.any():
            return a
        a = REFINE(a, too_coarse, UNBOUNDED, a.n_elements + b.n_elements)


def check_mesh(mesh: object) -> None:
    if not isinstance(mesh, Mesh):
        raise InputError(f"expected a mesh, such as problem.mesh or what REFINE returns, not {type(mesh).__name__}.")


def as_indices(marked: ArrayLike, n: int) -> Ints:
    try:
        marked = np.asarray(marked)
    except ValueError:
        raise InputError("marked must be one flat list of element numbers, or a mask.") from None
    if marked.dtype != bool:
        if marked.size and (marked.dtype.kind not in "iu" or marked.min() < 0 or marked.max() >= n):
            raise InputError(f"marked must hold element numbers from 0 to {n - 1}, or be a mask.")
        if marked.shape == (n,) and n > 2 and marked.max() <= 1:
            raise InputError("marked looks like a mask of zeros and ones. Convert it with .astype(bool).")
        indices, marked = marked.astype(np.int64, copy=False), np.zeros(n, bool)
        marked[indices] = True
    if marked.shape != (n,):
        raise InputError(f"a mask of marked elements must have the shape ({n},), not {marked.shape}.")
    return np.flatnonzero(marked)


def _draft(mesh: Mesh, room: int) -> Draft:
    rows, nodes = len(mesh.corners), mesh.n_vertices
    by_node, by_row = (mesh.straight, mesh.parents, mesh.index), (mesh.corners, mesh.links, mesh.level, mesh.fork)
    copies = [np.empty((nodes + room, *old.shape[1:]), old.dtype) for old in by_node]
    copies += [np.empty((rows + room, *old.shape[1:]), old.dtype) for old in by_row]

    def copy(lo: int, hi: int) -> None:
        for old, new in zip(by_node + by_row, copies, strict=True):
            part = slice(len(old) * lo // rows, len(old) * hi // rows)
            new[part] = old[part]

    each(copy, ranges(rows))
    draft = Draft._make(
        [*copies, np.zeros(rows + room, np.uint32), np.zeros(nodes + room, np.int64), np.array([rows, nodes, 0, 0])]
    )
    draft.level[mesh.n_elements : rows] = SLIVER
    return draft


def _in_tree_order(old: Mesh, d: Draft, stack: Ints, call: Refinement) -> Mesh:
    """Renumber so that neighbours stay close in memory."""
    n, nodes = old.n_elements + int(d.tally[BISECTIONS]), int(d.tally[NODES])
    old_row, new_row = np.empty((2, d.tally[ROWS]), np.uint32)
    old_node, new_node = np.empty(nodes + 1, np.uint32), np.full(nodes, _UNSET)
    rows = _number(old.n_elements, d, old_row, new_row, old_node, new_node, stack)
    points, parents = np.empty((nodes, 2)), np.empty((nodes, 2), np.uint32)
    birth, index = np.empty(nodes, np.uint32), np.empty(nodes, np.int16)
    spread(_gather_nodes, nodes, d, old.birth, old_node, new_node, points, parents, birth, index)
    corners, links = np.empty((rows, 3), np.uint32), np.empty((rows, 3), np.int32)
    level, fork = np.empty((2, rows), np.int16)
    spread(_gather_rows, rows, d, old_row, new_row, new_node, corners, links, level, fork)
    lineage = (*old.lineage, call)
    return Mesh(points, parents, birth, index, corners, links, level[:n], fork[:n], old.origin, lineage)


@kernel
def _number(n_old: int, d: Draft, old_row: Ints, new_row: Ints, old_node: Ints, new_node: Ints, stack: Ints) -> int:
    """Number the elements in tree order, the nodes as these meet them, and then the slivers. Return the rows in all.

    `old_*` gives the draft's number for each new one, and `new_*` the reverse. Each sliver's node gets its exact λ on
    the way, with `stack` as scratch.
    """
    rows = nodes = 0
    for first in range(n_old):
        e = first
        while True:
            old_row[rows], new_row[e] = e, rows
            rows += 1
            for k in range(3):  # no branch here: it could not be predicted
                node = d.corners[e, k]
                known = new_node[node]
                old_node[nodes] = node
                new_node[node] = min(known, nodes)
                nodes += known == _UNSET
            e = d.after[e]
            if e == 0:
                break
    d.tally[CLOCK] += 1
    for e in range(n_old, d.tally[ROWS]):
        if d.level[e] == SLIVER:
            old_row[rows], new_row[e] = e, rows
            rows += 1
            global_index(d.corners[e, 0], d, stack)
    return rows


@kernel
def _gather_nodes(
    lo: int,
    hi: int,
    d: Draft,
    born: Ints,
    old: Ints,
    new: Ints,
    points: Floats,
    parents: Ints,
    birth: Ints,
    index: Ints,
) -> None:
    """Copy the draft's nodes in their new order."""
    for i in range(lo, hi):
        node = old[i]
        for k in range(2):
            points[i, k], parents[i, k] = d.points[node, k], new[d.parents[node, k]]
        birth[i] = born[node] if node < len(born) else node
        index[i] = d.bound[node]


@kernel
def _gather_rows(
    lo: int,
    hi: int,
    d: Draft,
    old: Ints,
    new: Ints,
    new_node: Ints,
    corners: Ints,
    links: Ints,
    level: Ints,
    fork: Ints,
) -> None:
    """Copy the draft's elements and slivers in their new order."""
    for i in range(lo, hi):
        e = old[i]
        level[i], fork[i] = d.level[e], d.fork[e]
        for k in range(3):
            link = d.links[e, k]
            corners[i, k] = new_node[d.corners[e, k]]
            links[i, k] = link if link < 0 else 4 * new[link >> 2] + (link & 3)


@kernel
def _find_coarser(level: Ints, fork: Ints, other_level: Ints, other_fork: Ints, coarser: Ints) -> None:
    """Walk both trees in step, and flag the elements that the other mesh splits."""
    i = j = 0
    while i < len(level):
        common = min(level[i], other_level[j])
        coarser[i] = level[i] < other_level[j]
        i, j = i + 1, j + 1
        while i < len(level) and fork[i] > common:
            i += 1
        while j < len(other_level) and other_fork[j] > common:
            j += 1
