"""Read a table of runs as spreadsheets save it."""

import re
from collections.abc import Collection
from pathlib import Path

from avem import InputError
from avem.inputs.case import with_located
from avem.inputs.delimited import Rows, read_rows
from avem.inputs.keys import spell
from avem.inputs.text import read_text
from avem.support.messages import shown, unknown, within

from .settings import CASE_KEYS, DEFINE, IF_SET, is_key

_TEXT_COLUMNS = ("problem", "diagonal", "solver", "marking", "stabilization", *({*IF_SET} - {"budget"}))
_NOTES = dict.fromkeys(["note", "notes", "remark", "remarks", "comment", "comments"])  # columns that are passed over


def read_run_table(path: Path, constants: Collection[str] = ()) -> list[tuple[int, dict[str, str]]]:
    """Each run's line number and cells. An empty cell is left out. A heading may be one of the `constants`."""
    with within(path):
        separator, rows = _from_the_header_on(read_text(path, or_windows=True), constants)
        (line, header), body = rows[0], rows[1:]
        with within(f"line {line}"):
            names = [
                name and (_constant(name, constants) or next(iter(spell({name: None}, CASE_KEYS | _NOTES))))
                for name in header
            ]
            if repeated := [name for name in names if name and names.count(name) > 1]:
                raise InputError(f"the column {repeated[0]} is repeated. Keep one of the two.")
        has_decimal_commas = any(re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", cell) for _, row in body for cell in row)
        runs = []
        for line, row in body:
            if row == header:  # as when two tables are joined
                continue
            with within(f"line {line}"):
                if any(cell for name, cell in zip(names + [""] * len(row), row, strict=False) if not name):
                    raise InputError(
                        "a value has no heading. Name or remove its column, or write decimals with a point."
                    )
                if len(row) <= max(k for k, name in enumerate(names) if name and name not in _NOTES):
                    raise InputError(
                        f"it has {len(row)} cell(s), too few for the header. Complete the line or remove it."
                    )
                cells = {name: cell for name, cell in zip(names, row, strict=False) if cell and name not in _NOTES}
                for name in cells.keys() - _TEXT_COLUMNS:
                    cells[name] = _plain_number(name, cells[name], separator == ";" or has_decimal_commas)
                runs.append((line, with_located(cells, path.parent)))
        if not runs:
            raise InputError("it has a header but no runs. Add a line for each run.")
        return runs


def check_headings(path: Path, problem: str, constants: Collection[str]) -> None:
    """Refuse a heading that may mean a key or one of the problem's constants."""
    line, header = _from_the_header_on(read_text(path, or_windows=True), constants)[1][0]
    named = {_constant(heading, constants) for heading in header}
    for heading in (heading for heading in header if is_key(heading, CASE_KEYS)):
        (key,) = spell({heading: None}, CASE_KEYS)
        for name in (name for name in constants if is_key(name, {key: None}) and DEFINE + name not in named):
            if heading != key or name == key:  # else it is h beside a constant H
                raise InputError(
                    f"{path}: line {line}: the heading {heading} may mean the key {key} or the constant {name} of "
                    f"{problem}. For the constant, write define.{name}. For the key, "
                    + ("rename the constant." if name == key else f"write {key}.")
                )


def _constant(heading: str, constants: Collection[str]) -> str:
    """The key for a constant's column. Where a key of a case has the same name, the heading is `define.NAME`."""
    if heading.lower().startswith(DEFINE):
        return DEFINE + heading[len(DEFINE) :]
    return DEFINE + heading if heading in constants and not is_key(heading, CASE_KEYS) else ""


def _from_the_header_on(text: str, constants: Collection[str]) -> tuple[str, Rows]:
    """The header is the line with the most keys, under the separator that gives the most."""

    def count_keys(rows: Rows) -> list[int]:
        return [
            sum(is_key(cell, CASE_KEYS) or bool(_constant(cell, constants)) for cell in row) for _, row in rows[:30]
        ]

    separator, rows = read_rows(text, ",;\t", lambda _, rows: max(count_keys(rows), default=0))
    if not any(counts := count_keys(rows)):
        with within("it has no header"):
            raise unknown("key", re.split(r"[,;\t\n]", text.strip())[0], CASE_KEYS)
    rows = rows[counts.index(max(counts)) :]
    if len(rows[0][1]) == 1:  # one column: a comma in it is a decimal comma
        rows = [(line, [separator.join(row).rstrip(separator)]) for line, row in rows]
    return separator, rows


def _plain_number(name: str, cell: str, commas_are_decimal: bool) -> str:
    """1,000 is ambiguous, and so is 1.000 in a table with decimal commas."""
    if re.fullmatch(r"[1-9]\d{0,2}(([,. '’])\d{3})(\2\d{3})+|[1-9]\d{0,2}[ '’]\d{3}", cell):
        return re.sub(r"\D", "", cell)
    if re.fullmatch(r"[1-9]\d{0,2}" + ("[.,]" if commas_are_decimal else ",") + r"\d{3}", cell):
        whole, decimal = re.sub(r"\D", "", cell), float(cell.replace(",", "."))
        raise InputError(f"{name}: {shown(cell)} could mean {whole} or {decimal:g}. Write {whole} or {decimal:g}e0.")
    return cell.replace(",", ".") if cell.count(",") == 1 and "." not in cell else cell
