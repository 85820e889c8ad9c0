"""An element's shape, as kernels see it."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel_part


class Geometry(NamedTuple):
    points: Floats
    corners: Ints


class Triangle(NamedTuple):
    """Side s is the vector (x[s], y[s]) from corner s to the next. Its outward normal times its length is (y, −x)."""

    x: tuple[float, float, float]
    y: tuple[float, float, float]
    area: float


@kernel_part
def triangle(geometry: Geometry, e: int) -> Triangle:
    points, corners = geometry
    a, b, c = corners[e, 0], corners[e, 1], corners[e, 2]
    x = (points[b, 0] - points[a, 0], points[c, 0] - points[b, 0], points[a, 0] - points[c, 0])
    y = (points[b, 1] - points[a, 1], points[c, 1] - points[b, 1], points[a, 1] - points[c, 1])
    return Triangle(x, y, (x[2] * y[0] - y[2] * x[0]) / 2)


@kernel_part
def side_length(E: Triangle, side: int) -> float:
    return np.sqrt(E.x[side] * E.x[side] + E.y[side] * E.y[side])


@kernel_part
def physical_gradient(E: Triangle, along_xi: float, along_eta: float) -> tuple[float, float]:
    """(∂x, ∂y) = J⁻ᵀ (∂ξ, ∂η), where J is the Jacobian of the map from (ξ, η) to (x, y)."""
    scale = 1 / (2 * E.area)
    return -scale * (along_xi * E.y[2] + along_eta * E.y[0]), scale * (along_xi * E.x[2] + along_eta * E.x[0])


@kernel_part
def linear_variance(E: Triangle, slope_x: float, slope_y: float) -> float:
    """The mean of (v − its mean)² on the triangle, for the linear v with this gradient."""
    first = slope_x * E.x[2] + slope_y * E.y[2]
    second = slope_x * E.x[0] + slope_y * E.y[0]
    return (first * first + first * second + second * second) * (1 / 18)
