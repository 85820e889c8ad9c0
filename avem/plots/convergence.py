"""Estimators and errors against the number of elements."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..results.storage import Run
from .style import COLOURS, draw_slope, figure, log_axes, optimal_slope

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
        if len(sizes) and sizes[-1] > sizes[0]:
            axes.axvspan(sizes[0], sizes[-1], color="0.92", linewidth=0, zorder=0)
    leading = result[next(iter(labels))]
    last = np.flatnonzero(np.isfinite(leading))[-1]
    draw_slope(axes, n[: last + 1].tolist(), 2 * leading[last], *optimal_slope(result.case["order"]))
    log_axes(axes)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right" if "zeta_f" in labels else "best")
