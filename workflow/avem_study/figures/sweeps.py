"""What sums up each run, against the study's axes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from avem.plots.canvas import PAGE_HEIGHT, figure, most_panels
from avem.plots.style import plain
from avem.support.digits import with_bar

from .legend import STOPPED, draw_bars, key, say_if_empty, some
from .view import View, caption, symbol, tick

LEAST_SPREAD = 0.15  # to either side, so that small differences look small
MOST_LISTED = 45  # quantities that fit a page
DASHES: list[dict[str, Any]] = [{}, {"ls": "--", "mfc": "white"}, {"ls": ":", "fillstyle": "left"}]


def constants(view: View, histories: dict[str, pd.DataFrame], stem: Path) -> None:
    """Six measures fill a block. If further axes make slices, each has a row of three."""
    slices, title = some(view.slices(_roles(view)[2]), 4)
    measures = list(view.measures)[: 6 if len(slices) == 1 else 3]
    panels = [(name, runs, measure) for name, runs in slices for measure in measures]
    _against_axes(view, panels, min(3, len(measures)), title, stem)


def quantities(view: View, histories: dict[str, pd.DataFrame], stem: Path) -> None:
    """A panel for each quantity that runs share, in each slice. Problems that only share its name are kept apart."""
    sliced, panels = _roles(view)[2], []
    meanings = {one: view.meanings(one) for one in view.quantities}
    for name, runs in view.slices(sliced):
        for one, groups in meanings.items():
            for group in (group for group in groups if len(group) > 1):
                if len(alike := runs[runs.problem.isin(group.problem)]):
                    whose = _problems(alike) if len(groups) > 1 and "problem" not in sliced else ""
                    panels.append((", ".join(filter(None, [whose, name])), alike, one))
    if not panels:
        return _listed(view, stem)
    panels, title = some(panels, 12)
    _against_axes(view, panels, 2 if len(panels) in (1, 2, 4) else 3, title, stem)


def _problems(runs: pd.DataFrame) -> str:
    first, *others = runs.problem.unique()
    return str(first) + (f" and {len(others)} more" if others else "")


def _listed(view: View, stem: Path) -> None:
    """With nothing to set side by side: each value in words, and how large its bar is."""
    rows = [
        (f"{run.problem}: {plain(one)}", run[one], run.get(view.bars.get(one), np.nan), run.status)
        for _, run in view.runs.iterrows()
        for one in view.quantities
        if pd.notna(run.get(one))
    ]
    rows, title = some(rows, MOST_LISTED, "quantities")
    table = pd.DataFrame(rows, columns=["label", "value", "bar", "status"])
    shares = (table.bar / table.value.abs()).astype(float)
    shares = shares.where(np.isfinite(shares) & (shares > 0))
    with figure(stem, 1 + 0.18 * len(table), is_list=True) as canvas:
        axes = canvas.subplots()
        axes.plot(shares, table.index, "o")
        axes.plot(shares[table.status != "done"], table.index[table.status != "done"], **STOPPED)
        axes.set_yticks(table.index, table.label, size="small")
        axes.secondary_yaxis("right").set_yticks(table.index, map(with_bar, table.value, table.bar), size="small")
        axes.set(xlabel="error bar over the value", ylim=(max(1, len(table)) - 0.5, -0.5))
        if shares.notna().any():
            axes.set(xscale="log", xlim=(shares.min() / 5, shares.max() * 5))
        axes.grid(True)
        say_if_empty(axes, shares)
        key(canvas, view, None, [], title)


def _roles(view: View) -> tuple[list[str], list[str], list[str]]:
    """The axis that colours the lines, the one that dashes them, and those that make slices."""
    is_dashed = len(view.others) > 1 and view.others[1] != "problem" and len(view.values(view.others[1])) <= len(DASHES)
    return view.others[:1], view.others[1 : 1 + is_dashed], view.others[1 + is_dashed :]


def _against_axes(view: View, panels: list[Any], columns: int, title: str, stem: Path) -> None:
    is_numeric, count = view.is_numeric(view.main), len(view.values(view.main))
    rows, (coloured, dashed, _) = -(-len(panels) // columns), _roles(view)
    height = 2.2 if is_numeric else min(0.8 + 0.16 * count, PAGE_HEIGHT / rows)
    if not is_numeric:
        panels, which = some(panels, most_panels(height, columns), "panels")
        title = which or title
    with figure(stem, height, panels=len(panels), columns=min(columns, len(panels)), is_list=not is_numeric) as canvas:
        grid = canvas.panels(sharey=not is_numeric)
        for axes, (name, runs, measure) in zip(grid, panels, strict=True):
            _draw_lines(axes, view, runs, measure)
            _scale_measure(axes, view, runs, measure)
            label = view.measures.get(measure) or plain(measure)
            if is_numeric:
                _tick_values(axes, view.values(view.main), canvas.get_figwidth() / canvas.columns - 0.7)
                axes.set(xlabel=symbol(view.main) * (canvas.columns > 1 or axes is grid[-1]), ylabel=label, title=name)
            else:
                axes.set_yticks(*view.ticks(view.main, int(height / 0.14)), size="small" if count > 8 else None)
                axes.set(xlabel=label, ylim=(count - 0.5, -0.5), title=name)
            axes.grid(True)
            say_if_empty(axes, runs[measure])
        plain_line: dict[str, Any] = {} if is_numeric else {"ls": ""}
        keys = [
            Line2D([], [], color="0.2", marker="o", label=caption(dashed, [value]), **dash | plain_line)
            for value, dash in zip(view.values(dashed[0]) if dashed else [], DASHES, strict=False)
        ]
        key(canvas, view, coloured[0] if coloured else None, keys, title, **plain_line)


def _draw_lines(axes: Axes, view: View, runs: pd.DataFrame, measure: str) -> None:
    """Numbers run along x. Names go down the y axis, where they have room."""
    is_numeric, (coloured, dashed, _) = view.is_numeric(view.main), _roles(view)
    styles = view.styles(coloured[0]) if coloured else [{"color": "C0", "marker": "o"}]
    colour, dash = (view.positions(axis[0], runs) if axis else np.zeros(len(runs), int) for axis in (coloured, dashed))
    for i, j in sorted(set(zip(colour, dash, strict=True))):
        part = runs[(colour == i) & (dash == j)]
        part = part.sort_values(view.main) if is_numeric else part
        x, y = (part[view.main], part[measure]) if is_numeric else (part[measure], view.positions(view.main, part))
        axes.plot(x, y, **styles[i] | DASHES[j] | ({} if is_numeric else {"ls": ""}))
        if measure in view.bars:
            draw_bars(axes, x, y, part[view.bars[measure]], styles[i]["color"], "y" if is_numeric else "x")
        axes.plot(x[part.status != "done"], y[part.status != "done"], **STOPPED)


def _scale_measure(axes: Axes, view: View, runs: pd.DataFrame, measure: str) -> None:
    is_numeric, values = view.is_numeric(view.main), view.alike(runs)[measure].dropna()
    which: Any = "y" if is_numeric else "x"
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    if low > 0 and high > 20 * low:
        axes.set(**{f"{which}scale": "log"})
        return
    if measure in view.measures:  # a quantity has any sign, and its last digits are of interest
        margin = max(0.08 * (high - low), LEAST_SPREAD * (high + low) / 2 - (high - low) / 2) or 1
        axes.set(**{f"{which}lim": (max(low - margin, -margin / 4), high + margin)})
    getattr(axes, f"{which}axis").set_major_locator(MaxNLocator(5 if is_numeric else 2, integer=measure == "solves"))
    axes.ticklabel_format(axis=which, useOffset=False, scilimits=(-4, 7))


def _tick_values(axes: Axes, values: list[float], inches: float) -> None:
    """Each value has a tick, on the scale that spaces them more evenly. Those that have room have a label."""
    scales = {"linear": np.array(values, float)} | ({"log": np.log(values)} if values[0] > 0 else {})
    places = {name: (along - along[0]) / (np.ptp(along) or 1) for name, along in scales.items()}
    scale = min(places, key=lambda name: round(np.diff(places[name]).max(initial=0), 6))
    labelled, free = [], -np.inf
    for value, place in zip(values, places[scale] * inches / 1.1, strict=True):
        if place - (half := 0.034 * len(tick(value))) >= free:
            labelled.append(value)
            free = place + half + 0.04
    axes.update_datalim([(values[0], 1), (values[-1], 1)], updatey=False)  # even if the panel is empty
    axes.set_xscale(scale)
    axes.set_xticks(labelled, map(tick, labelled))
    axes.set_xticks(values if len(values) <= 50 else [], [""] * len(values) * (len(values) <= 50), minor=True)
