"""`make expected`: take the shipped studies' results as their record."""

import csv
from pathlib import Path

from avem import InputError
from avem.inputs.text import read_yaml
from avem.support.files import atomic

from ..tables.compare import TIMES, read_cells


def record(study: Path, folder: Path) -> None:
    """Copy a summary without its times, which change with every call."""
    header, *rows = read_cells(study)[1]
    if any(row[header.index("status")] == "failed" for row in rows):
        raise InputError(f"{study}: a run has failed, so this is no record. Mend that first.")
    rows = [["" if name in TIMES else cell for name, cell in zip(header, row, strict=True)] for row in rows]
    with atomic(folder / "summary.csv") as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    for name in read_yaml(Path("config/config.yaml"))["studies"]:
        record(Path("results", name), Path("config/expected", name))
