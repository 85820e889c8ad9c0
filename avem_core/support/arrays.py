"""Array types, and the few geometric helpers that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[Any]  # kernels index with uint32, which spares numba its test for negative indices
Bools = NDArray[np.bool_]
signed: Any = np.int64  # for kernels, where a signed and an unsigned 64-bit number would add up to a float


def coordinates(x: ArrayLike, y: ArrayLike) -> Floats:
    """A user's points, with x and y along the first axis."""
    try:
        if not (np.iscomplexobj(x) or np.iscomplexobj(y)):
            return np.array(np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float)))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("x and y must be real numbers, or arrays of them whose shapes broadcast.")


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def length(a: Floats) -> Floats:
    return np.hypot(a[..., 0], a[..., 1])


def areas(corners: Floats) -> Floats:
    """Signed areas of triangles of shape (n, 3, 2)."""
    return 0.5 * cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def largest(values: Floats) -> float:
    return float(max(values.max(), -values.min()))


def take(array: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """array[rows], several times faster for short rows."""
    return array.take(rows, axis=0)


def put(table: Floats, rows: Ints, values: Floats) -> None:
    """table[rows] = values, likewise."""
    row = np.dtype((np.void, table.strides[0]))
    table.reshape(-1).view(row)[rows] = np.ascontiguousarray(values).reshape(-1).view(row)


def components(n: int, a: Ints, b: Ints) -> Ints:
    """For each of n items, the number of its connected part, if each a[i] is joined to b[i]."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(a), bool), (a, b)), (n, n)), directed=False)[1]


def first_joined(n: int, a: Ints, b: Ints) -> Ints:
    """For each of n items, the first item of its connected part."""
    part = components(n, a, b)
    return np.unique(part, return_index=True)[1][part]


def sum_by(places: Ints, values: Floats, n: int) -> Floats:
    """The sum of the values at each of at least n places."""
    return np.bincount(places.ravel(), values.ravel(), n).astype(float, copy=False)
