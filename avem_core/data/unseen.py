"""Look for data that the quadrature points miss.

Expressions are searched with interval bounds. Callables, and all data of the paper's own method, get a fixed and much
finer sample. Either way the result is the same errors as ESTIMATE_DATA's, by a better rule.
"""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from avem.problems.coefficients import XX, XY, YY, C, F

from ..support.arrays import Bools, Floats, Ints
from ..support.errors import at
from ..support.polynomials import basis
from ..support.quadrature import centroids, gauss
from ..support.threads import block_size, in_blocks
from .estimate import EnergyZeta, Zeta, add_up, as_zeta, deviations, energy_errors, side_errors
from .frozen import Data
from .search import SEGMENT, TRIANGLE, split

BOUNDARY_SAMPLES = 2**13
MARGIN = 2  # seven interior points see only 70% of a linear function's largest deviation
ON_PIECES = centroids(4)
SAMPLED, DIRICHLET, SEARCHED, IS_CLEAR = slice(3), slice(3, 6), slice(6, 9), 9  # what is kept of each element


class Probe(NamedTuple):
    sampled: Zeta
    searched: Zeta | None = None  # None if nothing could hide
    place: str = ""  # of the piece with the largest error
    skipped: str = ""  # a place where the search ran out of its budget


def find_unseen(found: Probe, delta: float) -> tuple[Zeta, str] | None:
    """The errors to mark by, if one of them is clearly past DATA's tolerance, and where the search found them."""
    for zeta in filter(None, found[:2]):
        # A relative error is at most 1, which is past any tolerance.
        if zeta.total > min(MARGIN * delta, 0.9) if isinstance(zeta, EnergyZeta) else max(zeta.norms) > MARGIN * delta:
            return type(zeta)(*(part / (3 * MARGIN) for part in zeta)), found.place
    return None


def probe(data: Data, afresh: bool = False) -> Probe:
    """An element's errors are kept until it is refined. One that hides nothing is clear, and so are its descendants."""
    mesh, sample = data.mesh, data.sample
    kept, is_new = np.zeros((mesh.n_elements, 1 + IS_CLEAR)), np.ones(mesh.n_elements, bool)
    if sample.last:
        new, (kept,) = mesh.inherit(*sample.last)
        if not data.weight:  # with one, the errors change with the solution
            is_new[:], is_new[new] = False, True
    sample.last, is_papers = (mesh, kept), data.order == 1 and not data.weight
    kept[is_new, :IS_CLEAR], is_open = 0, (is_new | afresh) & (kept[:, IS_CLEAR] == 0)
    if is_papers or data.problem.data_at.unchecked.has_call:
        _sample_elements(data, is_new, kept[:, SAMPLED])
    if is_papers:  # its released numbers rest on fresh places along all sides
        kept[:, DIRICHLET], is_new[:] = 0, True
    errors = kept[:, SAMPLED].copy()
    _sample_sides(data, is_new, kept[:, DIRICHLET], errors)

    kept[is_open, SEARCHED], kept[is_open, IS_CLEAR], places = 0, 1, ["", ""]
    found = [*_search_elements(data, is_open), *_search_sides(data, is_open)] if is_open.any() else []
    if found := [part for part in found if len(part.owner)]:
        owner, parts, points, is_skipped = map(np.concatenate, zip(*found, strict=True))
        add_up(kept[:, SEARCHED], owner, parts, data)
        places = [at(*points[parts.max(axis=1).argmax()]), at(*points[is_skipped.argmax()]) if is_skipped.any() else ""]
        kept[owner, IS_CLEAR] = 0
    searched = None if kept[:, IS_CLEAR].all() else as_zeta(kept[:, SEARCHED], data)
    return Probe(as_zeta(errors, data), searched, *places)


def _sample_sides(data: Data, is_new: Bools, of_dirichlet: Floats, errors: Floats) -> None:
    """At irrational places along each side, where no wave that fits the mesh can vanish throughout."""
    conditions, natural = data.problem.conditions, data.natural.sides
    if conditions.data.is_constant and not len(data.problem.jumps):
        return
    count = max(4, BOUNDARY_SAMPLES // len(data.mesh.boundary.element))
    t, weights = (np.arange(count) + (3 - 5**0.5) / 2) / count, np.full(count, 1 / count)
    sides = conditions.sides(data.mesh, dirichlet=True)
    rows = np.flatnonzero(is_new[sides.element])
    add_up(of_dirichlet, sides.element[rows], side_errors(data, sides, rows, t, weights), data)
    add_up(errors, natural.element, side_errors(data, natural, np.arange(len(natural.element)), t, weights), data)
    on_sides = np.flatnonzero(of_dirichlet[:, 2] > 0)
    add_up(errors, on_sides, of_dirichlet[on_sides], data)


class Found(NamedTuple):
    """For each piece that the search ended with."""

    owner: Ints
    errors: Floats
    place: Floats
    is_skipped: Bools


def _search_elements(data: Data, is_open: Bools) -> Iterator[Found]:
    mesh, coefficients, elements = data.mesh, data.problem.data_at.unchecked, np.flatnonzero(is_open)
    if not coefficients.has_features:
        return
    zone, on_piece = mesh.zone[elements], np.vstack([1 - ON_PIECES.coordinates.sum(axis=0), ON_PIECES.coordinates])
    pieces = split(TRIANGLE, mesh.vertices(elements), lambda e, *points: coefficients.may_hide(zone[e], *points))
    owner, errors, places = elements[pieces.owner], np.empty((len(pieces.owner), 3)), np.empty((len(pieces.owner), 2))

    def judge(block: slice) -> None:
        shares, vertices = np.einsum("iq,eia->aeq", on_piece, pieces.corners[block, :, 1:]), mesh.vertices(owner[block])
        points = vertices[:, 0].T[:, :, None] + np.einsum("seq,esa->aeq", shares, vertices[:, 1:] - vertices[:, :1])
        values, weights = data.problem.data_at(mesh.zone[owner[block]], *points), pieces.weight[block, None]
        errors[block] = _errors_at(data, owner[block], shares, values, weights * ON_PIECES.weights)
        oddest = np.abs(values - np.median(values, axis=2, keepdims=True)).sum(axis=0).argmax(axis=1)
        places[block] = points[:, np.arange(len(oddest)), oddest].T

    in_blocks(judge, len(owner), block_size(len(owner), len(ON_PIECES.weights)))
    yield Found(owner, errors, places, pieces.is_skipped)


def _search_sides(data: Data, is_open: Bools) -> Iterator[Found]:
    mesh, conditions, (t, weights) = data.mesh, data.problem.conditions, gauss(8)
    for sides in (data.natural.sides, conditions.sides(mesh, dirichlet=True)) if conditions.data.has_features else ():
        if not (rows := np.flatnonzero(is_open[sides.element])).size:
            continue
        pieces = split(SEGMENT, mesh.points[sides.ends[rows]], partial(conditions.may_hide, sides.first_edge[rows]))
        rows, (start, end) = rows[pieces.owner], pieces.corners[:, :, 1:].swapaxes(0, 1)
        errors = side_errors(data, sides, rows, start + (end - start) * t, pieces.weight[:, None] * weights)
        yield Found(
            sides.element[rows],
            errors,
            np.einsum("ej,eja->ea", pieces.corners.mean(axis=1), mesh.points[sides.ends[rows]]),
            pieces.is_skipped,
        )


def _errors_at(data: Data, elements: Ints, shares: Floats, values: Floats, weights: Floats) -> Floats:
    """The errors on parts of some elements, from the data's values at points whose weights are shares of an element."""
    missed, area = values - data.values_at(elements, shares), data.mesh.areas_of(elements)
    if data.weight:
        u = data.weight.at(data.mesh, elements, data.weighing[elements], shares)
        return energy_errors(values, missed, u, weights, data.averages[elements], area, data.order)
    of_A = np.abs(missed[XX] + missed[YY]) / 2 + np.hypot((missed[XX] - missed[YY]) / 2, missed[XY])
    of_f = area / data.order * np.sqrt((missed[F] ** 2 * weights).sum(axis=1))
    return np.column_stack([of_A.max(axis=1), np.sqrt(area) * np.abs(missed[C]).max(axis=1), of_f])


def _sample_elements(data: Data, is_new: Bools, errors: Floats) -> None:
    """An element that is finer than the sample gets no errors."""
    mesh, sample = data.mesh, data.sample
    owners = np.flatnonzero(mesh.fork <= sample.depth)
    depth = sample.depth - mesh.level[owners].astype(np.int64)
    count = 2 ** np.maximum(depth, 0)
    start = np.cumsum(count) - count
    for below in np.unique(depth[is_new[owners] & (depth >= 0)]).tolist():
        chosen = is_new[owners] & (depth == below)
        elements, n = owners[chosen], 2**below
        if data.weight:
            values = sample.values.reshape(5, -1)[:, start[chosen, None] + np.arange(n)]
            shares = np.broadcast_to(centroids(below).coordinates[:, None], (2, len(elements), n))
            errors[elements] = _errors_at(data, elements, shares, values, np.full(n, 1 / n))
        else:
            at_points = _at_centroids(data.order - 1, below if data.order > 1 else 0)
            fitted, area = data.polynomials[elements], mesh.areas_of(elements)
            errors[elements] = deviations(sample.values, start[chosen], n, sample.rule.weights, at_points, fitted, area)


@lru_cache(32)
def _at_centroids(degree: int, bisections: int) -> Floats:
    return basis(degree, centroids(bisections).coordinates)
