"""The operator of order 1."""

from functools import cached_property
from typing import Any

import numpy as np

from ...linalg.multigrid import Multigrid
from ...linalg.sparse import Matrix, Rows, build
from ...mesh.field import Field
from ...support.arrays import Bools, Floats, Ints
from ...support.threads import spread
from ..load import Load
from ..operator import Operator
from ..space import Space
from . import element


class LinearOperator(Operator[Space]):
    @cached_property
    def matrix(self) -> Matrix:
        gamma = self.gamma * self._stabilization_weights(self.space.mesh.polygons.elements)
        return self._assemble(self.frozen.table, self.frozen.row, gamma, self._robin_matrices())

    def times_within(self, is_chosen: Bools, u: Floats) -> Floats:
        frozen, polygons = self.frozen, self.space.mesh.polygons.elements
        data = np.concatenate([frozen.table, np.zeros_like(frozen.table[:1])])
        row = np.where(is_chosen, frozen.row, len(frozen.table)).astype(frozen.row.dtype)
        gamma = self.gamma * self._stabilization_weights(polygons) * is_chosen[polygons]
        robin = self._robin_matrices() * is_chosen[frozen.natural.sides.element, None, None]
        return self._assemble(data, row, gamma, robin).times(u)

    def _assemble(self, data: Floats, row: Ints, gamma: Floats, robin: Floats) -> Matrix:
        mesh = self.space.mesh
        geometry, polygons, W = mesh.geometry, mesh.polygons, self._forms

        def fill(rows: Rows) -> int:
            basis = element.make_basis(polygons)
            used = element.add_triangles(rows, geometry, polygons.is_polygon, data, row)
            used = element.add_polygons(rows, used, geometry, polygons, data, row, basis)
            used = element.add_stabilization(rows, used, geometry, polygons, gamma, self.by_projection, W, basis)
            return element.add_robin_sides(rows, used, self.space.on_natural, robin)

        nodes = np.diff(polygons.start)
        return build(mesh.n_vertices, 3 * mesh.n_elements + int((nodes * (nodes - 1) // 2).sum()), fill)

    @cached_property
    def cycle(self) -> Multigrid:
        return Multigrid(self.matrix, self.space.mesh.parents, self.space.is_free)

    def _times(self, u: Floats) -> Floats:
        return self.matrix.times(u)

    def _source_vector(self, f: Floats) -> Floats:
        mesh, vector = self.space.mesh, np.zeros(self.space.n_unknowns)
        element.add_sources(mesh.geometry, mesh.polygons, f.ravel(), element.make_basis(mesh.polygons), vector)
        return vector

    def field_of(self, u: Floats, load: Load) -> Field:
        return self.whole_field(u)

    def stabilization(self, u: Floats) -> float:
        geometry, polygons = self.space.mesh.geometry, self.space.mesh.polygons
        weights = self._stabilization_weights(polygons.elements)
        basis = element.make_basis(polygons)
        return element.sum_defects(geometry, polygons, u, weights, self.by_projection, self._forms, basis)

    def whole_matrix(self) -> Any:
        return self.matrix.restricted(np.arange(self.space.n_unknowns))

    def whole_form(self, data: Floats) -> Any:
        row, gamma = np.arange(len(data), dtype=self.frozen.row.dtype), np.zeros(self.space.mesh.n_polygons)
        return self._assemble(data, row, gamma, 0 * self._robin_matrices()).restricted(np.arange(self.space.n_unknowns))

    def whole_load(self, load: Load) -> Floats:
        return self.right_side(load)

    def whole_field(self, u: Floats) -> Field:
        mesh = self.space.mesh
        projection = np.empty((mesh.n_elements, 3))
        spread(element.project_triangles, mesh.n_elements, mesh.geometry, u, projection)
        element.project_polygons(mesh.geometry, mesh.polygons, u, element.make_basis(mesh.polygons), projection)
        return Field(mesh, 1, projection)
