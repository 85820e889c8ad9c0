"""A problem from arrays and functions, for use without the package `avem`."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .mesh.checks import check_overlap, checked_arrays
from .mesh.first import connect
from .mesh.mesh import Mesh, Sides
from .problem import Conditions, Traits
from .support.arrays import Floats, Ints
from .support.errors import InputError, at

Datum = float | Callable[[Floats, Floats], ArrayLike]


class PlainProblem:
    """−div(A∇u) + cu = f with a scalar A, and u = g on the whole boundary.

    `points` has the shape (n, 2), and `triangles` has three numbers of points in each row. A datum is a number, or a
    function of the arrays x and y, which several threads may call at once.
    """

    is_axial = False

    def __init__(
        self, points: ArrayLike, triangles: ArrayLike, *, A: Datum = 1, c: Datum = 0, f: Datum = 0, g: Datum = 0
    ) -> None:
        self.mesh = connect(*checked_arrays(np.asarray(points, float), np.asarray(triangles)))
        check_overlap(self.mesh)
        self.conditions = _Dirichlet(self.mesh, g)
        is_constant = not any(map(callable, (A, c, f)))
        self.traits = Traits(is_constant, is_bounded=is_constant, may_jump=callable(A))
        self._data = {"A": A, "c": c, "f": f}

    def data_at(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        A, c, f = (_values(name, datum, x, y) for name, datum in self._data.items())
        if (is_bad := (A <= 0) | (c < 0)).any():
            raise InputError(f"A or c is out of range at {at(x[is_bad][0], y[is_bad][0])}. Make A > 0 and c >= 0.")
        return np.array([A, np.zeros_like(A), A, c, f])


class _Dirichlet(Conditions):
    def __init__(self, mesh: Mesh, g: Datum) -> None:
        super().__init__(mesh, np.ones(len(mesh.boundary.element), bool))
        self._g = g

    def values(self, mesh: Mesh, sides: Sides, t: Floats) -> Floats:
        g = _values("g", self._g, *mesh.points_on(sides, t))
        return np.array([g, np.zeros_like(g)])


def _values(name: str, datum: Datum, x: Floats, y: Floats) -> Floats:
    values = np.broadcast_to(np.asarray(datum(x, y) if callable(datum) else datum, float), x.shape)
    if (is_bad := ~np.isfinite(values)).any():
        raise InputError(f"{name}: the value at {at(x[is_bad][0], y[is_bad][0])} is not finite. Make it finite there.")
    return values
