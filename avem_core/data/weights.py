"""The weights that put η and ζ into the energy norm, for `rtol`. They take numbers in kernels, and arrays outside."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..support.arrays import Floats, Ints
from ..support.compiled import anywhere


@anywhere
def least_eigenvalue(xx: Any, xy: Any, yy: Any) -> Any:
    return (xx * yy - xy * xy) / ((xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy * xy))


@anywhere
def across(xx: Any, xy: Any, yy: Any, x: Any, y: Any) -> Any:
    """n·An for the edge with the vector (x, y)."""
    return (xx * y * y - 2 * xy * x * y + yy * x * x) / (x * x + y * y)


@anywhere
def inner_weight(h: Any, a: Any, c: Any) -> Any:
    """w² = min(h²/a, 1/c), for a residual. Here and below, h stands for h/k."""
    return 1 / np.maximum(a / (h * h), c)


@anywhere
def side_weight(h: Any, a: Any, c: Any) -> Any:
    """min(h/a, 1/√(ac)), for a jump."""
    return 1 / np.maximum(a / h, np.sqrt(a * c))


@anywhere
def stiffness(h: Any, xx: Any, yy: Any, c: Any) -> Any:
    """tr A / 2 + c h², for the stabilization."""
    return (xx + yy) / 2 + c * h * h


@dataclass(eq=False)
class Weight:
    """The last solution, by which DATA weighs its errors, and the size that they are relative to."""

    field: Field
    size: float  # it grows to any ζ that is larger, as when the first mesh sees almost nothing of the data
    noise: float = 0  # a ζ below this is rounding

    def at(self, mesh: Mesh, elements: Ints, ancestors: Ints, shares: Floats) -> Floats:
        """Gu and u at points in the elements of a refinement."""
        if mesh is not self.field.mesh:
            shares = mesh.shares_in(self.field.mesh, elements, ancestors, shares)
        return self.field.at(ancestors, shares)
