"""statistics.csv and its LaTeX table: each quantity over a sample, at each point of the other axes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .files import read_csv, write_table
from .latex import write_statistics_tex
from .symbols import with_function_names

QUANTILES = {"min": 0, "q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95, "max": 1}
_OF_THE_METHOD = ["elements_at_tol", "eta_constant", "error_constant"]


def sampled_quantities(summary: pd.DataFrame, layout: dict[str, Any]) -> list[str]:
    """The problems' own or, if they have none, the method's cost and constants."""
    return list(layout.get("quantities") or [name for name in _OF_THE_METHOD if summary[name].notna().any()])


def other_axes(layout: dict[str, Any]) -> list[str]:
    return [axis for axis in layout["axes"] if axis not in layout["sampled"]]


def is_whole(runs: pd.DataFrame, quantity: str) -> bool:
    """Runs tend to fail in a tail of the sample, so the others do not stand for it."""
    return quantity in runs and bool((runs[quantity].notna() & (runs.status != "failed")).all())


def statistics(summary: pd.DataFrame, quantities: list[str], axes: list[str]) -> pd.DataFrame:
    rows = []
    points: Any = list(summary.groupby(axes, sort=False, dropna=False)) if axes else [((), summary)]
    for quantity in quantities:
        for point, runs in points:
            values = runs[quantity].dropna() if quantity in runs else pd.Series(dtype=float)
            failed = int((runs.status == "failed").sum())
            if len(values) or failed == len(runs):  # else this point's problem lacks the quantity
                counts = {"runs": len(runs), "failed": failed, "stopped": int((runs.status != "done").sum()) - failed}
                whole = values if is_whole(runs, quantity) else values[:0]
                spread = {"mean": whole.mean(), "std": whole.std(), "standard_error": whole.sem()}
                spread |= {name: whole.quantile(share) for name, share in QUANTILES.items()}
                rows.append([quantity, *point, *counts.values(), len(values), *map(np.float64, spread.values())])
    figures = ["runs", "failed", "stopped", "values", "mean", "std", "standard_error", *QUANTILES]
    named = ["define_" * (axis in ("quantity", *figures)) + axis for axis in axes]
    return pd.DataFrame(rows, columns=["quantity", *named, *figures])


def write_statistics(folder: Path, layout: dict[str, Any], version: str) -> None:
    summary, axes = read_csv(folder / "summary.csv"), other_axes(layout)
    table = statistics(summary, sampled_quantities(summary, layout) or _OF_THE_METHOD[:1], axes)
    notes = [
        "std is the standard deviation of the values, and standard_error that of their mean, estimated cautiously."
    ]
    if (table["values"] < table.runs).any() or table.failed.any():
        notes.append("Where a run has failed or has no value, there are no figures: those of the rest would be biased.")
    notes += ["Runs have stopped early. Their values count, but are less accurate."] * bool(table.stopped.any())
    write_table(table, folder / "statistics", f"{folder.name}: statistics", notes)
    write_statistics_tex(
        with_function_names(table),
        list(table.columns[1 : 1 + len(axes)]),
        notes[1:],
        version,
        folder / "statistics.tex",
    )
