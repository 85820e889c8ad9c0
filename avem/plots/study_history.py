"""`avem plot` for a study's history.nc. The study's own figures know more of it."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray

from avem_core.support.errors import InputError

from .canvas import figure
from .look import COLOURS
from .style import log_axes, plain

MOST_RUNS = 3 * len(COLOURS)


def plot_study_history(path: Path, stem: Path) -> None:
    """η and the error against the elements; of many runs, an even selection."""
    with xarray.open_dataset(path, engine="h5netcdf") as stored:
        axes = [str(name) for name in stored.eta.dims if name != "row" and stored.sizes[name] > 1]
        rows = stored[["n_elements", "eta", "h1_error", "status"]].to_dataframe().dropna(subset="eta").reset_index()
        failed = int((stored.status == "failed").sum())
    if rows.empty:
        raise InputError(f"{path}: all its runs have failed. summary.csv beside it has their messages.")
    runs: list[Any] = list(rows.groupby(axes, sort=False, dropna=False)) if axes else [((), rows)]
    chosen = [runs[k] for k in np.unique(np.linspace(0, len(runs) - 1, MOST_RUNS).round().astype(int))]
    if len({_label(axes, values, "max_elements") for values, _ in chosen}) == len(chosen):
        labels = [_label(axes, values, "max_elements") for values, _ in chosen]
    else:
        labels = [_label(axes, values) for values, _ in chosen]
    relative = " (relative under rtol)" * bool("rtol" in rows and rows.rtol.notna().any())
    names = {"eta": r"$\eta$" + relative} | (
        {"h1_error": "relative $H^1$ error"} if rows.h1_error.notna().any() else {}
    )
    with figure(stem, 3.2, panels=len(names), columns=len(names)) as canvas:
        for panel, (column, name) in zip(canvas.panels(), names.items(), strict=True):
            for k, ((_, steps), label) in enumerate(zip(chosen, labels, strict=True)):
                status, line = steps.status.iloc[0], ("-", "--", ":")[k // len(COLOURS)]
                end: dict[str, Any] = (
                    {"marker": "o"} if status == "done" else {"marker": "x", "mec": "#E31A1C", "ms": 6}
                )
                label += f" (stopped: {status})" * (status != "done")
                panel.plot(steps.n_elements, steps[column], line, markevery=[-1], label=plain(label), **end)
            log_axes(panel, y=name)
        notes = [f"{len(chosen)} of {len(runs)} runs"] * (len(chosen) < len(runs))
        title = "; ".join(notes + [f"failed runs, not shown: {failed}"] * bool(failed))
        canvas.key(canvas.axes[0].lines, title)


def _label(axes: list[str], values: Any, left_out: str = "") -> str:
    pairs = [(axis, v) for axis, v in zip(axes, values, strict=True) if v == v and v != "" and axis != left_out]
    return ", ".join(v[:30] if isinstance(v, str) else f"{axis} = {v:.9g}" for axis, v in pairs) or "the run"
