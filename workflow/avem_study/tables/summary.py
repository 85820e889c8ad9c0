"""A study's tables: the summary, the histories and the orders of convergence."""

import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from avem.results.history import COLUMNS, bar_column, place_columns
from avem.support.files import atomic
from avem.support.relative import is_relative

from ..columns import SUMMARY, joint_case
from .files import with_bars, write_csv, write_html
from .histories import history_of
from .latex import write_eoc_tex, write_summary_tex
from .measures import EOC, Columns, costs_at_tol, described, orders_of_convergence, summarize, with_orders
from .symbols import with_function_names

FORMAT_VERSION = 1
_BESIDE_HISTORY = {"stabilization": "stabilization_form"}  # there, `stabilization` is S(u, u)
_WHOLE = (
    "n_elements",
    "n_vertices",
    "n_dofs",
    "n_polygons",
    "max_global_index",
    "solves",
    "max_inner_iterations",
    "max_solver_iterations",
    "elements_at_tol",
    "dofs_at_tol",
)
MOST_ROWS = 500  # of summary.html
MOST_CELLS = 100  # of the axes' grid for each run; a sparser table gets one dimension, `run`


def write_tables(
    folder: Path, axes: list[str], runs: dict[str, dict[str, Any]], failures: dict[str, str], is_sample: bool = False
) -> None:
    """`failures` has the messages of the runs that left no results."""
    rows, made_by = [], []
    histories: dict[str, Columns] = {}
    orders: dict[str, Columns] = {}
    quantities: dict[str, None] = {}
    own: dict[str, None] = {}  # the user's columns
    keys = list(next(iter(runs.values())))
    results = {run: history_of(folder.parent / "runs" / run) for run in runs if run not in failures}
    joint = joint_case((result.case for result in results.values()), keys)
    for run, values in runs.items():
        if run in failures:
            rows.append({"run": run, **values, "status": "failed", "message": " ".join(failures[run].split())})
            continue
        result = results[run]
        history, case = (
            {name: result.history[name] for name in (*COLUMNS, *result.quantities, *result.columns)},
            result.case,
        )
        figures = summarize(history, case["gamma"], result.exact_norm, case["order"], is_relative(case))
        figures |= costs_at_tol(history, case["tol"] or math.nan) | result.quantities | result.columns
        for here, there in _beside(result.quantities, case, joint).items():
            history[here], figures[here] = result.history[there], result.history[there][-1]
        words = {"message": result.message, "notices": " ".join(result.notices)}
        values = values | {key: case[key] for key in ("order", "max_elements") if key in values}  # as the run chose
        rows.append({"run": run, **values, "status": result.status, **figures, **words})
        histories[run] = {"row": np.arange(len(history["k"])), **history}
        orders[run] = orders_of_convergence(history, list(result.columns))
        quantities |= dict.fromkeys(result.quantities)
        own |= dict.fromkeys(result.columns)
        made_by.append(result.versions)
    quantities |= own
    numbers = [*quantities, *_beside(joint["problem"]["quantities"], joint, joint)]
    summary = pd.DataFrame(rows, columns=["run", *keys, "status", *SUMMARY, *numbers, "message", "notices"])
    summary = summary.astype({name: "Int64" if name in _WHOLE else float for name in SUMMARY})
    all_rows = _joined(histories, ["row", *COLUMNS, *numbers])
    passes = _joined(orders, [*EOC, *(name for name in with_orders(list(own)) if name not in axes)])
    eoc = summary[["run", *axes]].assign(curve=range(1, len(summary) + 1)).merge(passes, on="run")
    fixed = [key for key in keys if key not in axes and summary[key].nunique(dropna=False) == 1]
    version = described(made_by)

    renamed, (dims, scalars) = (
        summary.rename(columns=_BESIDE_HISTORY),
        ([_BESIDE_HISTORY.get(key, key) for key in group] for group in (axes, fixed)),
    )
    _write_netcdf(renamed, all_rows, dims, scalars, version, is_sample, folder / "history.nc")
    write_csv(
        renamed[["run", *dims]].merge(all_rows, on="run").astype({"solver_iterations": "Int64"}), folder / "history.csv"
    )
    write_csv(summary, folder / "summary.csv")
    write_csv(eoc, folder / "eoc.csv")
    varying = [key for key in axes if summary[key].nunique(dropna=False) > 1] or ["problem"]
    write_summary_tex(with_function_names(summary), varying, list(quantities), version, folder / "summary.tex")
    write_eoc_tex(with_function_names(summary), eoc, varying, version, folder / "eoc.tex", list(own))
    notes = ["In every run: " + ", ".join(f"{key} = {summary[key][0]}" for key in fixed if pd.notna(summary[key][0]))]
    notes += [f"These are the first {MOST_ROWS} runs. summary.csv has all."] * (len(summary) > MOST_ROWS)
    shown = with_bars(summary.drop(columns=fixed)[:MOST_ROWS])
    write_html(shown[[*shown.columns[1:], "run"]], folder / "summary.html", f"{folder.name}: summary", notes)


def _beside(quantities: Iterable[str], case: dict[str, Any], joint: dict[str, Any]) -> dict[str, str]:
    """The columns of their bars and places: for the study's name of each, the run's."""
    names = {}
    for name in quantities:
        names[bar_column(name, joint)] = bar_column(name, case)
        names |= dict(zip(place_columns(name, joint), place_columns(name, case), strict=False))
    return names


def _joined(tables: dict[str, Columns], names: list[str]) -> pd.DataFrame:
    """The rows of all runs, each with its `run`. A column that a run lacks is empty there."""
    if not tables:
        return pd.DataFrame(
            {name: pd.Series(dtype=str if name in ("run", "module") else float) for name in ["run", *names]}
        )
    sizes = {run: len(table["k"]) for run, table in tables.items()}
    columns = {
        name: np.concatenate([table.get(name, np.full(sizes[run], np.nan)) for run, table in tables.items()])
        for name in names
    }
    return pd.DataFrame({"run": np.repeat(list(sizes), list(sizes.values())), **columns})


def _write_netcdf(
    summary: pd.DataFrame,
    history: pd.DataFrame,
    axes: list[str],
    fixed: list[str],
    version: str,
    is_sample: bool,
    path: Path,
) -> None:
    """The axes and `row` are the dimensions. Short histories and absent runs are padded with NaN or empty text."""
    keys = summary[[*axes, "run"]].fillna({"diagonal": ""})
    is_sparse = is_sample or math.prod(keys[axis].nunique(dropna=False) for axis in axes) > MOST_CELLS * len(keys)
    dims = ["run"] if is_sparse or (axes and keys.duplicated(axes).any()) else axes
    found = [pd.factorize(keys[dim], sort=keys[dim].dtype.kind in "if", use_na_sentinel=False) for dim in dims]
    coords: dict[str, Any] = {dim: _array(labels) for dim, (_, labels) in zip(dims, found, strict=True)}
    coords["row"] = np.arange(history.row.to_numpy(int).max(initial=0) + 1)
    of_row = pd.Index(summary.run).get_indexer(pd.Index(history.run))

    def gridded(column: pd.Series, names: list[str], place: list[Any]) -> tuple[list[str], Any]:
        values = _array(column)
        blank = "" if values.dtype == object else np.nan
        grid = np.full([len(coords[name]) for name in names], blank, object if blank == "" else float)
        grid[tuple(place)] = values if names else values[0]
        return names, grid

    places = [codes for codes, _ in found]
    by_row = [*(codes[of_row] for codes in places), history.row.to_numpy(int)]
    variables = {name: gridded(history[name], [*dims, "row"], by_row) for name in history.columns.drop(["run", "row"])}
    variables |= {name: gridded(summary[name], dims, places) for name in ("run", "status") if name not in dims}
    coords |= {key: summary[key][0] for key in fixed if pd.notna(summary[key][0])}
    coords |= {axis: ("run", _array(keys[axis])) for axis in axes if axis not in dims}
    dataset = xr.Dataset(variables, coords, {"format_version": FORMAT_VERSION, "source": version})
    dataset.to_netcdf(image := io.BytesIO(), engine="h5netcdf")  # on a full disk, HDF5 would crash
    with atomic(path) as scratch:
        scratch.write_bytes(image.getbuffer())


def _array(column: Any) -> Any:
    return np.asarray(column, None if column.dtype.kind in "if" else object)
