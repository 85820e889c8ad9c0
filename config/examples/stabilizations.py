"""Two other stabilizations, as in `stabilization: stabilizations.py:on_edges`.

Each gets the points on a polygon's boundary, in order, and returns the matrix of a form on the values there. Between
two points a function counts as linear. h is the polygon's diameter, so neither form depends on its size.
"""

from typing import Any

import numpy as np

Array = np.typing.NDArray[Any]


def on_edges(points: Array) -> Array:
    """(1/h) ∫ v w over the boundary."""
    start, end, lengths = segments(points)
    return (start.T * lengths @ (2 * start + end) + end.T * lengths @ (start + 2 * end)) / 6


def tangential(points: Array) -> Array:
    """h ∫ v′ w′ over the boundary, with the derivatives along it."""
    start, end, lengths = segments(points)
    return (end - start).T / lengths @ (end - start)


def segments(points: Array) -> tuple[Array, Array, Array]:
    """The matrices that pick the value at the start and at the end of each segment, and its length over h."""
    start = np.eye(len(points))
    end, z = np.roll(start, -1, axis=0), points @ [1, 1j]
    return start, end, np.abs(end @ z - z) / np.abs(z[:, None] - z).max()
