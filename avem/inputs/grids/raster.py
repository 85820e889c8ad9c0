"""A grid's values at points, and their bounds on boxes."""

from functools import cached_property
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from ..intervals import Interval

SLACK = 1e-6  # of a cell: how far outside the raster a point still counts as inside


def in_degrees(sign: str) -> InputError:
    return InputError(
        f"{sign}, and a degree of longitude is shorter than one of latitude. Project the grid and the mesh to metres. "
        "To take degrees as plane lengths all the same, add `degrees: plane`."
    )


class Raster:
    """It is NaN outside. `x` and `y` are the cells' edges, rising, and values[j, i] lies between x[i] and x[i + 1]."""

    def __init__(self, x: Floats, y: Floats, values: Floats) -> None:
        self.edges, self._values = (x, y), values

    def _cell(self, axis: int, at: Floats) -> Ints:
        return np.searchsorted(self.edges[axis][1:-1], at, side="right")

    def __call__(self, x: Floats, y: Floats) -> Floats:
        is_inside: Any = True
        for at, edges in zip((x, y), self.edges, strict=True):
            is_inside = is_inside & (np.abs(at - np.clip(at, edges[0], edges[-1])) <= SLACK * (edges[1] - edges[0]))
        return np.where(is_inside, self._values[self._cell(1, y), self._cell(0, x)], np.nan)

    @cached_property
    def _pyramid(self) -> list[Floats]:
        """The least value and the negated largest, on blocks of 2ʲ × 2ʲ cells."""
        layers = [np.array([self._values, -self._values])]
        while max((top := layers[-1]).shape[1:]) > 1:
            top = np.pad(top, [(0, 0), (0, top.shape[1] % 2), (0, top.shape[2] % 2)], "edge")
            layers.append(np.fmin.reduce([top[:, j::2, i::2] for j in (0, 1) for i in (0, 1)]))
        return layers

    def bounds(self, x: Interval, y: Interval) -> Interval:
        columns, rows = self._cell(0, np.array(x)), self._cell(1, np.array(y))
        level = np.ceil(np.log2(np.maximum(1, np.maximum(columns[1] - columns[0], rows[1] - rows[0])))).astype(int)
        found = np.empty((2, len(level)))
        for j in np.unique(level):
            here = level == j
            blocks = [
                self._pyramid[j][:, row >> j, column >> j] for row in rows[:, here] for column in columns[:, here]
            ]
            found[:, here] = np.fmin.reduce(blocks)
        return found[0], -found[1]
