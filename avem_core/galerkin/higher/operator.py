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
from .element import RobinSides, write_records
from .inner import condense_load, recover, source_vector
from .matrices import assembled, product
from .modes import Stabilizer, stabilizations
from .projection import projection_less_interpolant
from .records import Records, empty_records, inherited_records
from .reference import reference
from .smoother.cycle import TwoLevels
from .smoother.spikes import add_spike_rows
from .space import HigherSpace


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

    def take_over(self, earlier: Operator[Any] | None) -> None:
        """Assemble only the elements whose corners, nodes or data have changed. The earlier one loses its records.

        It must be the one whose frozen data this one's were made from.
        """
        if not isinstance(earlier, HigherOperator) or "records" not in vars(earlier) or earlier._form != self._form:
            return
        assert self.frozen.changes
        ancestors, is_new = self.frozen.changes
        is_new = is_new | self.space.has_gained_nodes(earlier.space, ancestors)
        new = np.flatnonzero(is_new)
        old_records, condensed_f = earlier.records, take(earlier._condensed_f, ancestors)
        earlier.release()
        records = inherited_records(self.space, old_records, ancestors, is_new)
        self._assemble(records, new)
        put(condensed_f, new, condense_load(self.space, records, new, self.frozen.f[new]))
        self.records, self._condensed_f = records, condensed_f

    @property
    def _form(self) -> tuple[Any, ...]:
        """All that a record depends on, beside its element and its cell."""
        data = self.frozen.data
        return data.problem, data.order, data.norm.weighting, self.gamma, self.by_projection

    def _assemble(self, records: Records, elements: Ints) -> None:
        space, stabilizer, owners = self.space, self._stabilizer, self.frozen.natural.sides.element
        robin = RobinSides(owners, space.natural_side_numbers, self._robin_matrices()) if len(owners) else None

        def assemble(block: slice) -> None:
            chosen = elements[block]
            gamma = self.gamma * self._stabilization_weights(chosen)
            write_records(space, chosen, take(self.frozen.table, chosen), robin, gamma, stabilizer, records)
            add_spike_rows(space, chosen, records)

        in_blocks(assemble, len(elements), reference(space.order).forms.shape[1] // 2)

    @cached_property
    def _stabilizer(self) -> Stabilizer:
        k = self.space.order
        to_projection = projection_less_interpolant(self.space) if self.by_projection else np.empty((0, 3, k))
        return Stabilizer(edge_tables(k).at_lobatto, to_projection)

    @property
    def matrix(self) -> Matrix:
        return assembled(self.records, self.space.n_unknowns, per_node=self.space.order)

    @cached_property
    def cycle(self) -> TwoLevels:
        return TwoLevels(self.space, self.records)

    def times(self, u: Floats) -> Floats:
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
