"""Split text into rows of cells, as spreadsheets save it, and find which character separates them."""

import csv
import io
from collections.abc import Callable

from avem_core.support.errors import InputError

Rows = list[tuple[int, list[str]]]  # each with its line number


def read_rows(text: str, separators: str, score: Callable[[str, Rows], int]) -> tuple[str, Rows]:
    """The separator whose rows score highest, or the first of several. Empty rows and comments are left out."""
    return max(((separator, _split(text, separator)) for separator in separators), key=lambda guess: score(*guess))


def _split(text: str, separator: str) -> Rows:
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Save it again as CSV.") from None
    return [(line, row) for line, row in rows if any(row) and not _is_comment(row, separator)]


def _is_comment(row: list[str], separator: str) -> bool:
    return row[0].startswith("# ") or (row[0] == "#" and (separator == " " or not any(row[1:])))
