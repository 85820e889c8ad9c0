"""A grid's values from text, with the top row first: CSV, and ESRI's ASCII grids."""

import re

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ...support.messages import shown, within
from ..delimited import Rows, read_rows
from ..keys import Bounds
from .layout import check_no_labels, check_no_points, check_order

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_MISSING = re.compile(r"#[A-Z/0]+[!?]?|n/?a|null|none|[-?]+|[-+]?inf(inity)?", re.IGNORECASE)  # such a row is no title
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_ESRI_KEY = r"(?i)\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|dx|dy|nodata_value)[ \t]+(\S+)"
_FILL = "Fill each cell, with `nan` where there is no value."


def from_csv(text: str, bounds: Bounds, labels: str | None) -> Floats:
    """Titles, notes, and empty rows and columns around the numbers are no cells. `labels` is the key of that name."""
    text = text.translate(str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": "", "−": "-"}))
    separator, rows = read_rows(text, ";\t, ", _splits_last_row)
    if any("\n" in cell for _, row in rows for cell in row):
        raise InputError("a quotation mark is not closed. Save it again as CSV.")
    headings, rows = _table(rows)
    if labels in ("columns", "both") and not headings:
        headings, rows = [cell for cell in rows[0][1] if cell], rows[1:]
    has_names = labels in ("rows", "both")
    if not rows or len(rows[0][1]) <= has_names:
        raise InputError(f"it has no numbers beside its labels. Check `labels: {labels}`.")
    _check_no_gap(text, rows)
    if labels is None:
        _check_no_words(rows)
    names, rows = [row[0] for _, row in rows] * has_names, [(n, row[has_names:]) for n, row in rows]
    values = _values(rows, separator)
    if labels != "none":
        check_no_points(values, headings, bounds)
    if labels is None:
        check_no_labels(values, bounds, bool(headings))
    else:
        check_order(_as_numbers(names), _as_numbers(headings[-values.shape[1] :]), bounds)
    return values


def _splits_last_row(separator: str, rows: Rows) -> bool:
    """Spaces are the last resort."""
    last = next((row for _, row in reversed(rows) if any(re.match(r"[-+.]?\d|(?i:nan)", cell) for cell in row)), [])
    return separator == " " or len(last) > 1


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell))


def _table(rows: Rows) -> tuple[list[str], Rows]:
    """The columns' headings, if they are words, and the rows with numbers. All are cut to the columns in use."""
    numeric = [k for k, (_, row) in enumerate(rows) if any(map(_is_value, row))]
    if not numeric:
        raise InputError("it has no numbers. Give a row of numbers for each row of cells.")
    last = max(k for k, (_, row) in enumerate(rows) if k <= numeric[-1] or sum(map(bool, row)) > 1)  # then come notes
    above, rows = rows[numeric[0] - 1][1] if numeric[0] else [], rows[numeric[0] : last + 1]
    used = {k for _, row in rows for k, cell in enumerate(row) if cell}
    start, stop = min(used), max(used) + 1
    if all(above[start:stop]) and any(above[stop : stop + 1]) and len(rows[0][1]) > stop:
        raise InputError(f"the column {shown(above[stop])} is empty. Fill it, or remove its heading.")
    headings = [cell for cell in above if cell]
    has_corner = not any(above[start : start + 1]) or len(headings) > 1  # then the first column may lack a heading
    is_heading = len(headings) >= stop - start - has_corner
    return headings * is_heading, [(n, (row + [""] * stop)[start:stop]) for n, row in rows]


def _check_no_gap(text: str, rows: Rows) -> None:
    """An empty row among the numbers may be one of cells, and without it the others would be stretched."""
    first, last = rows[0][0], rows[-1][0]
    for n, line in enumerate(text.split("\n")[first - 1 : last], first):
        if (line.strip(" ") or len(rows[0][1]) == 1) and not line.strip(' \t,;"'):
            raise InputError(f"line {n} is an empty row. Fill it, with `nan` where there is no value, or remove it.")


def _values(rows: Rows, separator: str) -> Floats:
    # Of the marks that are used, each that some cell shows to be a decimal mark.
    cells = [cell for _, row in rows for cell in row]
    marks = {mark for mark in ".," if any(mark in cell and not _GROUPED.fullmatch(cell) for cell in cells)}
    decimal = marks.pop() if len(marks) == 1 else "" if marks or separator == ";" else "."
    values = np.empty((len(rows), len(rows[0][1])))
    for row, (n, given) in zip(values, rows, strict=True):
        with within(f"line {n}"):
            if (count := sum(map(bool, given))) != len(row):
                raise InputError(f"it has {count} value(s) for {len(row)} columns. {_FILL}")
            row[:] = [_number(cell, decimal) for cell in given]
    return values


def _as_numbers(labels: list[str]) -> Floats:
    """Empty unless all are numbers."""
    try:
        return np.array([label.replace(",", ".") for label in labels], float)
    except ValueError:
        return np.empty(0)


def _check_no_words(rows: Rows) -> None:
    """Labels that cannot be cells: a word in front of each row, or a corner without a number."""
    (line, top), fronts = rows[0], [row[0] for _, row in rows]
    if len(top) > 1 and not any(map(_is_value, fronts)) and top[0]:
        raise InputError(
            f"line {line}: {shown(top[0])} is not a plain number. If the first column holds labels, add "
            "`labels: rows`, or `labels: both` if this line does too."
        )
    if len(rows) > 1 and all(fronts[1:]) and all(top[1:]) and not _is_value(top[0]):
        raise InputError(
            f"line {line} starts with {shown(top[0]) if top[0] else 'an empty cell'}. If it and the first column hold "
            "labels, add `labels: both`. If not, put a plain number there."
        )
    if len(rows) > 2 and not top[-1] and all(top[:-1]) and all(row[-1] for _, row in rows[1:]):
        raise InputError(
            f"line {line} has a value less than the others. If it and the first column hold labels, add "
            "`labels: both`. If not, fill that cell."
        )


def _number(cell: str, decimal: str) -> float:
    if (match := _GROUPED.fullmatch(cell)) and match[1] != decimal:
        raise InputError(f"{shown(cell)} could be thousands or decimals. Save the numbers with a point, and ungrouped.")
    try:
        return float(cell.replace(",", ".") if _NUMBER.fullmatch(cell) else "")
    except ValueError:
        mend = "Remove units and grouping, and write `nan` where there is no value."
        raise InputError(f"{shown(cell)} is not a plain number. {mend}") from None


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
