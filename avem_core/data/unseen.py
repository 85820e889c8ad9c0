"""Look for data that the quadrature points miss, before DATA ends.

There are two ways. If a problem can bound its data on a triangle (see `may_hide` in problem.py), the elements are
*searched*: split until the bounds show that nothing hides. Data that can only be evaluated, and all data of the paper's
own method, are *sampled* at many more points. Either way the result is the same errors as ESTIMATE_DATA's, by a better
rule. An element is *open* while it is still to be searched.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, take
from ..support.errors import at
from ..support.polynomials import from_reference
from ..support.quadrature import centroids, gauss
from ..support.threads import in_blocks
from .data import Data, Findings
from .estimate import dirichlet_errors, element_errors, natural_errors
from .pullback import data_at
from .search import pieces_of_elements, pieces_of_sides
from .tails import find_tails
from .zeta import OF_F, Zeta

BOUNDARY_SAMPLES = 2**13
MARGIN = 2  # seven interior points see only 70% of a linear function's largest deviation
ON_PIECES = centroids(4)


class Probe(NamedTuple):
    data: Data  # the same, with the new findings, and with a norm that has grown by them
    zetas: list[Zeta]  # by the sample; by the search, if something could hide; and of the tails, if there are any
    location: str  # of the piece with the largest error
    skipped: str  # where the search ran out of its budget


class _Searched(NamedTuple):
    """For each piece that the search ended with."""

    owner: Ints
    errors: Floats
    point: Floats  # for a message
    is_skipped: Bools


def cross_check(data: Data, eps: float) -> tuple[Data, Zeta | None]:
    """Look more closely, before a ζ ≤ eps is believed. If it was wrong, return the errors to mark by."""
    found = probe(data)
    return found.data, find_unseen(found, eps)


def find_unseen(found: Probe, delta: float) -> Zeta | None:
    """The errors to mark by, if the probe's are clearly past DATA's tolerance.

    They are scaled so that MARK_DATA, whose threshold is delta / 3, takes just the elements that are clearly past it.
    """
    for zeta in found.zetas:
        if found.data.norm.is_far_past(zeta, MARGIN * delta):
            return replace(zeta, A=zeta.A / (3 * MARGIN), c=zeta.c / (3 * MARGIN), f=zeta.f / (3 * MARGIN))
    return None


def probe(data: Data, afresh: bool = False) -> Probe:
    """Measure the data errors again. `afresh` searches all elements that are not clear, and not just the new ones."""
    norm = data.norm
    findings, is_new = _inherited(data)
    sampled = _sample(data, findings, is_new)
    suspects = np.flatnonzero(is_new & (~findings.is_clear | findings.tails.any(axis=1)))
    findings.tails[suspects] = find_tails(data, suspects)
    location, skipped = _search(data, findings, (is_new | afresh) & ~findings.is_clear)
    zetas: list[Zeta] = []
    for errors in [*norm.of_tails(findings.tails), *[findings.searched] * (not findings.is_clear.all()), sampled]:
        zetas.insert(0, norm.zeta(errors))
        norm = norm.grown(zetas[0])
    return Probe(replace(data, norm=norm, findings=findings), zetas, location, skipped)


def _inherited(data: Data) -> tuple[Findings, Bools]:
    """New findings with what still holds of the earlier ones, and the elements whose errors must be found again."""
    mesh, n = data.mesh, data.mesh.n_elements
    if not data.findings:
        sampled, on_dirichlet, searched = np.zeros((3, n, 3))
        return Findings(mesh, sampled, on_dirichlet, searched, np.zeros((n, 2)), np.zeros(n, bool)), np.ones(n, bool)
    ancestors, is_new = mesh.changes_since(data.findings.mesh)
    is_new |= data.norm.solution is not None  # then the errors change with each solution
    findings = Findings._make([mesh, *(take(table, ancestors) for table in data.findings[1:])])
    for errors in (findings.sampled, findings.on_dirichlet, findings.searched):
        errors[is_new] = 0
    return findings, is_new


def _sample(data: Data, findings: Findings, is_new: Bools) -> Floats:
    """Fill in the first two tables of the findings, and return the errors on the whole sample."""
    is_papers = data.order == 1 and data.norm.solution is None
    if is_papers or data.problem.traits.is_opaque:
        _sample_elements(data, is_new, findings.sampled)
    errors = findings.sampled.copy()
    if not data.problem.conditions.traits.is_constant:
        if is_papers:  # there all sides are sampled anew each time; doing less would change which are refined
            findings.on_dirichlet[:] = 0
        _sample_sides(data, is_new | is_papers, findings.on_dirichlet, errors)
    return errors


def _sample_elements(data: Data, is_new: Bools, errors: Floats) -> None:
    """An element that is finer than the sample gets no errors."""
    mesh, sample = data.mesh, data.sample
    owners = np.flatnonzero(mesh.fork <= sample.depth)  # the elements at which a point of the sample starts
    depth = sample.depth - mesh.level[owners].astype(np.int64)
    count = 2 ** np.maximum(depth, 0)
    start = np.cumsum(count) - count
    for below in np.unique(depth[is_new[owners] & (depth >= 0)]).tolist():
        chosen = is_new[owners] & (depth == below)
        points, weights = centroids(below)
        values = sample.values.reshape(5, -1, len(weights)).take(start[chosen] // len(weights), axis=1)
        errors[owners[chosen]] = element_errors(data, owners[chosen], points, weights, values)


def _sample_sides(data: Data, is_new: Bools, on_dirichlet: Floats, errors: Floats) -> None:
    """At irrational places along each side, where no wave that fits the mesh can vanish throughout."""
    norm, natural = data.norm, data.natural_sides
    count = max(4, BOUNDARY_SAMPLES // len(data.mesh.boundary.element))
    t, weights = (np.arange(count) + (3 - 5**0.5) / 2) / count, np.full(count, 1 / count)
    sides = data.problem.conditions.sides(data.mesh, dirichlet=True)
    sides = sides.where(is_new[sides.element])
    norm.add_up(on_dirichlet, sides.element, dirichlet_errors(data, sides, t, weights))
    norm.add_up(errors, natural.element, natural_errors(data, np.arange(len(natural.element)), t, weights))
    elements = np.flatnonzero(on_dirichlet[:, OF_F] > 0)
    norm.add_up(errors, elements, on_dirichlet[elements])


def _search(data: Data, findings: Findings, is_open: Bools) -> tuple[str, str]:
    """Fill in the rest of the findings for the open elements. Return the two locations of a Probe."""
    findings.searched[is_open] = 0
    findings.is_clear[is_open] = True
    parts = [*_search_elements(data, is_open), *_search_sides(data, is_open)] if is_open.any() else []
    if not any(len(part.owner) for part in parts):
        return "", ""
    owner, errors, spots, is_skipped = map(np.concatenate, zip(*parts, strict=True))
    data.norm.add_up(findings.searched, owner, errors)
    findings.is_clear[owner] = False
    return at(*spots[errors.max(axis=1).argmax()]), at(*spots[is_skipped.argmax()]) if is_skipped.any() else ""


def _search_elements(data: Data, is_open: Bools) -> Iterator[_Searched]:
    if not data.problem.traits.may_hide:
        return
    mesh, elements = data.mesh, np.flatnonzero(is_open)
    pieces = pieces_of_elements(data.problem, mesh, elements)
    owner = elements[pieces.owner]
    errors, spots = np.empty((len(owner), 3)), np.empty((len(owner), 2))
    barycentric = np.vstack([1 - ON_PIECES.coordinates.sum(axis=0), ON_PIECES.coordinates])

    def judge(block: slice) -> None:
        reference = np.einsum("iq,eia->aeq", barycentric, pieces.corners[block, :, 1:])
        points = from_reference(mesh.vertices(owner[block]), reference)
        values = data_at(data.problem, mesh, owner[block], points)
        weights = pieces.share[block, None] * ON_PIECES.weights
        errors[block] = element_errors(data, owner[block], reference, weights, values)
        oddest = np.abs(values - np.median(values, axis=2, keepdims=True)).sum(axis=0).argmax(axis=1)
        spots[block] = mesh.image(owner[block], points[:, np.arange(len(oddest)), oddest, None]).points[:, :, 0].T

    in_blocks(judge, len(owner), len(ON_PIECES.weights))
    yield _Searched(owner, errors, spots, pieces.is_skipped)


def _search_sides(data: Data, is_open: Bools) -> Iterator[_Searched]:
    mesh, conditions, (t, weights) = data.mesh, data.problem.conditions, gauss(8)
    if not conditions.traits.may_hide:
        return
    for is_dirichlet in (False, True):
        sides = conditions.sides(mesh, is_dirichlet)
        if not (rows := np.flatnonzero(is_open[sides.element])).size:
            continue
        pieces = pieces_of_sides(data.problem, mesh, sides.where(rows))
        rows = rows[pieces.owner]
        start, end = pieces.corners[:, :, 1:].swapaxes(0, 1)
        rule = start + (end - start) * t, pieces.share[:, None] * weights
        errors = dirichlet_errors(data, sides.where(rows), *rule) if is_dirichlet else natural_errors(data, rows, *rule)
        middles = mesh.points_on(sides.where(rows), (start + end) / 2)[:, :, 0].T
        yield _Searched(sides.element[rows], errors, middles, pieces.is_skipped)
