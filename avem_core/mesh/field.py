"""A discrete solution as polynomials on the elements."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..support.arrays import Floats, Ints, take
from ..support.polynomials import from_reference, interpolator, terms, values_at
from .extension import extended
from .triangles import Triangles

AnyMesh = TypeVar("AnyMesh", bound=Triangles)


class Field(NamedTuple, Generic[AnyMesh]):
    """Past order 1 these are Gu and Iu, in the basis of support/polynomials.py. At order 1 they are ∇Πu and Πu."""

    mesh: AnyMesh
    order: int
    polynomials: Floats  # for each element, `gradient` and then `value`

    @classmethod
    def zero(cls, mesh: AnyMesh, order: int) -> "Field[AnyMesh]":
        width = 2 * terms(order - 1) + (terms(order) if order > 1 else 1)
        return cls(mesh, order, np.zeros((len(mesh.triangles), width)))

    @property
    def gradient(self) -> Floats:
        """Of shape (elements, 2, terms of degree order − 1)."""
        n_terms = terms(self.order - 1)
        return self.polynomials[:, : 2 * n_terms].reshape(-1, 2, n_terms)

    @property
    def value(self) -> Floats:
        """Of shape (elements, terms of degree order). At order 1 it has only the mean: the gradient says the rest."""
        return self.polynomials[:, 2 * terms(self.order - 1) :]

    @property
    def means(self) -> Floats:
        return self.value[:, 0]

    @property
    def whole_value(self) -> Floats:
        """`value`, at order 1 too with all terms of degree order."""
        if self.order > 1:
            return self.value
        vertices = self.mesh.vertices(slice(None))
        rises = np.einsum("eia,ea->ei", vertices - vertices[:, :1], self.polynomials[:, :2])
        return np.column_stack([self.means, np.einsum("ei,ij->ej", rises, interpolator(1)[:, 1:])])

    def integrals(self, weight: Floats) -> Floats:
        """On each element, that of the value times a polynomial, which may lack its higher terms."""
        value = self.value if weight.shape[1] == 1 else self.whole_value
        return self.mesh.straight_areas * np.einsum("ej,ej->e", value[:, : weight.shape[1]], weight)

    @property
    def slope(self) -> float:
        """‖Gu‖."""
        return float(np.sqrt(np.einsum("e,eaj,eaj", self.mesh.straight_areas, self.gradient, self.gradient)))

    def value_in(self, elements: Ints, points: Floats) -> Floats:
        """At true points of shape (n, 2), each by the polynomial of its element. The shape is (1, n)."""
        return extended(lambda *where: self.at(*where)[2:], self.order, self.mesh, elements, points)

    def gradient_in(self, elements: Ints, points: Floats) -> Floats:
        """Likewise the true gradient, of shape (2, n)."""

        def gradient(elements: Ints, reference: Floats) -> Floats:
            image = self.mesh.image(elements, from_reference(self.mesh.vertices(elements), reference))
            return image.true_gradients(self.at(elements, reference)[:2])

        return extended(gradient, self.order - 1, self.mesh, elements, points)

    def at(self, elements: Ints, points: Floats) -> Floats:
        """The gradient's two parts and the value, of shape (3, n, q), at points (ξ, η) of shape (2, n, q) or (2, q)."""
        if self.order == 1:
            rows, vertices = take(self.polynomials, elements), self.mesh.vertices(elements)
            rises = ((vertices[:, 1:] - vertices[:, :1]) * rows[:, None, :2]).sum(axis=2)  # toward corners 1 and 2
            u = rows[:, 2:] + rises[:, :1] * (points[0] - 1 / 3) + rises[:, 1:] * (points[1] - 1 / 3)
            return np.array(np.broadcast_arrays(rows[:, :1], rows[:, 1:2], u))
        return values_at(self.padded(elements), self.order, points)

    def padded(self, elements: Ints | slice) -> Floats:
        """The gradient's two parts and the value, all with the terms of degree order: (n, 3, terms)."""
        rows, n_terms = (
            self.polynomials[elements] if isinstance(elements, slice) else take(self.polynomials, elements),
            terms(self.order - 1),
        )
        padded = np.zeros((len(rows), 3, terms(self.order)))
        padded[:, :2, :n_terms] = rows[:, : 2 * n_terms].reshape(-1, 2, n_terms)
        padded[:, 2] = rows[:, 2 * n_terms :] if self.order > 1 else self.whole_value[elements]
        return padded
