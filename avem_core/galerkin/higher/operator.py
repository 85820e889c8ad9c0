"""The operator of order k ≥ 2, with the inner modes eliminated."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...linalg.sparse import Matrix
from ...mesh.curves import look_up
from ...mesh.field import Field
from ...support.arrays import Floats, Ints, put, take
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


class _LastLoad(NamedTuple):
    """From one mesh to the next, most elements keep their f, and so their condensed load."""

    f: Floats  # NaN where the element has changed since
    condensed: Floats


class HigherOperator(Operator[HigherSpace]):
    _last: _LastLoad | None = None

    @cached_property
    def records(self) -> Records:
        records = empty_records(self.space)
        self._assemble(records, np.arange(self.space.mesh.n_elements))
        return records

    def take_over(self, earlier: Operator[Any] | None) -> None:
        """Assemble only the elements whose corners, nodes or data have changed. The earlier one loses its records."""
        if not isinstance(earlier, HigherOperator) or "records" not in vars(earlier) or earlier._form != self._form:
            return
        old_records = earlier.records
        earlier.release()
        ancestors, is_new = self.space.changes_since(earlier.space)
        is_new |= self.frozen.changes_since(earlier.frozen)[1]
        records = inherited_records(self.space, old_records, ancestors, is_new)
        self._assemble(records, np.flatnonzero(is_new))
        self.records = records
        if earlier._last:
            self._last = _LastLoad(*(take(table, ancestors) for table in earlier._last))
            self._last.f[is_new] = np.nan
            earlier._last = None

    @property
    def _form(self) -> tuple[Any, ...]:
        """All that a record depends on, beside its element and its cell."""
        data = self.frozen.data
        return data.problem, data.order, type(data.norm), self.gamma, self.by_projection

    def _assemble(self, records: Records, elements: Ints) -> None:
        space, S, robin = self.space, self._stabilizer, self._robin_matrices()
        owner, side = self.frozen.natural.sides.element, space.natural_side_numbers

        def assemble(block: slice) -> None:
            chosen = elements[block]
            row = look_up(chosen, owner) if len(owner) else owner
            sides = RobinSides(row[row >= 0], side[row >= 0], robin[row >= 0])
            gamma = self.gamma * self._stabilization_weights(chosen)
            write_records(space, chosen, take(self.frozen.table, chosen), sides, gamma, S, records)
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

    def _condensed(self, f: Floats) -> Floats:
        n = len(f)
        last = self._last or _LastLoad(
            np.full_like(f, np.nan), np.empty((n, reference(self.space.order).load.shape[1]))
        )
        if f is not last.f:
            changed = np.flatnonzero((f != last.f).any(axis=1))
            put(last.condensed, changed, condense_load(self.space, self.records, changed, take(f, changed)))
            self._last = _LastLoad(f, last.condensed)
        return last.condensed

    def _source_vector(self, f: Floats) -> Floats:
        return source_vector(self.space, self._condensed(f))

    def project(self, u: Floats, load: Load) -> Field:
        return recover(self.space, self.records, u, self._condensed(load.f))

    def stabilization(self, u: Floats) -> float:
        weights = self._stabilization_weights(self.space.mesh.polygons.elements)
        return float((weights * stabilizations(self.space, self._stabilizer, u)).sum())
