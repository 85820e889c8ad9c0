"""A Galerkin solution."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..data.data import Data
from ..data.project import true_polynomials
from ..mesh.extension import extended
from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..mesh.outlines import find_outlines
from ..mesh.search import Locator, evaluate_at, locator_of
from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..support.public import Drawn
from .balance import restore_balance
from .frozen import Frozen
from .load import Load
from .operator import Operator
from .space import Space

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Drawn):
    """A discrete solution, with its mesh and its frozen data."""

    public = "mesh u order edges evaluate gradient coefficients matrix load plot"

    operator: Operator[Any]
    sources: Load
    unknowns: Floats
    field: Field
    iterations: int | None = None  # of CG; None if it was not used
    fell_back: bool = False  # CG has stalled, here or on an earlier mesh
    known: dict[Callable[..., Any], Any] = dataclasses.field(default_factory=dict)  # see `once`

    @classmethod
    def of(cls, operator: Operator[Any], sources: Load, unknowns: Floats) -> "Solution":
        """It takes over the unknowns that a solver has found, and on a part adrift it sets their constant."""
        field = operator.field_of(unknowns, sources)
        restore_balance(operator.space, operator.frozen, sources, unknowns, field)
        return cls(operator, sources, unknowns, field)

    def __repr__(self) -> str:
        unknowns = self.data.problem.conditions.count_unknowns(self.mesh, self.order)
        values = f"from {self.u.min():.6g} to {self.u.max():.6g} at the nodes"
        return f"Solution(order {self.order}, {self.mesh.n_elements} elements, {unknowns} unknowns, u {values})"

    @property
    def space(self) -> Space:
        return self.operator.space

    @property
    def frozen(self) -> Frozen:
        return self.operator.frozen

    @property
    def data(self) -> Data:
        return self.frozen.data

    @property
    def mesh(self) -> Mesh:
        return self.space.mesh

    @property
    def order(self) -> int:
        return self.space.order

    @property
    def u(self) -> Floats:
        """The values at the nodes."""
        values = self.unknowns[: self.mesh.n_vertices]
        values.flags.writeable = False
        return values

    @property
    def stabilization(self) -> float:
        """S(u, u), without γ."""
        return self.operator.stabilization(self.unknowns)

    @property
    def matrix(self) -> Any:
        """B on the free unknowns, as a SciPy sparse array."""
        return self.operator.free_matrix()

    @property
    def load(self) -> Floats:
        """The right side that goes with `matrix`."""
        return self.operator.free_load(self.sources, self.unknowns)

    @property
    def edges(self) -> tuple[Ints, Ints]:
        """The two nodes of each edge, and the elements on its left and on its right, which is −1 on the boundary."""
        o = find_outlines(self.mesh)
        element = np.repeat(np.arange(self.mesh.n_elements), np.diff(o.start))  # of each entry
        following = np.arange(1, len(element) + 1)
        following[o.start[1:] - 1] = o.start[:-1]
        first = np.unique(o.edge, return_index=True)[1]  # entry of each edge
        beside = np.full((len(first), 2), -1)
        beside[o.edge, (first[o.edge] != np.arange(len(element))).astype(int)] = element
        return np.column_stack([o.node[first], o.node[following[first]]]).astype(np.int64), beside

    def evaluate(self, x: ArrayLike, y: ArrayLike, elements: ArrayLike | None = None) -> Floats:
        return evaluate_at(self.field.value_in, self._locate, x, y, self._checked(elements))[0]

    def gradient(self, x: ArrayLike, y: ArrayLike, elements: ArrayLike | None = None) -> Floats:
        return evaluate_at(self.field.gradient_in, self._locate, x, y, self._checked(elements))

    def coefficients(self, x: ArrayLike, y: ArrayLike, elements: ArrayLike | None = None) -> tuple[Floats, ...]:
        """The frozen A, whose first two axes are the tensor's, c and f."""
        polynomials = partial(extended, self._true_data, self.order - 1, self.mesh)
        xx, xy, yy, c, f = evaluate_at(polynomials, self._locate, x, y, self._checked(elements))
        return np.array([[xx, xy], [xy, yy]]), c, f

    def _checked(self, elements: ArrayLike | None) -> Ints | None:
        if elements is None:
            return None
        elements, n = np.asarray(elements), self.mesh.n_elements
        if elements.size and (elements.dtype.kind not in "iu" or not -1 <= elements.min() <= elements.max() < n):
            raise InputError(f"elements must be whole numbers from 0 to {n - 1}, or -1 for none.")
        return elements.astype(np.int64)

    def _true_data(self, elements: Ints, reference: Floats) -> Floats:
        cells = self.frozen.cell[elements]
        found = true_data(self).values_at(cells, self.mesh.in_ancestors(self.data.mesh, elements, cells, reference))
        return np.broadcast_to(found, (5, *reference.shape[1:]))

    def _locate(self, points: Floats) -> Ints:
        return _locator(self).locate(points)


def once(function: Callable[[Solution], T]) -> Callable[[Solution], T]:
    """Compute a function of a solution only once, whoever asks first."""

    @wraps(function)
    def remembered(solution: Solution) -> T:
        if remembered not in solution.known:
            solution.known[remembered] = function(solution)
        return solution.known[remembered]

    return remembered


@once
def _locator(solution: Solution) -> Locator:
    return locator_of(solution.mesh)


@once
def true_data(solution: Solution) -> Data:
    """Its frozen data as a user knows them: not pulled back."""
    return replace(solution.data, polynomials=true_polynomials(solution.data))
