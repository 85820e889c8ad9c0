"""The map F from the straight mesh onto the true domain. It *bends* each first element that has a curved side.

Such an element has the corners (v, a, b) and one curved side (a, b), with the midpoint m, the control point c and the
weight w. With q = 2 λ_a λ_b, from the barycentric coordinates of x,

    F(x) = (x + q (w c − m)) / (1 + q (w − 1)).

That is the rational quadratic Bézier triangle. It is exact for circles, ellipses and parabolas, and leaves the two
straight sides alone. DF is its derivative, and J = det DF.

Points have the shape (2, n, q): q of them in each of n elements. `bend` gives each element's row in `Bends`, or −1.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints

LEAST_J = 1e-14  # J vanishes in a cusp, where rounding must not make it negative
IN_CUSP = 1e-5


class Image(NamedTuple):
    """Where F takes some points, and what it does to lengths, areas and gradients there."""

    points: Floats
    bent: Ints  # which of the n elements F bends
    DF: Floats  # in those, of shape (2, 2, bent, q)

    @property
    def _J(self) -> Floats:
        return np.maximum(np.abs(self.DF[0, 0] * self.DF[1, 1] - self.DF[0, 1] * self.DF[1, 0]), LEAST_J)

    @property
    def J(self) -> Floats:
        J = np.ones(self.points.shape[1:])
        J[self.bent] = self._J
        return J

    def tangents(self, straight: Floats) -> Floats:
        """DF t."""
        return self._times(self.DF, straight)

    def straight_gradients(self, true: Floats) -> Floats:
        """DFᵀ∇u."""
        return self._times(self.DF.swapaxes(0, 1), true)

    def true_gradients(self, straight: Floats) -> Floats:
        """The inverse of that."""
        (a, b), (c, d) = self.DF / self._J
        return self._times(np.array([[d, -c], [-b, a]]), straight)

    def pull_back(self, data: Floats) -> None:
        """In place: A, given as xx, xy and yy, becomes J DF⁻¹ A DF⁻ᵀ. Any further functions take the factor J."""
        (a, b), (c, d) = self.DF
        J, (xx, xy, yy) = self._J, data[:3, self.bent]
        first, second = d * xx - b * xy, d * xy - b * yy
        data[0, self.bent] = (first * d - second * b) / J
        data[1, self.bent] = (second * a - first * c) / J
        data[2, self.bent] = (c * c * xx - 2 * a * c * xy + a * a * yy) / J
        data[3:, self.bent] *= J
        if (J < IN_CUSP).any():  # or rounding takes A's least eigenvalue
            data[0:3:2, self.bent] += 1e-13 * (J < IN_CUSP) * (data[0, self.bent] + data[2, self.bent])

    def _times(self, matrix: Floats, vectors: Floats) -> Floats:
        found = np.array(np.broadcast_to(vectors, self.points.shape))
        x, y = found[:, self.bent]
        with np.errstate(invalid="ignore"):  # a gradient may be singular
            found[:, self.bent] = matrix[:, 0] * x + matrix[:, 1] * y
        return found


class Bends(NamedTuple):
    corners: Floats  # v, a and b, of shape (bends, 3, 2)
    control: Floats  # c − m
    weight: Floats

    def image(self, bend: Ints, points: Floats) -> Image:
        """F(x) − x = q P / D, where P is `pull` and D = 1 + q (w − 1). So DF = I / D + P ∇qᵀ / D²."""
        bent = np.flatnonzero(bend >= 0)
        if not len(bent):
            return Image(points, bent, np.empty((2, 2, 0, points.shape[2])))
        at = self._at(bend[bent], points[:, bent])
        q = 2 * at.of_a * at.of_b
        inverse = 1 / (1 + q * (at.weight - 1))
        pull = at.pull * inverse
        DF = pull[:, None] * (2 * inverse * (at.of_a * at.slope_b + at.of_b * at.slope_a))
        DF[0, 0] += inverse
        DF[1, 1] += inverse
        return Image(_moved(points, bent, q * pull), bent, DF)

    def preimage(self, bend: Ints, points: Floats) -> Floats:
        """F(x) = y means x = y − q P(y). That makes q = 2 λ_a λ_b a quadratic equation, of whose roots one has J > 0.

        A point that has no preimage gets one far outside the element.
        """
        bent = np.flatnonzero(bend >= 0)
        at = self._at(bend[bent], points[:, bent])
        da, db = (at.slope_a * at.pull).sum(axis=0), (at.slope_b * at.pull).sum(axis=0)
        linear = 1 + 2 * (at.of_a * db + at.of_b * da)
        square = linear**2 - 16 * da * db * at.of_a * at.of_b
        root = np.sqrt(np.maximum(square, 0))
        with np.errstate(all="ignore"):
            q = np.where(linear > 0, 4 * at.of_a * at.of_b / (linear + root), (linear - root) / (4 * da * db))
        return _moved(points, bent, -np.where((square > -1e-12) & np.isfinite(q), q, 1e6) * at.pull)

    def hulls(self, bend: Ints, corners: Floats) -> Floats:
        """For segments or triangles with these corners: their images' corners, and then a point beyond each side.

        The image of a side is an arc too. That point lies a little past its control point, so the hull holds the arc.
        """
        count = corners.shape[2]
        start = np.arange(3 if count == 3 else 1)
        ends = start, (start + 1) % count
        middles = (corners[:, :, ends[0]] + corners[:, :, ends[1]]) / 2
        points = self.image(bend, np.concatenate([corners, middles], axis=2)).points
        chords = (points[:, :, ends[0]] + points[:, :, ends[1]]) / 2
        points[:, :, count:] = chords + 2.2 * (points[:, :, count:] - chords)
        return points

    def _at(self, rows: Ints, points: Floats) -> "_At":
        """Each λ is found from the two other corners, so that it keeps its digits near them."""
        v, a, b = self.corners[rows].transpose(1, 2, 0)[..., None]
        twice_area, weight = _cross(a - v, b - v), self.weight[rows, None]
        to_v, to_a, to_b = v - points, a - points, b - points
        return _At(
            of_a=_cross(to_b, to_v) / twice_area,
            of_b=_cross(to_v, to_a) / twice_area,
            slope_a=np.array([b[1] - v[1], v[0] - b[0]]) / twice_area,
            slope_b=np.array([v[1] - a[1], a[0] - v[0]]) / twice_area,
            weight=weight,
            pull=weight * self.control[rows].T[:, :, None] + (weight - 1) / 2 * (to_a + to_b),
        )


class _At(NamedTuple):
    of_a: Floats  # λ_a
    of_b: Floats
    slope_a: Floats  # ∇λ_a
    slope_b: Floats
    weight: Floats
    pull: Floats  # w (c − m) + (w − 1)(m − x)


def _cross(a: Floats, b: Floats) -> Floats:
    return a[0] * b[1] - a[1] * b[0]


def _moved(points: Floats, bent: Ints, shift: Floats) -> Floats:
    """A coordinate that does not move keeps even the sign of its zero, which tells the lips of a slit apart."""
    moved = points.copy()
    moved[:, bent] = np.where(shift == 0, points[:, bent], points[:, bent] + shift)
    return moved


NO_BENDS = Bends(np.empty((0, 3, 2)), np.empty((0, 2)), np.empty(0))
