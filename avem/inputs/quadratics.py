"""Polynomials in x and y of degree 2 at most, and the lines and ellipses on which they vanish.

Their coefficients are fractions: in floating point, a small circle at map coordinates would lose its radius.
"""

import math
from fractions import Fraction
from typing import NamedTuple


class Line(NamedTuple):
    """nx x + ny y = offset, with a unit normal."""

    nx: float
    ny: float
    offset: float


class Ellipse(NamedTuple):
    x: float
    y: float
    a: float
    b: float


_ZERO = Fraction(0)


class Quadratic(NamedTuple):
    """Its coefficients, each named after its monomial."""

    one: Fraction = _ZERO
    x: Fraction = _ZERO
    y: Fraction = _ZERO
    xx: Fraction = _ZERO
    xy: Fraction = _ZERO
    yy: Fraction = _ZERO

    @property
    def degree(self) -> int:
        return 2 if any(self[3:]) else 1 if any(self[1:]) else 0

    def plus(self, other: "Quadratic", factor: Fraction | int = 1) -> "Quadratic":
        return Quadratic(*(ours + factor * theirs for ours, theirs in zip(self, other, strict=True)))

    def times(self, other: "Quadratic") -> "Quadratic":
        """The degrees must add up to 2 at most."""
        p, q = self, other
        with_constants = Quadratic(-p.one * q.one).plus(p, q.one).plus(q, p.one)
        return with_constants.plus(Quadratic(xx=p.x * q.x, xy=p.x * q.y + p.y * q.x, yy=p.y * q.y))

    def zeros(self) -> list[Line | Ellipse]:
        """Empty, if they are other curves."""
        if self.degree < 2:
            return [_line(self.x, self.y, self.one)] if self.degree else []
        if self.xx * self.yy > 0 and not self.xy:
            x, y = -self.x / (2 * self.xx), -self.y / (2 * self.yy)
            depth = self.xx * x * x + self.yy * y * y - self.one
            if depth / self.xx <= 0:
                return []
            return [Ellipse(float(x), float(y), math.sqrt(depth / self.xx), math.sqrt(depth / self.yy))]
        return [_line(*factor) for factor in self._linear_factors()]

    def _linear_factors(self) -> list[tuple[Fraction, Fraction, Fraction]]:
        """Each as its coefficients of x, y and 1."""
        one, x, y, xx, xy, yy = self
        if not xx and not yy:
            return [(xy, _ZERO, y), (_ZERO, xy, x)] if x * y == xy * one else []
        if not xx:
            return [(b, a, c) for a, b, c in Quadratic(one, y, x, yy, xy, xx)._linear_factors()]
        # As an equation for x, it has the discriminant p y² + q y + r, which must be a square.
        p, q, r = xy * xy - 4 * xx * yy, 2 * xy * x - 4 * xx * y, x * x - 4 * xx * one
        if min(p, r) < 0 or q * q != 4 * p * r:
            return []
        slope, shift = Fraction(math.sqrt(p)), Fraction(math.copysign(math.sqrt(r), q))
        return [(2 * xx, xy + sign * slope, x + sign * shift) for sign in (1, -1)]


def _line(x: Fraction, y: Fraction, one: Fraction) -> Line:
    larger = max(x, y, key=abs)
    nx, ny = (float(part / larger) * (abs(part / larger) > 1e-15) + 0.0 for part in (x, y))  # cos(pi/2) is meant as 0
    size = math.hypot(nx, ny)
    return Line(nx / size, ny / size, float(-one / larger) / size)
