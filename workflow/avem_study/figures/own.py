"""A figure that a config asks for."""

import textwrap
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from avem.plots.canvas import figure
from avem.plots.style import with_mathematics

from ..columns import SOLVE, TIME
from ..planning.formula import Formula
from ..planning.own_figures import OwnFigure
from ..selection import evenly
from ..tables.files import read_csv, read_study
from ..tables.measures import solves
from .curves import MOST_CURVES, MOST_PANELS, staggered
from .general import ALL_FAILED, draw_note
from .legend import STOPPED, draw_bars, key, say_if_empty, some
from .sweeps import DASHES
from .view import COSTS, View, symbol

WIDE = 30  # the factor that positive values must span to get a logarithmic scale unasked
_FORMULAS = ("--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), "-")
_LABELS = {cost.column: cost.label for cost in COSTS.values()} | {
    SOLVE: "solves so far",
    "h1_error": "relative $H^1$ error",
    "l2_error": "relative $L^2$ error",
    "energy_error": "relative error in energy",
}


def draw_own(folder: Path, own: OwnFigure, stem: Path) -> None:
    every_run, (summary, histories) = read_csv(folder / "summary.csv"), read_study(folder)
    if summary.empty:
        return draw_note(stem, ALL_FAILED)
    constants = pd.DataFrame(own.constants, every_run.run, dtype=float)
    known = {*summary, *constants, *next(iter(histories.values())), TIME, SOLVE}
    if missing := [name for name in own.names if name not in known]:  # a loop's numbers are not known before it runs
        return draw_note(stem, f"No run has a number called {missing[0]}.")
    view = View(summary, ["problem"], is_grid=True, failed=len(every_run) - len(summary))
    rows = _rows(own, summary.join(constants, on="run"), histories)
    is_log = {which: _is_log(own, which, rows[which]) for which in "xy"}
    slices, title = some(view.slices(own.panels), MOST_PANELS)
    notes = [title]
    if own.is_along_runs and (most := max(len(runs) for _, runs in slices)) > MOST_CURVES:
        slices = [(name, runs.iloc[evenly(range(len(runs)), MOST_CURVES)]) for name, runs in slices]
        notes.append(f"{MOST_CURVES} of {most:,} runs")
    for which in (which for which in "xy" if is_log[which] and (rows[which] <= 0).any()):
        rows[which] = rows[which].where(rows[which] > 0)
        notes.append(f"points with {which} ≤ 0 are left out")
    dashes = view.slices(own.dashes) if len(view.slices(own.dashes)) <= len(DASHES) else []
    styles = _styles(own, view, dashes)

    columns = 2 if len(slices) == 4 else min(len(slices), 3)
    size = 3.1 if columns < 3 else 2.1, 7.2 if columns > 1 else 5.4
    with figure(stem, *size, panels=len(slices), columns=columns) as canvas:
        share = "problem" not in own.panels  # different problems have different sizes
        grid = canvas.panels(sharex=share, sharey=share)
        for k, (axes, (name, runs)) in enumerate(zip(grid, slices, strict=True)):
            inside = rows[rows.run.isin(runs.run)].dropna(subset=["x", "y"])
            _draw_runs(axes, own, view, inside, styles)
            for label, look in _looks(own).items():
                for points in _formula_lines(own, own.curves[label], view, inside, is_log["x"]) if len(inside) else []:
                    axes.plot(*np.broadcast_arrays(*points), zorder=1.9, **look)
            say_if_empty(axes, inside.y)
            is_lowest = k >= len(slices) - canvas.columns
            axes.set_title(name)
            axes.set_xlabel(_label(own.x, own.x_label, view) * is_lowest)
            axes.set_ylabel(_label(own.y, own.y_label, view) * (k % canvas.columns == 0))
            axes.tick_params(labelbottom=is_lowest or not share)
        for axes in grid:
            _scale(axes, is_log, rows.x, bool(own.bar))
        keys = [
            Line2D([], [], color="0.2", marker="o", label=name, **dash | _line(own))
            for (name, _), dash in zip(dashes, DASHES, strict=False)
            if name
        ]
        keys += [Line2D([], [], label=with_mathematics(label), **look) for label, look in _looks(own).items()]
        key(canvas, view, next(iter(own.colour), None), keys, "; ".join(filter(None, notes)), **_line(own))


def _rows(own: OwnFigure, summary: pd.DataFrame, histories: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """`run`, `x` and `y` for each solve or each run, and the names that these are made from."""
    parts = []
    for history in (histories[run] for run in summary.run):
        so_far = {TIME: history.seconds.cumsum(), SOLVE: (history.module == "GALERKIN").cumsum()}
        of_data = history.filter(regex="^zeta(_[Acf])?$").ffill()  # DATA's last
        parts.append(
            solves(history.assign(**of_data, **{name: so_far[name] for name in so_far if name not in summary}))
        )
    steps = pd.concat(parts if own.is_along_runs else [part.tail(1) for part in parts], ignore_index=True)
    of_runs = summary.set_index("run", drop=False).loc[steps.run].reset_index(drop=True)
    first, second = (steps, of_runs) if own.is_along_runs else (of_runs.select_dtypes("number"), steps)
    found = {name: first.get(name, second.get(name, np.nan)) for name in own.names}  # its runs may all have failed
    rows = pd.DataFrame(found, steps.index)
    x, y = (np.broadcast_to(Formula(text, own.names)(rows), len(rows)) for text in (own.x, own.y))
    return rows.rename(columns=_apart).assign(run=steps.run, x=x, y=y)


def _apart(name: str) -> str:
    """A user's column may be called x or y."""
    return f"of {name}"


def _is_log(own: OwnFigure, which: str, values: pd.Series) -> bool:
    if own.log:
        return which in own.log and bool((values > 0).any())
    values = values[values != 0] if own.is_along_runs else values  # a first mesh may have no unknown
    return bool(0 < WIDE * values.min() < values.max())


def _styles(own: OwnFigure, view: View, dashes: list[tuple[str, pd.DataFrame]]) -> dict[str, dict[str, Any]]:
    """By run."""
    styles: list[dict[str, Any]] = [{"color": "C0", "marker": "o"}] * len(view.runs)
    for axis in own.colour:
        styles = list(map(view.styles(axis).__getitem__, view.positions(axis, view.runs)))
    dashed = {run: dash for (_, runs), dash in zip(dashes, DASHES, strict=False) for run in runs.run}
    return {run: style | dashed.get(run, {}) for run, style in zip(view.runs.run, styles, strict=True)}


def _lines(own: OwnFigure, view: View, rows: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each run or, if a run is a point, of all those that look alike."""
    groups = view.slices(["run"] if own.is_along_runs else [*own.colour, *own.dashes])
    lines = (rows[rows.run.isin(runs.run)] for _, runs in groups)
    return [line if own.is_along_runs else line.sort_values("x") for line in lines if len(line)]


def _draw_runs(axes: Axes, own: OwnFigure, view: View, rows: pd.DataFrame, styles: dict[str, dict[str, Any]]) -> None:
    for k, line in enumerate(_lines(own, view, rows)):
        marks: dict[str, Any] = {"markevery": staggered(k, len(line))} if own.is_along_runs else {}
        axes.plot(line.x, line.y, **styles[line.run.iloc[0]] | marks | _line(own))
        if own.bar:
            draw_bars(axes, line.x, line.y, line[_apart(own.bar)], styles[line.run.iloc[0]]["color"])
    stopped = rows[rows.run.isin(view.runs.run[view.runs.status != "done"])].groupby("run").tail(1)
    axes.plot(stopped.x, stopped.y, **STOPPED)


def _line(own: OwnFigure) -> dict[str, Any]:
    return {} if own.is_joined else {"ls": ""}


def _looks(own: OwnFigure) -> dict[str, dict[str, Any]]:
    return {label: {"color": "0.35", "lw": 0.8, "ls": ls} for label, ls in zip(own.curves, cycle(_FORMULAS))}


def _formula_lines(own: OwnFigure, text: str, view: View, rows: pd.DataFrame, is_log: bool) -> Iterator[Any]:
    """A line for each value that the panel has of the formula's keys and constants, over the range of those runs."""
    x, y = Formula(own.x, own.names), Formula(text, [*own.names, "x"])
    fixed = sorted({*y.names, *(x.names if own.swept else [])} - {"x", own.swept or "x"})
    groups = [part for _, part in rows.groupby(list(map(_apart, fixed)))] if fixed else [rows]
    if all(part.x.nunique() == 1 for part in groups):  # they change with x, so they are known only at the runs
        for line in _lines(own, view, rows):
            yield line.x, y({name: line[_apart(name)] for name in own.names} | {"x": line.x})
        return
    for part in evenly(groups, MOST_CURVES):
        along = part[_apart(own.swept) if own.swept else "x"]
        points = (np.geomspace if is_log and along.min() > 0 else np.linspace)(along.min(), along.max(), 200)
        values = {name: part[_apart(name)].iloc[0] for name in fixed} | {own.swept or "x": points}
        values["x"] = x(values) if own.swept else points
        yield values["x"], y(values)


def _scale(axes: Axes, is_log: dict[str, bool], x: pd.Series, has_bars: bool) -> None:
    for which, set_scale in (("x", axes.set_xscale), ("y", axes.set_yscale)):
        if is_log[which]:
            set_scale("log", nonpositive="clip" if has_bars and which == "y" else "mask")  # a bar may reach below 0
        else:
            axes.ticklabel_format(axis=which, useOffset=False, scilimits=(-4, 7))  # type: ignore[arg-type]
    if not is_log["x"]:
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=not (x % 1).any()))
    axes.grid(True)


def _label(text: str, given: str | None, view: View) -> str:
    if given is None and text in (*_LABELS, "eta"):
        return _LABELS.get(text) or view.eta
    return symbol(textwrap.fill(text, 40)) if given is None else with_mathematics(given)
