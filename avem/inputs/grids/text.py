"""A grid's values from text, with the top row first: CSV, and ESRI's ASCII grids."""

import re

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ...support.messages import shown, within
from ..delimited import Rows, read_rows
from ..keys import Bounds

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_MISSING = re.compile(r"#[A-Z/0]+[!?]?|n/?a|null|none|[-?]+", re.IGNORECASE)  # such a row is no title
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_ESRI_KEY = r"(?i)\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|dx|dy|nodata_value)[ \t]+(\S+)"
_FILL = "Fill each cell, with `nan` where there is no value, and remove separators that have no cell after them."


def from_csv(text: str, bounds: Bounds) -> Floats:
    """Titles and comments are passed over. An empty row or column is not: the others would be stretched."""
    text = text.translate(str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": "", "−": "-"}))
    separator, rows = read_rows(text, ";\t, ", _splits_last_row)
    if any("\n" in cell for _, row in rows for cell in row):
        raise InputError("a quotation mark is not closed. Save it again as CSV.")
    titles = []
    while rows and not any(_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) for cell in rows[0][1]):
        titles.append(rows.pop(0))
    if not rows:
        raise InputError("it has no numbers. Give a row of numbers for each row of cells.")
    width, heading = max(len(row) for _, row in rows), [cell for cell in rows[0][1] if cell]
    if len(heading) > 2 and len(rows) > 1 and heading == [str(k) for k in range(len(heading))]:
        raise InputError(
            f"line {rows[0][0]} looks like column numbers. Save it without header and index, or write 0.0."
        )
    first = titles[-1][0] if titles else 0
    for n, line in enumerate(text.split("\n")[first:], first + 1):
        has_cells = '"' in line or bool(line.strip(" ")) or (width == 1 and n < rows[-1][0])
        if has_cells and not line.strip(' \t,;"'):
            raise InputError(f"line {n} is an empty row. Fill it, with `nan` where there is no value, or remove it.")
    # Of the marks that are used, each that some cell shows to be a decimal mark.
    cells = [cell for _, row in rows for cell in row]
    marks = {mark for mark in ".," if any(mark in cell and not _GROUPED.fullmatch(cell) for cell in cells)}
    decimal = marks.pop() if len(marks) == 1 else "" if marks or separator == ";" else "."
    values = np.empty((len(rows), width))
    for row, (n, given) in zip(values, rows, strict=True):
        with within(f"line {n}"):
            if (count := sum(map(bool, given))) != width:
                raise InputError(f"it has {count} value(s) for {width} columns. {_FILL}")
            row[:] = [_number(cell, decimal) for cell in given]
    if _are_points(values, titles[-1][1] if titles else [], bounds):
        raise InputError(
            "it is a list of points, with x and y in its first columns. Give a row of numbers for each row of cells, "
            "or save it as netCDF or an ESRI ASCII grid."
        )
    return values


def _splits_last_row(separator: str, rows: Rows) -> bool:
    """Spaces are the last resort."""
    return separator == " " or len(rows[-1][1] if rows else []) > 1


def _number(cell: str, decimal: str) -> float:
    if (match := _GROUPED.fullmatch(cell)) and match[1] != decimal:
        raise InputError(f"{shown(cell)} could be thousands or decimals. Save the numbers with a point, and ungrouped.")
    try:
        return float(cell.replace(",", ".") if _NUMBER.fullmatch(cell) else "")
    except ValueError:
        raise InputError(f"{shown(cell)} is not a plain number. Remove labels, units and grouping.") from None


def _are_points(values: Floats, headings: list[str], bounds: Bounds) -> bool:
    """By the headings, or if two columns hold each pair of a lattice inside the bounds once."""
    if values.shape[1] < 3:
        return False
    if {word.lower()[:3] for word in headings[:2]} in ({"x", "y"}, {"lon", "lat"}, {"eas", "nor"}):
        return True
    nx, ny = (len(np.unique(column)) for column in values.T[:2])
    is_lattice = min(nx, ny) > 1 and nx * ny == len(np.unique(values[:, :2], axis=0)) == len(values)
    low, high = np.reshape(bounds, (2, 2)).T
    is_inside = any(((low <= pair) & (pair <= high)).all() for pair in (values[:, :2], values[:, 1::-1]))
    return values.shape[1] == 3 and is_lattice and is_inside


def is_esri(text: str) -> bool:
    return bool(re.match(_ESRI_KEY, text))


def from_esri(text: str) -> tuple[Floats, Bounds]:
    """A line may end anywhere among the values. Some programs write decimal commas."""
    header, place = {}, 0
    while entry := re.compile(_ESRI_KEY).match(text, place):
        header[entry[1].lower()], place = _esri_number(entry[2]), entry.end()
    bounds = []
    try:
        for axis, count in (("x", header["ncols"]), ("y", header["nrows"])):
            size = header[f"d{axis}"] if f"d{axis}" in header else header["cellsize"]
            low = header[f"{axis}llcenter"] - size / 2 if f"{axis}llcenter" in header else header[f"{axis}llcorner"]
            if not (count >= 1 and count.is_integer() and 0 < size < np.inf and np.isfinite(low)):
                raise InputError("its ESRI header needs whole numbers of cells, and a size above 0. Save it again.")
            bounds += [low, low + count * size]
    except KeyError as error:
        raise InputError(f"its ESRI header has no {error.args[0]}. Add that line.") from None
    values = np.array([_esri_number(word) for word in text[place:].split()])
    if len(values) != (cells := header["nrows"] * header["ncols"]):
        raise InputError(f"its ESRI header declares {cells:.0f} cells, and it holds {len(values)}. Save it again.")
    # Programs print the least float32, a usual mark, with other digits in the header than in the cells.
    values[np.isclose(values, header.get("nodata_value", -9999), rtol=1e-5 * (np.abs(values) > 1e30), atol=0)] = np.nan
    return values.reshape(int(header["nrows"]), -1), (bounds[0], bounds[1], bounds[2], bounds[3])


def _esri_number(word: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise InputError(f"{shown(word)} is not a number of an ESRI grid. Save it again.") from None
