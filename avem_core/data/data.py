"""The data as DATA hands them to GALERKIN. A hat, as in Â, marks the polynomial that stands for a datum."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..mesh.mesh import Mesh, Sides
from ..problem import C, Problem
from ..support.arrays import Bools, Floats, Ints, take
from ..support.polynomials import values_at
from .corners import Corners
from .norms import Norm
from .sample import FineSample
from .weights import largest_eigenvalue, least_eigenvalue


class Findings(NamedTuple):
    """What the search for unseen data knows of each element of a mesh. The first three are tables of errors."""

    mesh: Mesh
    sampled: Floats  # on the fine sample of the element
    on_dirichlet: Floats  # on that of its Dirichlet sides
    searched: Floats  # on the pieces that interval bounds led to
    tails: Floats  # as tails.py finds them
    is_clear: Bools  # the bounds show that it hides nothing, and so neither do its descendants


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Data of degree order − 1 on each element of `mesh`. They stay frozen on its refinements."""

    problem: Problem
    mesh: Mesh
    order: int
    norm: Norm
    polynomials: Floats  # (elements, 5, terms): the coefficients of Â_xx, Â_xy, Â_yy, ĉ and f̂
    errors: Floats  # their table of errors in that norm, without the boundary's part
    natural_sides: Sides
    natural_polynomials: Floats  # (2, sides, order): the coefficients of ĝ and α̂
    sample: FineSample  # shared by the passes of one run
    corners: Corners  # likewise
    findings: Findings | None  # on this mesh or on a coarser one

    def __repr__(self) -> str:
        centres = self.mesh.place(np.arange(self.mesh.n_elements), np.full((2, 1), 1 / 3))
        xx, xy, yy, c, f = self.problem.data_at(self.mesh.zone, *centres)[:, :, 0]  # as given, and not pulled back
        values = {"A": np.append(least_eigenvalue(xx, xy, yy), largest_eigenvalue(xx, xy, yy)), "c": c, "f": f}
        spans = (f"{name} {own.min():.4g}" + f" to {own.max():.4g}" * bool(np.ptp(own)) for name, own in values.items())
        return f"Data(degree {self.order - 1} on {self.mesh.n_elements} elements; at their centres: {', '.join(spans)})"

    @property
    def averages(self) -> Floats:
        return self.polynomials[:, :, 0]

    def is_like(self, other: "Data") -> bool:
        """Whether the two have the same polynomials wherever their meshes agree."""
        return self.problem is other.problem and self.order == other.order

    def values_at(self, elements: Ints, points: Floats) -> Floats:
        """The five polynomials, of shape (5, n, q), at points (ξ, η) of shape (2, n, q) or (2, q) in the elements."""
        if self.order == 1:
            return self.averages[elements].T[:, :, None]
        return values_at(take(self.polynomials, elements), self.order - 1, points)

    @cached_property
    def eigenvalue_range(self) -> tuple[float, float]:
        """Of Â's means, over all elements."""
        A = self.averages[:, :3].T
        return float(least_eigenvalue(*A).min()), float(largest_eigenvalue(*A).max())

    @cached_property
    def largest_reaction(self) -> float:
        """A bound on ĉ h², which weighs like A."""
        return float(self.averages[:, C].max() * self.problem.mesh.straight_areas.max() / 2.0 ** self.mesh.level.min())

    @cached_property
    def rounding_weight(self) -> float:
        return self.norm.weighting.rounding_weight(self.averages, self.mesh.straight_areas)
