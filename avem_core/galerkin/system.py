"""ASSEMBLE: the discrete problem as SciPy matrices, for other equations than the one that SOLVE solves."""

from functools import cached_property
from typing import Any

import numpy as np

from ..data.data import Data
from ..mesh.mesh import Mesh
from ..parameters import Parameters
from ..problem import C
from ..support.arrays import Floats
from ..support.polynomials import terms
from ..ties import Copies
from .load import problem_load
from .solution import Solution
from .solve import make_operator
from .tied import spreading


class System:
    """Its unknowns are those of the nodes, of the edges and inside the elements, but no Dirichlet values or copies."""

    def __init__(self, mesh: Mesh, data: Data, p: Parameters) -> None:
        self._operator = operator = make_operator(mesh, data, p)
        self._load, space = problem_load(operator.frozen), operator.space
        self._fixed = np.zeros(space.n_unknowns + terms(data.order - 3) * mesh.n_elements)
        space.fix(self._fixed, self._load.fixed)
        space.tie(self._fixed)
        copies, is_free = Copies.none(len(self._fixed)), np.ones(len(self._fixed), bool)
        for whole, own in zip(copies, space.copies or (), strict=False):
            whole[: len(own)] = own
        is_free[: space.n_unknowns], is_free[space.pins] = space.is_free, True
        self._P = spreading(copies, is_free)

    def __repr__(self) -> str:
        return f"System({self._P.shape[1]} unknowns)"

    @cached_property
    def stiffness(self) -> Any:
        """All of B: with the terms of c, of the Robin sides and of the stabilization."""
        return self._on_free(self._B)

    @cached_property
    def mass(self) -> Any:
        """∫ Iv Iw over the true domain. It has no stabilization, so with hanging nodes it is singular."""
        frozen = self._operator.frozen
        data, volume = (
            np.zeros((frozen.mesh.n_elements, *frozen.table.shape[1:])),
            frozen.volume[:, : frozen.f.shape[1]],
        )
        data[:, C, : volume.shape[1]] = volume
        return self._on_free(self._operator.whole_form(data))

    @cached_property
    def load(self) -> Floats:
        """∫ f Iv + ∫ g v, less what the Dirichlet values put on the free unknowns."""
        return self._P.T @ (self._operator.whole_load(self._load) - self._B @ self._fixed)

    def solution(self, vector: Floats, f: Floats | None = None) -> Solution:
        """With these free unknowns. `f` has the polynomials of another source, for ESTIMATE."""
        unknowns, operator = self._fixed + self._P @ vector, self._operator
        sources = self._load if f is None else self._load._replace(f=f)
        return Solution(operator, sources, unknowns[: operator.space.n_unknowns], operator.whole_field(unknowns))

    @cached_property
    def _B(self) -> Any:
        B, of_contacts = self._operator.whole_matrix(), self._operator.contact_matrix().tocsr()
        of_contacts.resize(B.shape)
        return B + of_contacts

    def _on_free(self, matrix: Any) -> Any:
        return (self._P.T @ matrix @ self._P).tocsr()
