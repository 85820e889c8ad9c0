"""Split elements and sides until their expressions can hide nothing from a quadrature rule on the pieces."""

from typing import NamedTuple

import numpy as np

from ..mesh.mesh import Mesh, Sides
from ..problem import MayHide, Problem
from ..support.arrays import Bools, Floats, Ints
from ..support.selection import evenly

MOST_OPEN = 2048  # pieces that one round splits; past that, an even selection stands for all
FINEST = 2.0**-46  # of the coordinates, or of the element


class Shape(NamedTuple):
    """A triangle or a segment. Points are rows of barycentric coordinates."""

    samples: Floats  # most lie outside, so that a slope or a wide step is seen to its end
    quarters: Floats


def _ring() -> Floats:
    """Two samples beyond each corner, one beyond each side and three inside, none on a line through a node."""
    pattern = np.array([[1.37, -0.03, -0.34], [1.31, -0.39, 0.08], [-0.19, 0.53, 0.66], [0.57, 0.26, 0.17]])
    return np.concatenate([np.roll(pattern, turn, axis=1) for turn in range(3)])


_HALVES = np.array([[2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [0, 1, 1], [1, 0, 1]]) / 2
_ALONG = np.array([-0.43, -0.11, 0.19, 0.41, 0.63, 0.83, 1.13, 1.47])
TRIANGLE = Shape(_ring(), _HALVES[[[0, 3, 5], [1, 4, 3], [2, 5, 4], [4, 5, 3]]])
SEGMENT = Shape(np.column_stack([1 - _ALONG, _ALONG]), np.array([[[4 - j, j], [3 - j, j + 1]] for j in range(4)]) / 4)


class Pieces(NamedTuple):
    owner: Ints
    corners: Floats  # (pieces, corners, corners): in the owner's barycentric coordinates
    share: Floats  # of the owner, that the piece stands for
    is_skipped: Bools  # it stands for others that the budget left out

    def quartered(self, chosen: Ints) -> "Pieces":
        n_corners = self.corners.shape[1]
        quarters = np.einsum("pij,ejk->epik", (TRIANGLE if n_corners == 3 else SEGMENT).quarters, self.corners[chosen])
        each = np.repeat(chosen, 4)
        return Pieces(
            self.owner[each], quarters.reshape(-1, n_corners, n_corners), self.share[each] / 4, self.is_skipped[each]
        )

    def with_the_rest(self, n: int) -> "Pieces":
        """And one piece for each of the n owners that has none."""
        rest = whole(n, self.corners.shape[1])
        has_none = ~np.isin(rest.owner, self.owner)
        return Pieces(*(np.concatenate([ours, theirs[has_none]]) for ours, theirs in zip(self, rest, strict=True)))


def whole(n: int, n_corners: int) -> Pieces:
    return Pieces(np.arange(n), np.tile(np.eye(n_corners), (n, 1, 1)), np.ones(n), np.zeros(n, bool))


def pieces_of_elements(problem: Problem, mesh: Mesh, elements: Ints) -> Pieces:
    """The owners count the given elements."""
    may_hide = _on_images(problem.traits.may_hide, mesh, elements, mesh.zone[elements])
    return _split(TRIANGLE, mesh.vertices(elements), may_hide)


def pieces_of_sides(problem: Problem, mesh: Mesh, sides: Sides) -> Pieces:
    may_hide = _on_images(problem.conditions.traits.may_hide, mesh, sides.element, sides.first_edge)
    return _split(SEGMENT, mesh.straight[sides.ends], may_hide)


def _on_images(may_hide: MayHide | None, mesh: Mesh, elements: Ints, keys: Ints) -> MayHide:
    """The same question about pieces of the straight mesh, which it takes by their owners."""

    def asked(owner: Ints, corners: Floats, samples: Floats) -> Bools:
        if not may_hide:
            return np.zeros(len(owner), bool)
        if mesh.has_curves:
            bends, bend = mesh.origin.bends, mesh.bend[elements[owner]]
            corners = bends.hulls(bend, corners.swapaxes(1, 2)).swapaxes(1, 2)
            samples = bends.image(bend, samples.swapaxes(1, 2)).points.swapaxes(1, 2)
        return may_hide(keys[owner], corners, samples)

    return asked


def _split(shape: Shape, vertices: Floats, may_hide: MayHide) -> Pieces:
    """Cut each owner into quarters, and these again, wherever they may hide something. Return the last pieces.

    `vertices` has the shape (owners, corners, 2). An owner that hides nothing as a whole gives no piece.
    """
    n, n_corners = vertices.shape[:2]
    now = whole(n, n_corners)
    finest = FINEST * np.maximum(1, np.abs(vertices).max(axis=(1, 2)) / np.ptp(vertices, axis=1).max(axis=1))
    done = [[array[:0] for array in now]]
    scale = 1.0  # of the present pieces, against their owners
    while len(now.owner):
        origin = vertices[now.owner, :1]  # so that a side along an axis stays on it to the last bit
        offsets = np.einsum("eij,eja->aie", now.corners, vertices[now.owner] - origin)
        samples = np.einsum("si,aie->ase", shape.samples, offsets)
        hides = may_hide(now.owner, origin.T + offsets, origin.T + samples) & (scale > finest[now.owner])
        if scale < 1:
            done.append([array[~hides] for array in now])
        now = now.quartered(_within_budget(now, np.flatnonzero(hides)))
        scale /= 2 if n_corners == 3 else 4
    return Pieces(*map(np.concatenate, zip(*done, strict=True)))


def _within_budget(pieces: Pieces, chosen: Ints) -> Ints:
    """At most MOST_OPEN of the chosen pieces. Those that stand for others get a larger share, in place."""
    if len(chosen) <= MOST_OPEN:
        return chosen
    # A thin layer has many pieces in each element, and must not crowd out a point source, which has few.
    is_few = np.bincount(pieces.owner[chosen])[pieces.owner[chosen]] <= 8
    few, many = (chosen[is_few], chosen[~is_few]) if is_few.sum() < MOST_OPEN / 2 else (chosen[:0], chosen)
    room = MOST_OPEN - len(few)
    kept = evenly(many, room)
    pieces.share[kept] *= len(many) / room
    pieces.is_skipped[kept] = True
    return np.concatenate([few, kept])
