"""The stabilization of a polygon: S(v, w) = (v − Iv)ᵀ W (w − Iw), on the values at its stabilization points.

These are the Gauss–Lobatto points of its edges, so at order 1 its nodes. The paper's W is the identity.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..mesh.mesh import Mesh
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel_part
from ..support.errors import InputError
from ..support.polynomials import CORNERS
from ..support.quadrature import lobatto

Form = Callable[[Floats], Any]  # from a polygon's points, of shape (n, 2), to W
NEGLIGIBLE = 1e-12  # of W's largest eigenvalue


class Forms(NamedTuple):
    """The W of all polygons, for kernels. Both arrays are empty for the identity."""

    start: Ints  # for each element of the mesh, where its W starts in `values`
    values: Floats


IDENTITY = Forms(np.empty(0, np.int64), np.empty(0))


@kernel_part
def columns_of(W: Forms, row: int, n: int) -> tuple[int, int]:
    """The range in which a row of a polygon's W may have entries."""
    return (0, n) if len(W.start) else (row, row + 1)


@kernel_part
def entry_of(W: Forms, e: int, n: int, row: int, column: int) -> float:
    """Within that range."""
    return W.values[W.start[e] + n * row + column] if len(W.start) else 1.0


def forms_of(form: Form, mesh: Mesh, order: int) -> Forms:
    """Ask the function for each polygon's W, and check it."""
    polygons, start, values = mesh.polygons, np.zeros(mesh.n_elements, np.int64), [np.empty(0)]
    counts = np.diff(polygons.start)
    for count in np.unique(counts).tolist():
        elements, n = polygons.elements[counts == count], order * count
        points, is_measured = _points(mesh, elements, polygons.start[:-1][counts == count], count, order)
        W = np.array([_matrix(form(own), n) for own in points])
        _check(W, is_measured, mesh, elements)
        start[elements] = sum(map(len, values)) + n * n * np.arange(len(elements))
        values.append(W.ravel())
    return Forms(start, np.concatenate(values))


def _points(mesh: Mesh, elements: Ints, first: Ints, count: int, order: int) -> tuple[Floats, Bools]:
    """For polygons with so many nodes: their points in order, and whether v − Iv can differ from 0 at each."""
    place = mesh.polygons.place[first[:, None] + np.arange(count)]
    span = np.diff(place, append=3)[:, :, None]
    along = place[:, :, None] % 1 + span * lobatto(order + 1)[:-1]
    side = place.astype(int)[:, :, None]
    reference = CORNERS.T[:, side] * (1 - along) + CORNERS.T[:, (side + 1) % 3] * along
    points = mesh.place(elements, reference.reshape(2, len(elements), -1))
    return points.transpose(1, 2, 0).copy(), ((span < 1) & (along > 0)).reshape(len(elements), -1)


def _matrix(returned: Any, n: int) -> Floats:
    try:
        W = np.asarray(returned).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"stabilization: the function must return a NumPy array of {n} × {n} real numbers.") from None
    if W.shape != (n, n):
        raise InputError(f"stabilization: the function returned the shape {W.shape} for {n} points. Return {(n, n)}.")
    return W


def _check(W: Floats, is_measured: Bools, mesh: Mesh, elements: Ints) -> None:
    """W may be singular, as a form of derivatives is, but not on the points where v − Iv lives."""

    def refuse(is_bad: Any, fault: str) -> None:
        if is_bad.any():
            raise InputError(
                f"stabilization: the matrix for the polygon at {mesh.location(elements[is_bad.argmax()])} is not "
                f"{fault}. Make it symmetric and positive."
            )

    refuse(~np.isfinite(W).all(axis=(1, 2)), "finite")
    size = np.abs(W).max(axis=(1, 2))
    refuse(np.abs(W - W.swapaxes(1, 2)).max(axis=(1, 2)) > NEGLIGIBLE * size, "symmetric")
    refuse(np.linalg.eigvalsh(W)[:, 0] < -100 * NEGLIGIBLE * size, "positive")
    elsewhere = np.eye(W.shape[1]) * (size[:, None] * ~is_measured)[:, None]
    measured = W * (is_measured[:, :, None] & is_measured[:, None]) + elsewhere
    refuse(np.linalg.eigvalsh(measured)[:, 0] <= NEGLIGIBLE * size, "positive on the sides with hanging nodes")
