"""An operator: the matrix of the form B on a space. It is assembled once, and solves any number of loads."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ..data.weights import stabilization_weights
from ..linalg.cg import Accuracy, Cycle, converge
from ..linalg.direct import by_superlu, factorize
from ..linalg.sparse import Matrix
from ..mesh.field import Field
from ..support.arrays import Bools, Floats, Ints
from .edge import edge_tables
from .frozen import Frozen
from .load import Load
from .space import Space
from .stabilization import IDENTITY, Form, Forms, forms_of
from .tied import jumps_at_gauss

T = TypeVar("T")
_COMPUTED = ("matrix", "cycle", "records", "_condensed_f", "_factors")
AnySpace = TypeVar("AnySpace", bound=Space)


class Operator(ABC, Generic[AnySpace]):
    """B(v, w) = Σ_E (∫ Â Gv·Gw + ∫ ĉ Iv Iw + γ S_E(v, w)) + ∫ α̂ v w over the natural sides.

    A contact has ∫ α̂ [v][w] in its place.

    At order 1, ∇Π and Π take the places of G and I. stabilization.py defines S_E, which `by_projection` has Π for I.
    Matrix and solvers are made when they are first needed.
    """

    def __init__(self, space: AnySpace, frozen: Frozen, gamma: float, stabilization: str | Form) -> None:
        self.space, self.frozen = space, frozen
        self.gamma, self.form, self.by_projection = gamma, stabilization, stabilization == "projection"

    @property
    def kind(self) -> tuple[Any, ...]:
        """All that an element's matrix depends on, beside the element and its cell."""
        data = self.frozen.data
        return data.problem, data.order, data.norm.weighting, self.gamma, self.form

    @property
    @abstractmethod
    def matrix(self) -> Matrix:
        """On all unknowns, the fixed ones included, and without the contacts."""

    @property
    @abstractmethod
    def cycle(self) -> Cycle:
        """CG's preconditioner."""

    @abstractmethod
    def _times(self, u: Floats) -> Floats:
        """`matrix` times u."""

    @abstractmethod
    def times_within(self, is_chosen: Bools, u: Floats) -> Floats:
        """The same with the matrices of some elements alone."""

    @abstractmethod
    def _source_vector(self, f: Floats) -> Floats:
        """∫ f Iφ for each basis function φ."""

    @abstractmethod
    def field_of(self, u: Floats, load: Load) -> Field:
        """The polynomials of the solution that has these unknowns for this load."""

    @abstractmethod
    def stabilization(self, u: Floats) -> float:
        """S(u, u), without γ."""

    # On *all* unknowns: past order 1, the inner modes follow those of the space. Matrices are SciPy's.

    @abstractmethod
    def whole_matrix(self) -> Any: ...

    @abstractmethod
    def whole_form(self, data: Floats) -> Any:
        """The matrix of ∫ Â Gv·Gw + ∫ ĉ Iv Iw alone, for other polynomials on each element."""

    @abstractmethod
    def whole_load(self, load: Load) -> Floats: ...

    @abstractmethod
    def whole_field(self, u: Floats) -> Field: ...

    def right_side(self, load: Load) -> Floats:
        """∫ f Iφ + ∫ g φ for each basis function φ."""
        return self._with_natural_sides(self._source_vector(load.f), load)

    def _with_natural_sides(self, vector: Floats, load: Load) -> Floats:
        if len(load.g):
            at_gauss, weights = edge_tables(self.space.order).at_gauss, self.frozen.natural.weights
            np.add.at(vector, self.space.on_natural, np.einsum("sq,jq->sj", weights * load.g, at_gauss))
        return vector if load.more is None else vector + load.more

    def free_load(self, load: Load, u: Floats) -> Floats:
        """The right side for the free unknowns, less what the fixed ones of u put on them."""
        self.space.tie(fixed := np.where(self.space.is_free, 0, u), load.shift)
        return self.space.on_free(self.right_side(load) - self.times(fixed))

    def free_matrix(self) -> Any:
        """PᵀBP, as a SciPy matrix."""
        if not (space := self.space).copies:
            return self.matrix.restricted(np.flatnonzero(space.is_free))
        B = self.matrix.restricted(np.arange(space.n_unknowns)) + self.contact_matrix()
        return (space.P.T @ B @ space.P).tocsr()

    def contact_matrix(self) -> Any:
        """Of ∫ α̂ [v][w] over the contacts."""
        jumps, weights = self.contacts
        return jumps.T @ (jumps * weights[:, None])

    def times(self, u: Floats) -> Floats:
        if not self.space.copies:
            return self._times(u)
        jumps, weights = self.contacts
        return self._times(u) + jumps.T @ (weights * (jumps @ u))

    @cached_property
    def contacts(self) -> tuple[Any, Floats]:
        """The matrix that gives [u] at the Gauss points of one lip of each, and α̂ times the points' weights."""
        natural, space = self.frozen.natural, self.space
        lips = np.flatnonzero(natural.contact.any(axis=1) & (natural.partner > np.arange(len(natural.partner))))
        ours, theirs = space.on_natural[lips], space.on_natural[natural.partner[lips]]
        jumps = jumps_at_gauss(ours, theirs, edge_tables(space.order).at_gauss, space.n_unknowns)
        return jumps, (natural.weights * natural.contact)[lips].ravel()

    def iterate(self, load: Load, guess: Floats | None, accuracy: Accuracy[T]) -> tuple[T, int] | None:
        """By CG: what the judge made of the unknowns, and the steps; or None if CG stalls. `guess` is overwritten."""
        u = np.zeros(self.space.n_unknowns) if guess is None else guess
        self.space.fix(u, load.fixed)
        return converge(self.cycle, self.right_side(load), u, accuracy)

    def solve(self, load: Load) -> Floats:
        """The unknowns, by a factorization."""
        u = np.zeros(self.space.n_unknowns)
        self.space.fix(u, load.fixed)
        u[self.space.is_free] = self._factors(self.free_load(load, u))
        self.space.tie(u, load.shift)
        return u

    def take_over(self, earlier: "Operator[Any]") -> None:
        """What it has computed, if that is all the same here, as when DATA has found nothing to refine."""
        is_alike = earlier.space is self.space and earlier.frozen.data.mesh is self.frozen.data.mesh
        if is_alike and earlier.kind == self.kind:
            vars(self).update({name: kept for name, kept in vars(earlier).items() if name in _COMPUTED})

    def release(self) -> None:
        """Give up the matrix and the solvers, which are most of a run's memory. They are made again if need be."""
        for name in _COMPUTED:
            vars(self).pop(name, None)

    @cached_property
    def _factors(self) -> Callable[[Floats], Floats]:
        if self.space.copies:
            return by_superlu(self.free_matrix())
        return factorize(self.matrix, np.flatnonzero(self.space.is_free))

    @cached_property
    def _forms(self) -> Forms:
        return forms_of(self.form, self.space.mesh, self.space.order) if callable(self.form) else IDENTITY

    def _stabilization_weights(self, elements: Ints) -> Floats:
        found, frozen = np.empty(len(elements)), self.frozen
        weights = frozen.data.norm.weighting.weights(frozen.table, frozen.row)
        stabilization_weights(weights, self.space.mesh.geometry, self.space.order, elements, found)
        return found

    def _robin_matrices(self) -> Floats:
        """∫ α̂ φ_i φ_j on each natural side, in the basis of edge.py."""
        natural, at_gauss = self.frozen.natural, edge_tables(self.space.order).at_gauss
        return np.einsum("sq,iq,jq->sij", natural.weights * natural.alpha, at_gauss, at_gauss)
