"""A run's history: its columns, its CSV file, and the journal that keeps it while the run is under way."""

import csv
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ..support.files import atomic
from ..support.names import as_cell

History = dict[str, NDArray[Any]]

COLUMNS = {
    "k": "pass of AVEM",
    "module": "DATA or GALERKIN",
    "step": "pass within the module",
    "n_elements": "elements",
    "n_vertices": "nodes, hanging ones included",
    "n_dofs": "unknowns without a Dirichlet value",
    "n_polygons": "elements with more than three nodes",
    "n_marked": "elements marked on this mesh",
    "global_index": "largest global index",
    "eta": "residual estimator",
    "zeta": "data error, made of the next three",
    "zeta_A": "error of A",
    "zeta_c": "error of c and of Robin coefficients",
    "zeta_f": "error of f and of Neumann and Robin data",
    "stabilization": "S(u, u), without gamma",
    "h1_error": "relative error in the broken H1 seminorm",
    "solver_iterations": "iterations of CG",
    "seconds": "time since the row before",
    "l2_error": "relative error in the L2 norm",
    "energy_error": "relative error in the energy norm",
    "effectivity": "the estimator over the error that it estimates",
}


def own_columns(case: Mapping[str, Any]) -> list[str]:
    """Those that a case adds, in their order."""
    quantities = case["problem"].get("quantities", {})
    beside = [column for name in quantities for column in (bar_column(name, case), *place_columns(name, case))]
    return [*quantities, *(case.get("columns") or {}), *beside]


def bar_column(name: str, case: Mapping[str, Any]) -> str:
    return _free(f"{name}_error_bar", case)


def place_columns(name: str, case: Mapping[str, Any]) -> list[str]:
    """Those of x and y, if the quantity is an extreme."""
    kinds = {
        str(key).strip().lower() for key, value in case["problem"]["quantities"][name].items() if value is not None
    }
    return [_free(f"{name}_{axis}", case) for axis in "xy"] if kinds & {"min", "max"} else []


def _free(column: str, case: Mapping[str, Any]) -> str:
    """Releases have let users take any such name for themselves."""
    while column in case["problem"]["quantities"] or column in (case.get("columns") or {}):
        column += "_"
    return column


def as_columns(rows: list[dict[str, Any]], own: Iterable[str]) -> History:
    """`own` are the names of the user's columns. What does not apply is NaN."""
    names = [*COLUMNS, *own]
    return {name: np.array([np.nan if row.get(name) is None else row[name] for row in rows]) for name in names}


def write_csv(history: History, path: Path) -> None:
    def cell(name: str, value: Any) -> Any:
        return "" if value != value else int(value) if name == "solver_iterations" else value

    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_cell, history))
        writer.writerows(
            zip(*([cell(name, v) for v in values.tolist()] for name, values in history.items()), strict=True)
        )


def note_last_row(rows: list[dict[str, Any]], journal: TextIO) -> None:
    """A line with the row's number and figures. A row that changes is noted again."""
    print(json.dumps([len(rows), rows[-1]], default=lambda number: number.item()), file=journal, flush=True)


def write_journal_as_csv(lines: list[str], own: Iterable[str], path: Path) -> None:
    rows = dict(json.loads(line) for line in lines if line.endswith("\n"))  # a crash may cut the last line
    write_csv(as_columns(list(rows.values()), own), path)
