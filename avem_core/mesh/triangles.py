"""Triangles of the straight mesh, with their map onto the curves: all of a mesh that evaluating a field needs."""

from abc import ABC, abstractmethod

import numpy as np

from ..support.arrays import Bools, Floats, Ints, areas, take
from ..support.polynomials import from_reference
from .bends import Bends, Image


class Triangles(ABC):
    straight: Floats  # the nodes, before the map onto the curves

    @property
    @abstractmethod
    def triangles(self) -> Ints: ...

    @property
    @abstractmethod
    def bends(self) -> Bends: ...

    @property
    @abstractmethod
    def bend(self) -> Ints:
        """For each element, its row in `bends`, or −1."""

    @property
    def is_bent(self) -> Bools:
        return np.asarray(self.bend >= 0)

    @property
    def straight_areas(self) -> Floats:
        return areas(self.vertices(slice(None)))

    def vertices(self, elements: Ints | slice) -> Floats:
        """The corners' coordinates, of shape (elements, 3, 2)."""
        rows = self.triangles[elements] if isinstance(elements, slice) else take(self.triangles, elements)
        return take(self.straight, rows)

    def image(self, elements: Ints | slice, points: Floats) -> Image:
        """Of points of the straight mesh, of shape (2, elements, q)."""
        return self.bends.image(self.bend[elements], points)

    def place(self, elements: Ints, reference: Floats) -> Floats:
        """The true x and y, of shape (2, elements, q), of the points (ξ, η) of that shape or of shape (2, q)."""
        return self.image(elements, from_reference(self.vertices(elements), reference)).points
