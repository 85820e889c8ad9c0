"""Estimators and errors against the number of elements."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...support.errors import InputError
from ..storage import Run
from .style import COLOURS, draw_slope, figure, log_axes, optimal_slope, plain

_LEFT = {"eta": r"$\eta$", "zeta": r"$\zeta(\mathcal{D})$", "h1_error": "relative $H^1$ error"}
_RIGHT = {"zeta": r"$\zeta(\mathcal{D})$", "zeta_A": r"$\zeta(A)$", "zeta_c": r"$\zeta(c)$", "zeta_f": r"$\zeta(f)$"}
_COLOUR = dict(zip(["eta", "zeta", "h1_error", "zeta_A", "zeta_c", "zeta_f"], COLOURS, strict=False))
_PHASES = {"DATA": "DATA pass (shaded where it refines)", "GALERKIN": "GALERKIN solve"}
_MARKER: dict[str, Any] = {
    "DATA": {"marker": "s", "markerfacecolor": "white", "markeredgewidth": 0.7},
    "GALERKIN": {"marker": "o"},
}


def plot_convergence(result: Run, stem: Path | None) -> Figure:
    has_data_error = bool((result["zeta"] > 0).any())
    with figure(stem, 3.7, 7.2 if has_data_error else 4.6) as canvas:
        panels = canvas.subplots(1, 1 + has_data_error, squeeze=False)[0]
        for axes, labels in zip(panels, (_LEFT, _RIGHT), strict=False):
            draw_estimators(axes, result, labels)
        keys = [Line2D([], [], color="0.2", label=label, **_MARKER[module]) for module, label in _PHASES.items()]
        canvas.legend(handles=keys, loc="outside lower center", ncols=2)
    return canvas


def draw_estimators(axes: Axes, result: Run, labels: dict[str, str] = _LEFT) -> None:
    n, k, module = result["n_elements"], result["k"], result["module"]
    for column, label in labels.items():
        rows = np.flatnonzero(result[column] > 0)
        if rows.size:
            axes.plot(n[rows], result[column][rows], ":", color=_COLOUR[column], linewidth=0.6)
            breaks = np.flatnonzero(np.diff(k[rows])) + 1
            style = _MARKER[module[rows[0]]]
            x, y = (np.insert(values[rows].astype(float), breaks, np.nan) for values in (n, result[column]))
            axes.plot(x, y, color=_COLOUR[column], label=label, markersize=3, **style)
    for one in np.unique(k):
        sizes = n[(k == one) & (module == "DATA")]
        if sizes[-1] > sizes[0]:
            axes.axvspan(sizes[0], sizes[-1], color="0.92", linewidth=0, zorder=0)
    leading = result[next(iter(labels))]
    last = np.flatnonzero(np.isfinite(leading))[-1]
    draw_slope(axes, n[: last + 1].tolist(), 2 * leading[last], *optimal_slope(result.case["order"]))
    log_axes(axes)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right" if "zeta_f" in labels else "best")


def plot_study_history(path: Path, stem: Path) -> None:
    """η and the error of the runs in a study's history.nc; of many, an even selection."""
    import xarray

    with xarray.open_dataset(path, engine="h5netcdf") as stored:
        axes = [str(name) for name in stored.eta.dims if name != "row" and stored.sizes[name] > 1]
        rows = stored[["n_elements", "eta", "h1_error"]].to_dataframe().dropna(subset="eta").reset_index()
    runs: list[Any] = list(rows.groupby(axes, sort=False, dropna=False)) if axes else [((), rows)]
    if rows.empty:
        raise InputError(f"{path}: none of its runs has finished. See index.html beside it.")
    chosen = [runs[k] for k in np.unique(np.linspace(0, len(runs) - 1, 3 * len(COLOURS)).round().astype(int))]
    columns = [column for column in ("eta", "h1_error") if rows[column].notna().any()]
    with figure(stem, 3.5 + 0.1 * len(chosen)) as canvas:
        for panel, column in zip(canvas.subplots(1, len(columns), squeeze=False)[0], columns, strict=True):
            for k, (values, steps) in enumerate(chosen):
                label = ", ".join(
                    f"{a} = {v:g}" if isinstance(v, float) else f"{a} = {v}" for a, v in zip(axes, values, strict=True)
                )
                line = ("-", "--", ":")[k // len(COLOURS)]
                panel.plot(steps.n_elements, steps[column], line, marker="o", markevery=[-1], label=plain(label))
            log_axes(panel, y=_LEFT[column])
        if axes:
            title = f"{len(chosen)} of {len(runs)} runs" * (len(chosen) < len(runs))
            canvas.legend(
                handles=list(canvas.axes[0].lines), loc="outside lower center", ncols=2, title=title, fontsize=8
            )
