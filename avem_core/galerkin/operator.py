"""An operator: the matrix of the form B on a space. It is assembled once, and solves any number of loads."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..data.weights import stabilization_weights
from ..linalg.cg import Accuracy, Cycle, converge
from ..linalg.direct import factorize
from ..linalg.sparse import Matrix
from ..mesh.field import Field
from ..support.arrays import Bools, Floats, Ints
from .edge import edge_tables
from .frozen import Frozen
from .load import Load
from .space import Space

AnySpace = TypeVar("AnySpace", bound=Space)


class Solved(NamedTuple):
    unknowns: Floats
    iterations: int | None  # of CG; None after a direct solve


class Operator(ABC, Generic[AnySpace]):
    """B(v, w) = Σ_E (∫ Â Gv·Gw + ∫ ĉ Iv Iw + γ S_E(v, w)) + ∫ α̂ v w over the natural sides.

    At order 1, ∇Π and Π take the places of G and I. The stabilization S_E sums (v − Iv)(w − Iw) over points on the
    element's boundary, or, `by_projection`, (v − Πv)(w − Πw). Matrix and solvers are made when they are first needed.
    """

    def __init__(self, space: AnySpace, frozen: Frozen, gamma: float, by_projection: bool) -> None:
        self.space, self.frozen = space, frozen
        self.gamma, self.by_projection = gamma, by_projection

    @property
    @abstractmethod
    def matrix(self) -> Matrix:
        """On all unknowns, the fixed ones included."""

    @property
    @abstractmethod
    def cycle(self) -> Cycle:
        """CG's preconditioner."""

    @abstractmethod
    def times(self, u: Floats) -> Floats: ...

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

    def right_side(self, load: Load) -> Floats:
        """∫ f Iφ + ∫ g φ for each basis function φ."""
        vector = self._source_vector(load.f)
        if len(load.g):
            at_gauss, weights = edge_tables(self.space.order).at_gauss, self.frozen.natural.weights
            np.add.at(vector, self.space.on_natural, np.einsum("sq,jq->sj", weights * load.g, at_gauss))
        return vector if load.more is None else vector + load.more

    def free_load(self, load: Load, u: Floats) -> Floats:
        """The right side for the free unknowns, less what the fixed ones of u put on them."""
        is_free = self.space.is_free
        return (self.right_side(load) - self.times(np.where(is_free, 0, u)))[is_free]

    def solve(self, load: Load, guess: Floats | None = None, accuracy: Accuracy | None = None) -> Solved:
        """By CG if an accuracy is given, and by a factorization if not, or if CG stalls. `guess` is overwritten."""
        u = np.zeros(self.space.n_unknowns) if guess is None else guess
        self.space.fix(u, load.fixed)
        if accuracy and (iterations := converge(self.cycle, self.right_side(load), u, accuracy)) is not None:
            return Solved(u, iterations)
        u[self.space.is_free] = self._factors(self.free_load(load, u))
        return Solved(u, None)

    def release(self) -> None:
        """Give up the matrix and the solvers, which are most of a run's memory. They are made again if need be."""
        for name in ("matrix", "cycle", "records", "_condensed_f", "_factors"):
            vars(self).pop(name, None)

    @cached_property
    def _factors(self) -> Callable[[Floats], Floats]:
        return factorize(self.matrix, np.flatnonzero(self.space.is_free))

    def _stabilization_weights(self, elements: Ints) -> Floats:
        found, frozen = np.empty(len(elements)), self.frozen
        weights = frozen.data.norm.weighting.weights(frozen.table, frozen.row)
        stabilization_weights(weights, self.space.mesh.geometry, self.space.order, elements, found)
        return found

    def _robin_matrices(self) -> Floats:
        """∫ α̂ φ_i φ_j on each natural side, in the basis of edge.py."""
        natural, at_gauss = self.frozen.natural, edge_tables(self.space.order).at_gauss
        return np.einsum("sq,iq,jq->sij", natural.weights * natural.alpha, at_gauss, at_gauss)
