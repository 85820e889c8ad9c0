"""Grids: coefficients that are constant on the cells of a raster, from CSV or netCDF files."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from ..support.messages import shown, unknown, within
from .delimited import Rows, read_rows
from .intervals import Interval
from .problem_keys import GridKeys
from .text import decode, read_bytes

SLACK = 1e-6  # of a cell: how far outside the raster a point still counts as inside
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_MISSING = re.compile(r"#[A-Z/0]+[!?]?|n/?a|null|none|[-?]+", re.IGNORECASE)  # such a row is no title
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class Raster:
    """It is NaN outside. `x` and `y` are the cells' edges, rising, and values[j, i] lies between x[i] and x[i + 1]."""

    def __init__(self, x: Floats, y: Floats, values: Floats) -> None:
        self._edges, self._values = (x, y), values

    def _cell(self, axis: int, at: Floats) -> Ints:
        return np.searchsorted(self._edges[axis][1:-1], at, side="right")

    def __call__(self, x: Floats, y: Floats) -> Floats:
        is_inside: Any = True
        for at, edges in zip((x, y), self._edges, strict=True):
            is_inside = is_inside & (np.abs(at - np.clip(at, edges[0], edges[-1])) <= SLACK * (edges[1] - edges[0]))
        return np.where(is_inside, self._values[self._cell(1, y), self._cell(0, x)], np.nan)

    @cached_property
    def _pyramid(self) -> list[Floats]:
        """The least value and the negated largest, on blocks of 2ʲ × 2ʲ cells."""
        layers = [np.array([self._values, -self._values])]
        while max((top := layers[-1]).shape[1:]) > 1:
            top = np.pad(top, [(0, 0), (0, top.shape[1] % 2), (0, top.shape[2] % 2)], "edge")
            layers.append(np.fmin.reduce([top[:, j::2, i::2] for j in (0, 1) for i in (0, 1)]))
        return layers

    def bounds(self, x: Interval, y: Interval) -> Interval:
        columns, rows = self._cell(0, np.array(x)), self._cell(1, np.array(y))
        level = np.ceil(np.log2(np.maximum(1, np.maximum(columns[1] - columns[0], rows[1] - rows[0])))).astype(int)
        found = np.empty((2, len(level)))
        for j in np.unique(level):
            here = level == j
            blocks = [
                self._pyramid[j][:, row >> j, column >> j] for row in rows[:, here] for column in columns[:, here]
            ]
            found[:, here] = np.fmin.reduce(blocks)
        return found[0], -found[1]


def read_raster(keys: GridKeys) -> Raster:
    with within(keys.file):
        if read_bytes(keys.file, 4).startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            if keys.bounds:
                raise InputError("a netCDF file has its own x and y. Remove `bounds`.")
            return _from_netcdf(keys.file, keys.variable)
        if not keys.bounds or keys.variable:
            raise InputError("a CSV file needs `bounds: [x0, x1, y0, y1]`, and no `variable`.")
        if (raw := read_bytes(keys.file)).startswith((b"PK\x03\x04", b"II*\0", b"MM\0*")):
            raise InputError("workbooks and images are not read. Save it as CSV or netCDF.")
        values, (x0, x1, y0, y1) = _from_csv(decode(raw))[::-1], keys.bounds
        return Raster(np.linspace(x0, x1, values.shape[1] + 1), np.linspace(y0, y1, len(values) + 1), values)


def _from_csv(text: str) -> Floats:
    """Titles, comments, empty rows and empty columns at the edges are passed over."""
    text = text.translate(str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": "", "−": "-"}))
    separator, rows = read_rows(re.sub(r"(?m)^[ ,;\t]+$", "", text), ";\t, ", _splits_last_row)
    if any("\n" in cell for _, row in rows for cell in row):
        raise InputError("a quotation mark is not closed. Save it again as CSV.")
    while rows and not any(_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in rows[0][1]):
        rows.pop(0)
    if not rows:
        raise InputError("it has no numbers. Give a row of numbers for each row of cells.")
    filled = {k for _, row in rows for k, cell in enumerate(row) if cell}
    first, width = min(filled), max(filled) + 1 - min(filled)
    heading = [cell for cell in rows[0][1] if cell]
    if len(heading) > 2 and len(rows) > 1 and heading == [str(k) for k in range(len(heading))]:
        raise InputError(
            f"line {rows[0][0]} looks like column numbers. Save it without header and index, or write 0.0."
        )
    # Of the marks that are used, each that some cell shows to be a decimal mark.
    cells = [cell for _, row in rows for cell in row]
    marks = {mark for mark in ".," if any(mark in cell and not _GROUPED.fullmatch(cell) for cell in cells)}
    decimal = marks.pop() if len(marks) == 1 else "" if marks or separator == ";" else "."
    values = np.empty((len(rows), width))
    for row, (n, given) in zip(values, rows, strict=True):
        with within(f"line {n}"):
            if (count := sum(map(bool, given))) != width:
                raise InputError(
                    f"it has {count} value(s), and another line {width}. Fill each cell; `nan` is allowed."
                )
            row[:] = [_number(cell, decimal) for cell in given[first : first + width]]
    return values


def _splits_last_row(separator: str, rows: Rows) -> bool:
    """Spaces are the last resort, and a tab at either end of a line separates nothing."""
    cells = rows[-1][1] if rows else []
    return separator == " " or (sum(map(bool, cells)) if separator == "\t" else len(cells)) > 1


def _number(cell: str, decimal: str) -> float:
    if (match := _GROUPED.fullmatch(cell)) and match[1] != decimal:
        raise InputError(f"{shown(cell)} could be thousands or decimals. Save the numbers with a point, and ungrouped.")
    try:
        return float(cell.replace(",", ".") if _NUMBER.fullmatch(cell) else "")
    except ValueError:
        raise InputError(f"{shown(cell)} is not a plain number. Remove labels, units and grouping.") from None


def _from_netcdf(path: Path, variable: str | None) -> Raster:
    """x and y are the cells' centres."""
    import xarray

    try:
        dataset = xarray.load_dataset(path, decode_times=False).squeeze()
    except Exception:  # each engine fails in its own way
        raise InputError("it is cut off, or a kind of netCDF that is not read. Save it as netCDF-4.") from None
    fitting = [str(name) for name, item in dataset.data_vars.items() if set(item.dims) == {"x", "y"}]
    if not fitting or not {"x", "y"} <= dataset.coords.keys():
        raise InputError("it needs coordinates x and y, of two or more cells each, and a variable over just these.")
    if variable is None and len(fitting) > 1:
        raise InputError(f"it has several variables. Add `variable`, with one of: {', '.join(fitting)}.")
    if variable is not None and variable not in fitting:
        raise unknown("variable", variable, fitting)
    item = dataset[variable or fitting[0]].sortby(["x", "y"]).transpose("y", "x")
    if any(part.dtype.kind not in "biuf" for part in (item, item.x, item.y)):
        raise InputError("its values and its coordinates must be real numbers.")
    edges = []
    for centres in (item.x.values.astype(float), item.y.values.astype(float)):
        if not (np.diff(centres) > 0).all():
            raise InputError("a coordinate is repeated or missing. Save x and y as float64, with one value for a cell.")
        padded = np.concatenate([[2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]]])
        edges.append((padded[:-1] + padded[1:]) / 2)
    return Raster(edges[0], edges[1], item.values.astype(float))
