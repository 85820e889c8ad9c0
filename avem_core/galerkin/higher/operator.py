"""The operator of order k ≥ 2, with the inner modes eliminated."""

from functools import cached_property
from typing import Any

import numpy as np

from ...linalg.sparse import Matrix
from ...mesh.field import Field
from ...support.arrays import Bools, Floats, Ints, put, take
from ...support.threads import in_blocks
from ..edge import edge_tables
from ..load import Load
from ..operator import Operator
from .element import RobinSides, add_stabilization, mode_matrices, write_records
from .inner import condense_load, mode_loads, recover, source_vector, write_field
from .matrices import assembled, product
from .modes import Stabilizer, stabilizations
from .projection import projection_less_interpolant
from .records import Records, empty_records, inherited_records
from .reference import reference
from .smoother.cycle import TwoLevels
from .smoother.spikes import add_spike_rows
from .space import HigherSpace
from .whole import map_to_modes, on_all_unknowns


class HigherOperator(Operator[HigherSpace]):
    @cached_property
    def records(self) -> Records:
        records = empty_records(self.space)
        self._assemble(records, np.arange(self.space.mesh.n_elements))
        return records

    @cached_property
    def _condensed_f(self) -> Floats:
        """That of the problem's own load, which an unchanged element keeps as it keeps its record."""
        return condense_load(self.space, self.records, np.arange(self.space.mesh.n_elements), self.frozen.f)

    def take_over(self, earlier: Operator[Any]) -> None:
        """Assemble only the elements whose corners, nodes or data have changed. The earlier one loses its records.

        It must be the one whose frozen data this one's were made from.
        """
        super().take_over(earlier)
        if "records" in vars(self) or "records" not in vars(earlier) or earlier.kind != self.kind:
            return
        assert self.frozen.changes and isinstance(earlier, HigherOperator)
        ancestors, is_new = self.frozen.changes
        is_new = is_new | self.space.has_gained_nodes(earlier.space, ancestors)
        new = np.flatnonzero(is_new)
        old_records, condensed_f = earlier.records, take(earlier._condensed_f, ancestors)
        earlier.release()
        records = inherited_records(self.space, old_records, ancestors, is_new)
        self._assemble(records, new)
        put(condensed_f, new, condense_load(self.space, records, new, self.frozen.f[new]))
        self.records, self._condensed_f = records, condensed_f

    def _assemble(self, records: Records, elements: Ints) -> None:
        space, stabilizer, robin = self.space, self._stabilizer, self._robin_sides()

        def assemble(block: slice) -> None:
            chosen = elements[block]
            gamma = self.gamma * self._stabilization_weights(chosen)
            write_records(space, chosen, take(self.frozen.table, chosen), robin, gamma, stabilizer, records)
            add_spike_rows(space, chosen, records)

        in_blocks(assemble, len(elements), reference(space.order).forms.shape[1] // 2)

    def _robin_sides(self) -> RobinSides | None:
        owners = self.frozen.natural.sides.element
        return RobinSides(owners, self.space.natural_side_numbers, self._robin_matrices()) if len(owners) else None

    @cached_property
    def _stabilizer(self) -> Stabilizer:
        k = self.space.order
        to_projection = projection_less_interpolant(self.space) if self.by_projection else np.empty((0, 3, k))
        return Stabilizer(edge_tables(k).at_lobatto, to_projection, self._forms)

    @property
    def matrix(self) -> Matrix:
        return assembled(self.records, self.space.n_unknowns, per_node=self.space.order)

    @cached_property
    def cycle(self) -> TwoLevels:
        return TwoLevels(self.space, self.records)

    def _times(self, u: Floats) -> Floats:
        return product(self.records, u)

    def times_within(self, is_chosen: Bools, u: Floats) -> Floats:
        return assembled(self.records, len(u), per_node=self.space.order * is_chosen).times(u)

    def _condensed(self, f: Floats) -> Floats:
        if f is self.frozen.f:
            return self._condensed_f
        return condense_load(self.space, self.records, np.arange(len(f)), f)

    def _source_vector(self, f: Floats) -> Floats:
        return source_vector(self.space, self._condensed(f))

    def field_of(self, u: Floats, load: Load) -> Field:
        return recover(self.space, self.records, u, self._condensed(load.f))

    def stabilization(self, u: Floats) -> float:
        weights = self._stabilization_weights(self.space.mesh.polygons.elements)
        return float((weights * stabilizations(self.space, self._stabilizer, u)).sum())

    @cached_property
    def _to_modes(self) -> Any:
        return map_to_modes(self.space)

    def whole_matrix(self) -> Any:
        space, polygons, records = self.space, self.space.mesh.polygons.elements, empty_records(self.space)
        records.values[:] = 0
        add_stabilization(
            space, polygons, self.gamma * self._stabilization_weights(polygons), self._stabilizer, records
        )
        S = assembled(records, self._to_modes.shape[1], space.order * space.mesh.polygons.is_polygon)
        K = mode_matrices(space, np.arange(space.mesh.n_elements), self.frozen.table, self._robin_sides())
        return on_all_unknowns(self._to_modes, K) + S.restricted(np.arange(self._to_modes.shape[1]))

    def whole_form(self, data: Floats) -> Any:
        return on_all_unknowns(self._to_modes, mode_matrices(self.space, np.arange(len(data)), data, None))

    def whole_load(self, load: Load) -> Floats:
        on_modes = mode_loads(self.space, np.arange(len(load.f)), load.f)
        return self._with_natural_sides(self._to_modes.T @ on_modes.ravel(), load)

    def whole_field(self, u: Floats) -> Field:
        mesh, field = self.space.mesh, Field.zero(self.space.mesh, self.space.order)
        modes = (self._to_modes @ u).reshape(mesh.n_elements, -1)
        modes[:, :3] -= modes[:, :1].copy()
        write_field(field, slice(0, mesh.n_elements), modes, u)
        return field
