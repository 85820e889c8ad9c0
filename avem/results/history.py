"""The columns of a run's history."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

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
}


def as_columns(rows: list[dict[str, Any]], quantities: Iterable[str]) -> History:
    """What does not apply is NaN."""
    names = [*COLUMNS, *quantities]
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
