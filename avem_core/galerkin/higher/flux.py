"""The flux σ = Â Gu: what flows out through an element's sides, and how far it is from degree k − 1."""

from typing import NamedTuple

import numpy as np

from ...mesh.geometry import Geometry, side_length, triangle
from ...problem import XX, XY, YY
from ...support.arrays import Floats, Ints, take
from ...support.compiled import kernel
from ...support.dense import GROUP, multiply
from ...support.threads import in_blocks, spread
from ..solution import Solution
from .reference import reference


class _Scratch(NamedTuple):
    """Values at some points, for GROUP elements at a time. The first axis counts the entries or the components."""

    A: Floats
    G: Floats
    flux: Floats
    projected: Floats  # the flux's projection


def _make_scratch(n_points: int) -> _Scratch:
    room = np.empty((9, GROUP, n_points))
    return _Scratch(room[:3], room[3:5], room[5:7], room[7:])


def outflows(u: Solution) -> Floats:
    """σ·n at the Gauss points of each side, of shape (elements, 3, k + 2)."""
    basis, outflow = reference(u.order).at_side_points, np.empty((u.mesh.n_elements, 3, u.order + 2))
    given, n_points = (u.mesh.geometry, u.frozen.table, u.field.gradient, basis), basis.shape[1]
    spread(_outflows, len(outflow), *given, outflow, numbers_each=n_points, scratch=lambda: _make_scratch(n_points))
    return outflow


def psi_squared(u: Solution, polygons: Ints) -> Floats:
    """Ψ² = ‖σ − its L² projection onto degree k − 1‖², by the quadrature rule."""
    tables, mean_squares = reference(u.order), np.empty(len(polygons))

    def measure(block: slice) -> None:
        data, gradient = take(u.frozen.table, polygons[block]), u.field.gradient[polygons[block]]
        rule = tables.at_points, tables.to_coefficients, tables.weights
        scratch = _make_scratch(len(tables.weights)), np.empty((GROUP, data.shape[2]))
        _distances(data, gradient, *rule, *scratch, mean_squares[block])

    in_blocks(measure, len(polygons), len(tables.weights))
    return u.mesh.areas_of(polygons) * mean_squares


@kernel
def _evaluate(data: Floats, gradient: Floats, basis: Floats, s: _Scratch) -> None:
    """s.flux = Â Gu at the points of `basis`, for up to GROUP elements."""
    for entry in (XX, XY, YY):
        multiply(data[:, entry], basis, s.A[entry])
    for axis in range(2):
        multiply(gradient[:, axis], basis, s.G[axis])
    for axis, of_x, of_y in ((0, XX, XY), (1, XY, YY)):
        for i in range(len(data)):
            for q in range(basis.shape[1]):
                s.flux[axis, i, q] = s.A[of_x, i, q] * s.G[0, i, q] + s.A[of_y, i, q] * s.G[1, i, q]


@kernel
def _outflows(
    lo: int, hi: int, geometry: Geometry, data: Floats, gradient: Floats, basis: Floats, outflow: Floats, s: _Scratch
) -> None:
    """σ·n. The points of `basis` are those of side 0, then of side 1, and then of side 2."""
    n_points = outflow.shape[2]
    for first in range(lo, hi, GROUP):
        n = min(GROUP, hi - first)
        _evaluate(data[first : first + n], gradient[first : first + n], basis, s)
        for i in range(n):
            E = triangle(geometry, first + i)
            for side in range(3):
                nx, ny = E.y[side] / side_length(E, side), -E.x[side] / side_length(E, side)
                for point in range(n_points):
                    q = side * n_points + point
                    outflow[first + i, side, point] = s.flux[0, i, q] * nx + s.flux[1, i, q] * ny


@kernel
def _distances(
    data: Floats,
    gradient: Floats,
    basis: Floats,
    to_coefficients: Floats,
    weights: Floats,
    s: _Scratch,
    coefficients: Floats,
    mean_squares: Floats,
) -> None:
    """Σ_q w_q |σ − its projection|²(x_q). `coefficients` is scratch for the projection's."""
    for lo in range(0, len(data), GROUP):
        n = min(GROUP, len(data) - lo)
        _evaluate(data[lo : lo + n], gradient[lo : lo + n], basis, s)
        for axis in range(2):
            multiply(s.flux[axis, :n], to_coefficients, coefficients)
            multiply(coefficients[:n], basis, s.projected[axis])
        for i in range(n):
            total = 0.0
            for q in range(len(weights)):
                missed_x, missed_y = s.flux[0, i, q] - s.projected[0, i, q], s.flux[1, i, q] - s.projected[1, i, q]
                total += weights[q] * (missed_x * missed_x + missed_y * missed_y)
            mean_squares[lo + i] = total
