"""The curves of a run.nc of format 2, whose elements were straight.

A *cap* is a triangle that covers what lies between a side and its curve, where that bulges out of the side's element.
Its corners are the side's ends, and an apex.
"""

import numpy as np

from avem_core.mesh.search import Locator, depths
from avem_core.support.arrays import Bools, Floats, Ints, take

HEIGHT = 2.5  # of the apex over the side, as a multiple of the curve's


class CapLocator(Locator):
    """A point between a side and its curve gets the side's element."""

    def __init__(self, vertices: Floats, caps: Floats, element: Ints, weight: Floats) -> None:
        super().__init__(np.concatenate([vertices, caps]))
        self._element = np.concatenate([np.arange(len(vertices)), element, [-1]])
        self._first_cap, self._weight = len(vertices), weight

    def locate(self, points: Floats) -> Ints:
        return self._element[super().locate(points)]

    def _depths(self, elements: Ints, points: Floats) -> tuple[Floats, Bools]:
        barycentric, depth, is_inside = depths(take(self._vertices, elements), points)
        cap = np.flatnonzero(elements >= self._first_cap)
        w, (apex, first, second) = self._weight[elements[cap] - self._first_cap], barycentric[cap].T
        of_control = HEIGHT * apex / (1 + 1 / w)
        depth[cap] += np.where(np.hypot(of_control / w, first - second) <= 1 - of_control, 1, -1)
        return depth, is_inside
