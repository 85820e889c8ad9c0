"""A study's summary.csv, history.csv and history.nc."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from avem_core.toolkit import atomic, load_history

from .files import write_csv, write_html
from .measures import summarize

FORMAT_VERSION = 1
MOST_CELLS = 100  # of the axes' grid for each run; a sparser table gets one dimension, `run`


def write_tables(folder: Path, axes: list[str], runs: dict[str, dict[str, Any]], files: Sequence[Path]) -> None:
    rows, histories = [], []
    for (run, values), file in zip(runs.items(), files, strict=True):
        result = load_history(file)
        history = result.history
        figures = summarize(
            history, values["gamma"], result.exact_norm, result.case["order"], bool(result.case["rtol"])
        )
        figures |= result.quantities
        rows.append({"run": run, **values, "status": result.status, **figures, "notices": " ".join(result.notices)})
        histories.append(history.rename_axis("row").reset_index().assign(run=run))
    summary, history = pd.DataFrame(rows), pd.concat(histories, ignore_index=True)
    summary["notices"] = summary.pop("notices")  # after the quantities of all problems
    fixed = [key for key in next(iter(runs.values())) if key not in axes and summary[key].nunique(dropna=False) == 1]
    _write_netcdf(summary, history, axes, fixed, folder / "history.nc")
    history = summary[["run", *axes]].merge(history, on="run")
    write_csv(history.astype({"solver_iterations": "Int64"}), folder / "history.csv")
    write_csv(summary.astype({"max_solver_iterations": "Int64"}), folder / "summary.csv")
    notes = ["In every run: " + ", ".join(f"{key} = {summary[key][0]}" for key in fixed if summary[key][0] is not None)]
    shown = summary.drop(columns=fixed)
    write_html(shown[[*shown.columns[1:], "run"]], folder / "summary.html", f"{folder.name}: summary", notes)


def _write_netcdf(summary: pd.DataFrame, history: pd.DataFrame, axes: list[str], fixed: list[str], path: Path) -> None:
    """The axes and `row` are the dimensions. Short histories and absent runs are padded with NaN or empty text."""
    keys = summary[[*axes, "run"]].fillna({"diagonal": ""})
    dims = axes if math.prod(keys[axis].nunique(dropna=False) for axis in axes) <= MOST_CELLS * len(keys) else ["run"]
    found = [pd.factorize(keys[dim], sort=keys[dim].dtype.kind in "if", use_na_sentinel=False) for dim in dims]
    coords: dict[str, Any] = {dim: _array(labels) for dim, (_, labels) in zip(dims, found, strict=True)}
    coords["row"] = np.arange(history.row.max() + 1)
    of_row = pd.Index(summary.run).get_indexer(pd.Index(history.run))

    def gridded(column: pd.Series, names: list[str], place: list[Any]) -> tuple[list[str], Any]:
        values = _array(column)
        blank = "" if values.dtype == object else np.nan
        grid = np.full([len(coords[name]) for name in names], blank, object if blank == "" else float)
        grid[tuple(place)] = values if names else values[0]
        return names, grid

    places = [codes for codes, _ in found]
    by_row = [*(codes[of_row] for codes in places), history.row.to_numpy()]
    variables = {name: gridded(history[name], [*dims, "row"], by_row) for name in history.columns.drop(["run", "row"])}
    variables |= {name: gridded(summary[name], dims, places) for name in ("run", "status") if name not in dims}
    coords |= {key: summary[key][0] for key in fixed if pd.notna(summary[key][0])}
    coords |= {axis: ("run", _array(keys[axis])) for axis in axes if axis not in dims}
    with atomic(path) as scratch:
        xr.Dataset(variables, coords, {"format_version": FORMAT_VERSION}).to_netcdf(scratch, engine="h5netcdf")


def _array(column: Any) -> Any:
    return np.asarray(column, None if column.dtype.kind in "if" else object)
