"""The weights of η², ζ² and the stabilization S.

Here h stands for h/k, a for the least eigenvalue of A, and all data for their means.

                    the paper's    in energy
    of a residual   h²             min(h²/a, 1/c)
    of a jump       h              min(h/aₑ, 1/√(aₑc)), where aₑ = n·An for the edge's normal n
    of S            1              tr A / 2 + c h²

The formulas take numbers in kernels, and arrays outside.
"""

from typing import Any, NamedTuple

import numpy as np

from ..mesh.geometry import Geometry, triangle
from ..problem import XX, XY, YY, C
from ..support.arrays import Floats, Ints
from ..support.compiled import anywhere, kernel, kernel_part


@anywhere
def largest_eigenvalue(xx: Any, xy: Any, yy: Any) -> Any:
    return (xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy * xy)


@anywhere
def least_eigenvalue(xx: Any, xy: Any, yy: Any) -> Any:
    return (xx * yy - xy * xy) / largest_eigenvalue(xx, xy, yy)


@anywhere
def across(xx: Any, xy: Any, yy: Any, x: Any, y: Any) -> Any:
    """n·An for the edge with the vector (x, y)."""
    return (xx * y * y - 2 * xy * x * y + yy * x * x) / (x * x + y * y)


@anywhere
def residual_in_energy(h: Any, a: Any, c: Any) -> Any:
    return 1 / np.maximum(a / (h * h), c)


@anywhere
def jump_in_energy(h: Any, a: Any, c: Any) -> Any:
    return 1 / np.maximum(a / h, np.sqrt(a * c))


@anywhere
def stiffness(h: Any, xx: Any, yy: Any, c: Any) -> Any:
    """The size of an element's matrix."""
    return (xx + yy) / 2 + c * h * h


class Weights(NamedTuple):
    """A norm's weights, for kernels. Element e has the means data[row[e], :, 0]. The paper's weights have no data."""

    data: Floats
    row: Ints


@kernel_part
def residual_weight(w: Weights, e: int, h: float) -> float:
    if not len(w.data):
        return h * h
    means = w.data[w.row[e], :, 0]
    return residual_in_energy(h, least_eigenvalue(means[XX], means[XY], means[YY]), means[C])


@kernel_part
def jump_weight(w: Weights, e: int, other: int, h: float, x: float, y: float) -> float:
    """For element e, on its edge with the vector (x, y). aₑ is the larger of its own and the other element's."""
    if not len(w.data):
        return h
    ours, theirs = w.data[w.row[e], :, 0], w.data[w.row[other], :, 0]
    a = max(across(ours[XX], ours[XY], ours[YY], x, y), across(theirs[XX], theirs[XY], theirs[YY], x, y))
    return jump_in_energy(h, a, ours[C])


@kernel
def stabilization_weights(w: Weights, geometry: Geometry, order: int, elements: Ints, out: Floats) -> None:
    for i, e in enumerate(elements):
        out[i] = 1.0
        if len(w.data):
            means = w.data[w.row[e], :, 0]
            out[i] = stiffness(np.sqrt(triangle(geometry, e).area) / order, means[XX], means[YY], means[C])
