"""Estimators and errors against the number of elements."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..results.history import bar_column
from ..results.storage import Run
from .canvas import figure
from .style import draw_slope, labelled, log_axes, optimal_slope, plain

_LEFT = {"eta": r"$\eta$", "zeta": r"$\zeta(\mathcal{D})$", "h1_error": "relative $H^1$ error"}
_RIGHT = {"zeta": r"$\zeta(\mathcal{D})$", "zeta_A": r"$\zeta(A)$", "zeta_c": r"$\zeta(c)$", "zeta_f": r"$\zeta(f)$"}
_COLOUR = {name: f"C{k}" for k, name in enumerate(["eta", "zeta", "h1_error", "zeta_A", "zeta_c", "zeta_f"])}
_PHASES = {"DATA": "DATA pass (shaded where it refines)", "GALERKIN": "GALERKIN solve"}
_MARKER: dict[str, Any] = {
    "DATA": {"marker": "s", "markerfacecolor": "white", "markeredgewidth": 0.7},
    "GALERKIN": {"marker": "o"},
}


def plot_convergence(result: Run, stem: Path | None) -> Figure:
    count = 1 + bool((result["zeta"] > 0).any())
    with figure(stem, 3.1, 7.2 if count > 1 else 4.6, panels=count, columns=count) as canvas:
        panels = canvas.panels()
        for axes, labels in zip(panels, (_LEFT, _RIGHT), strict=False):
            draw_estimators(axes, result, labels)
        keys = [Line2D([], [], color="0.2", label=label, **_MARKER[module]) for module, label in _PHASES.items()]
        canvas.key([*labelled(panels), *keys])
    return canvas


def _draw_goals(axes: Axes, result: Run) -> None:
    """A run that refines for goals lowers their bars, and perhaps not η. Those have a bar on every mesh."""
    solves = np.flatnonzero(result["module"] == "GALERKIN")
    bars = {name: result[bar_column(name, result.case)] for name, value in result.quantities.items() if value}
    goals = [name for name, own in bars.items() if len(solves) > 1 and np.isfinite(own[solves[-2:]]).all()]
    for name, marker in zip(goals, "^vD", strict=False):
        rows, size = np.flatnonzero(bars[name] > 0), abs(result.quantities[name])
        style: dict[str, Any] = {"color": "0.3", "marker": marker, "markersize": 3, "linewidth": 0.7}
        axes.plot(result["n_elements"][rows], bars[name][rows] / size, label=f"relative bar of {plain(name)}", **style)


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
    if "eta" in labels:
        _draw_goals(axes, result)
    log_axes(axes)
