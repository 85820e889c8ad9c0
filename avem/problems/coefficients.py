"""A, c and f at points."""

from typing import Any

import numpy as np

from avem_core.problem import XX, XY, YY, C, F
from avem_core.support.arrays import Floats, Ints
from avem_core.support.compiled import kernel
from avem_core.support.errors import InputError, at

from .fields import Piecewise, Reader


class Overlaid:
    """Some data in the place of others. Like a Piecewise, it gives the five data and A_yx."""

    is_constant = False

    def __init__(self, base: "Piecewise | Overlaid", new: Piecewise, rows: list[int]) -> None:
        self._base, self._new, self._rows = base, new, rows
        self.mend, self.step_off_poles = new.mend, lambda *_: None

    def __call__(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        base = self._base(zone, x, y)
        values = base if len(base) > 5 else np.concatenate([base, base[[XY]]])
        values[self._rows] = self._new(zone, x, y)
        return values


class Coefficients:
    """`unchecked` gives the five data, and A_yx after them if it is written differently from A_xy."""

    def __init__(self, unchecked: Piecewise | Overlaid, f_key: str, has_grids: bool) -> None:
        self.unchecked, self._f_key = unchecked, f_key
        self._of_grids = "A grid has no value outside its bounds, or in a cell with nan. " * has_grids

    def __call__(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        """A_xx, A_xy, A_yy, c and f, each in the shape of x. Values that the theory excludes are refused."""
        values = self.unchecked(zone, x, y)
        flat = values.reshape(len(values), -1)
        if (bad := _first_unfit(flat)) >= 0:
            self.unchecked.step_off_poles(values, 2, zone, x, y)
            bad = _first_unfit(flat)
        if bad >= 0:
            raise InputError(self._fault(flat[:, bad], zone[bad // x[0].size], x.flat[bad], y.flat[bad]))
        return values[:5]

    def replaced(self, reader: Reader, A: Any, c: Any, f: Any) -> "Coefficients":
        """With other values, as a problem's keys take them, for those that are not None."""
        rows, columns = [], []
        if A is not None:
            rows, columns = [XX, XY, 5, YY], [reader.by_zone("A", A, reader.tensor)]
        for row, key, value in ((C, "c", c), (F, "f", f)):
            if value is not None:
                rows.append(row)
                columns.append([(term,) for term in reader.by_zone(key, value, reader.scalar)])
        new = Piecewise(reader.graph, [sum(parts, ()) for parts in zip(*columns, strict=True)])
        return Coefficients(
            Overlaid(self.unchecked, new, rows), self._f_key if f is None else "f", bool(self._of_grids)
        )

    def _fault(self, values: Floats, zone: int, x: float, y: float) -> str:
        place = at(x, y)
        xx, xy, yy, c, _, yx = [*values, values[XY]][:6]
        for key, value in zip(["A", "A", "A", "c", self._f_key, "A"], values, strict=False):
            if not abs(value) < 1e140:
                return f"{key}: the value at {place} is {value:g}. {self._of_grids}{self.unchecked.mend(zone, x, y)}"
        if c < 0:
            return f"c: the value at {place} is {c:g}. Make c >= 0 on the whole domain."
        tensor = f"{xx:g}" if xx == yy and xy == yx == 0 else f"[[{xx:g}, {xy:g}], [{yx:g}, {yy:g}]]"
        return f"A: the value at {place} is {tensor}. Make A symmetric and positive definite on the whole domain."


@kernel
def _first_unfit(values: Floats) -> int:
    """The first point at which the data are not finite, A is not symmetric positive definite, or c < 0. Else −1."""
    for i in range(values.shape[1]):
        xx, xy, yy, c = values[XX, i], values[XY, i], values[YY, i], values[C, i]
        if not (xx > 0 and xx * yy > xy * xy and c >= 0 and xx + yy + c + abs(values[F, i]) < 1e140):
            return i
        if len(values) > 5 and not abs(values[5, i] - xy) <= 1e-12 * (xx + yy):
            return i
    return -1
