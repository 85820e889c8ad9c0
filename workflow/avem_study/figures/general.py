"""The figures that every study gets: convergence, constants and quantities against its axes, heat maps."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from avem_core.toolkit import COLOURS, draw_slope, figure, label_short_ranges, log_axes, optimal_slope, plain

from ..tables.files import read_study
from ..tables.measures import solves
from .view import MOST_IN_LEGEND, View, caption, symbol

MEASURES = {
    "n_elements": r"elements $\#\mathcal{T}$",
    "eta_constant": r"$\eta\,\sqrt{\#\mathcal{T}}$",
    "error_constant": r"relative $H^1$ error $\times\sqrt{\#\mathcal{T}}$",
    "max_stabilization_ratio": r"largest $\gamma^2 S/\eta^2$",
    "polygon_share": "share of polygons",
    "solves": "solves",
}
CURVES: dict[str, Any] = {
    "eta": (r"$\eta$", {"linestyle": "-", "marker": "o"}),
    "h1_error": ("relative $H^1$ error", {"linestyle": "-.", "marker": "s", "markerfacecolor": "white"}),
}
MOST_PANELS = 24
STOPPED: dict[str, Any] = {"marker": "x", "color": "#E31A1C", "linestyle": "", "markersize": 6, "zorder": 5}


def convergence(view: View, histories: dict[str, pd.DataFrame], stem: Path) -> None:
    """Colours follow the main axis and panels the others. A long list of names is dealt out over panels instead."""
    curves = [column for column in CURVES if view.runs[column].notna().any()]
    names = {column: CURVES[column][0] for column in curves}
    if (is_relative := view.runs.rtol.notna()).any():
        names["eta"] = r"relative $\eta$" if is_relative.all() else r"$\eta$ (relative under rtol)"
    is_dealt = not view.others and not view.is_numeric(view.main) and len(view.runs) > 10
    if is_dealt:
        slices = [("", view.runs[k : k + len(COLOURS)]) for k in range(0, len(view.runs), len(COLOURS))]
    else:
        slices = view.slices(view.others)
    slices, title = _some(slices, MOST_PANELS)
    together = len(slices) > 1  # η and the error share a panel
    panels = [(*part, curves) for part in slices] if together else [(*slices[0], [column]) for column in curves]
    columns = min(len(panels), 2 if len(panels) == 4 or is_dealt else 3)
    rows = -(-len(panels) // columns)
    with figure(stem, (4.2 if is_dealt else 3.2 if columns < 3 else 2.2) * rows + 0.9) as canvas:
        share = together and view.runs.problem.nunique() == 1
        grid = canvas.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).ravel()
        for axes, (name, runs, drawn) in zip(grid, panels, strict=False):
            colours = COLOURS if is_dealt else [view.colours(view.main)[k] for k in view.positions(view.main, runs)]
            _draw_curves(axes, runs, histories, drawn, colours)
            axes.set_title(name)
            if is_dealt:
                keys = [Line2D([], [], color=c, label=case) for c, case in zip(COLOURS, runs[view.main], strict=False)]
                axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), fontsize=8)
        for k, (axes, (_, _, drawn)) in enumerate(zip(grid, panels, strict=False)):
            is_lowest, is_first = k >= len(panels) - columns, k % columns == 0 or not together
            log_axes(axes, MEASURES["n_elements"] * is_lowest, " and ".join(names[c] for c in drawn) * is_first)
            axes.tick_params(labelbottom=is_lowest or not share)
        for axes in grid[len(panels) :]:
            axes.remove()
        keys = [Line2D([], [], color="k", label=names[c], **CURVES[c][1]) for c in curves if together]
        slope = optimal_slope(view.orders[0])[1] if len(view.orders) == 1 else "slope $-k/2$ at order $k$"
        keys.append(Line2D([], [], color="0.35", linestyle="--", linewidth=0.8, label=slope))
        _key(canvas, view, None if is_dealt else view.main, keys, title)


def _draw_curves(
    axes: Axes, runs: pd.DataFrame, histories: dict[str, pd.DataFrame], drawn: list[str], colours: Any
) -> None:
    for run, colour in zip(runs.itertuples(), colours, strict=False):
        steps = solves(histories[str(run.run)])
        for column in drawn:
            style = CURVES[column if len(drawn) > 1 else "eta"][1]
            axes.plot(steps.n_elements, steps[column], color=colour, markevery=[-1], **style)
            if run.status != "done":
                axes.plot(steps.n_elements.iloc[-1], steps[column].iloc[-1], **STOPPED)
    for order in runs.order.unique():
        alike = runs[runs.order == order]
        lowest = np.argmin((alike[drawn[0]] * alike.n_elements ** (order / 2)).to_numpy())
        value, size = alike[drawn[0]].iloc[lowest], alike.n_elements.iloc[lowest]
        sizes = [histories[run].n_elements.iloc[0] for run in alike.run] + list(alike.n_elements)
        if order > 1:  # a steep guide over the whole range would leave the curves far behind
            sizes = [size / 3, size]
        end = 0.6 * value * (size / max(sizes)) ** (order / 2)
        draw_slope(axes, sizes, end, *optimal_slope(order))


def constants(view: View, histories: dict[str, pd.DataFrame], stem: Path) -> None:
    """With at most two axes, six measures fill a block. With more, each slice has a row of four."""
    slices, title = _some(view.slices(view.others[1:]), MOST_PANELS // 2)
    columns, measures = (3, _measures(view)) if len(slices) == 1 else (4, _measures(view)[:4])
    _against_axes(view, [(name, runs, measure) for name, runs in slices for measure in measures], columns, title, stem)


def quantities(view: View, histories: dict[str, pd.DataFrame], stem: Path) -> None:
    """A panel for each quantity in each slice that has it."""
    slices = view.slices(view.others[1:])
    panels = [(name, runs, one) for name, runs in slices for one in view.quantities if runs[one].notna().any()]
    panels, title = _some(panels, MOST_PANELS)
    _against_axes(view, panels, 2 if len(panels) in (1, 2, 4) else 3, title, stem)


def _against_axes(view: View, panels: list[Any], columns: int, title: str, stem: Path) -> None:
    is_numeric, count = view.is_numeric(view.main), len(view.values(view.main))
    rows, names = -(-len(panels) // columns), 0 if is_numeric else 1.5
    height, width = 2.2 if is_numeric else 0.9 + 0.17 * min(count, 40), max(2.4 * columns, 6.4) + names
    with figure(stem, rows * height + 0.6, width) as canvas:
        grid = canvas.subplots(rows, min(columns, len(panels)), squeeze=False, sharey=not is_numeric).ravel()
        for axes, (name, runs, measure) in zip(grid, panels, strict=False):
            _draw_measure(axes, view, runs, measure)
            axes.set_title(name)
        for axes in grid[len(panels) :]:
            axes.remove()
        _key(canvas, view, view.others[0] if view.others else None, [], title)


def _label(view: View, measure: str) -> str:
    if measure not in MEASURES:
        return str(plain(measure))
    if view.orders == [1]:
        return MEASURES[measure]
    power = f"{view.orders[0] / 2:g}" if len(view.orders) == 1 else r"\mathrm{order}/2"
    return MEASURES[measure].replace(r"\sqrt{\#\mathcal{T}}", rf"\#\mathcal{{T}}^{{\,{power}}}")


def _measures(view: View) -> list[str]:
    return [name for name in MEASURES if view.runs[name].notna().any()]


def _draw_measure(axes: Axes, view: View, runs: pd.DataFrame, measure: str) -> None:
    """Numbers run along x. Names go down the y axis, where they have room."""
    is_numeric, second = view.is_numeric(view.main), view.others[:1]
    colours = view.colours(second[0]) if second else ["C0"]
    lines = view.positions(second[0], runs) if second else np.zeros(len(runs), int)
    for line in np.unique(lines):
        part = runs[lines == line].sort_values(view.main) if is_numeric else runs[lines == line]
        x, y = (part[view.main], part[measure]) if is_numeric else (part[measure], view.positions(view.main, part))
        axes.plot(x, y, "o-" if is_numeric else "o", color=colours[line])
        axes.plot(x[part.status != "done"], y[part.status != "done"], **STOPPED)
    values, which = view.alike(runs)[measure].dropna(), "y" if is_numeric else "x"
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    if low > 0 and high > 20 * low:
        axes.set(**{f"{which}scale": "log"})
    elif measure not in MEASURES:  # a quantity has any sign, and its last digits are of interest
        getattr(axes, f"{which}axis").set_major_locator(MaxNLocator(5 if is_numeric else 2))
        axes.ticklabel_format(axis=which, useOffset=False, scilimits=(-4, 7))  # type: ignore[arg-type]
    else:  # at least ±5%, so that rounding does not look like a trend
        margin = max(0.08 * (high - low), 0.05 * high - (high - low) / 2) or 1
        axes.set(**{f"{which}lim": (max(low - margin, -margin / 4), high + margin)})
        getattr(axes, f"{which}axis").set_major_locator(
            MaxNLocator(5 if is_numeric else 3, integer=measure == "solves")
        )
        axes.ticklabel_format(axis=which, useOffset=False, scilimits=(-4, 7))  # type: ignore[arg-type]
    if is_numeric:
        along = view.values(view.main)
        axes.update_datalim([(along[0], low), (along[-1], high)], updatey=False)  # even if the panel is empty
        axes.set(
            xlabel=symbol(view.main),
            ylabel=_label(view, measure),
            xscale="log" if 0 < 30 * along[0] < along[-1] else "linear",
        )
        if axes.get_xscale() == "linear":
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=view.runs[view.main].dtype.kind == "i"))
    else:
        axes.set_yticks(*view.ticks(view.main, 40))
        axes.set(xlabel=_label(view, measure), ylim=(len(view.values(view.main)) - 0.5, -0.5))
    label_short_ranges(axes)
    axes.grid(True)
    _say_if_empty(axes, runs[measure])


def heat_maps(view: View, histories: dict[str, pd.DataFrame], stem: Path) -> None:
    """The first two axes span each map. Further axes make rows of maps."""
    slices, title = _some(view.slices(view.others[1:]), MOST_PANELS // 2)
    panels = [(name, runs, measure) for name, runs in slices for measure in _measures(view)[:4]]
    columns, height = 2 if len(slices) == 1 else 4, min(2.9, 1.2 + 0.35 * len(view.values(view.others[0])))
    rows = -(-len(panels) // columns)
    with figure(stem, rows * height + 0.3, 3.6 * columns) as canvas:
        grid = canvas.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
        for axes, (name, runs, measure) in zip(grid, panels, strict=False):
            canvas.colorbar(_draw_map(axes, view, runs, measure), ticks=MaxNLocator(4))
            axes.set_title(f"{name}: {_label(view, measure)}".removeprefix(": "))
        _key(canvas, view, None, [], title)


def _draw_map(axes: Axes, view: View, runs: pd.DataFrame, measure: str) -> ScalarMappable:
    x, y, values = view.main, view.others[0], view.alike(runs)[measure].dropna()
    values = values if values.any() else pd.Series([0, 1])
    norm = Normalize(min(values.min(), 0.99 * values.mean()), max(values.max(), 1.01 * values.mean()))
    cells = np.full((len(view.values(y)), len(view.values(x))), np.nan)
    row, column = view.positions(y, runs), view.positions(x, runs)
    cells[row, column] = runs[measure]
    image = axes.imshow(cells, origin="lower", aspect="auto", norm=norm)
    axes.plot(column[runs.status != "done"] + 0.3, row[runs.status != "done"] + 0.3, **STOPPED)
    for (j, i), value in np.ndenumerate(cells if cells.shape[1] <= 6 and len(cells) <= 12 else []):
        text = "" if np.isnan(value) else f"{value:.0f}" if value >= 1000 else f"{value:.{3 if value >= 0.1 else 2}g}"
        axes.text(i, j, text, ha="center", va="center", size=7, color="k" if norm(value) > 0.55 else "w")
    axes.set_xticks(*view.ticks(x, 7), rotation=0 if view.is_numeric(x) else 45)
    axes.set_yticks(*view.ticks(y, 12))
    axes.set(xlabel=symbol(x), ylabel=symbol(y))
    axes.label_outer()
    _say_if_empty(axes, runs[measure])
    return image


def _say_if_empty(axes: Axes, values: pd.Series) -> None:
    if values.isna().all():
        axes.text(0.5, 0.5, "does not apply", ha="center", va="center", color="0.4", transform=axes.transAxes)


def _some(slices: list[Any], most: int) -> tuple[list[Any], str]:
    """An even selection, and a title that says so."""
    if len(slices) <= most:
        return slices, ""
    chosen = [slices[k] for k in np.linspace(0, len(slices) - 1, most).round().astype(int)]
    return chosen, f"{most} of {len(slices)} slices; summary.csv has all"


def _key(canvas: Figure, view: View, axis: str | None, keys: list[Line2D], title: str) -> None:
    """A legend for the colours of an axis, or a colour bar if it has many numbers."""
    if axis:
        values, colours = view.values(axis), view.colours(axis)
        if len(values) <= (MOST_IN_LEGEND if view.is_numeric(axis) else 20):
            keys = [
                Line2D([], [], color=c, label=caption([axis], [v])) for v, c in zip(values, colours, strict=True)
            ] + keys
        else:
            scale = ScalarMappable(Normalize(-0.5, len(values) - 0.5), ListedColormap(colours))
            places, labels = view.ticks(axis, 10)
            canvas.colorbar(scale, ax=canvas.axes, label=symbol(axis), aspect=35).set_ticks(places, labels=labels)
    if (view.runs.status != "done").any():
        keys.append(Line2D([], [], label="stopped early", **STOPPED))
    if keys:
        widest = max(len(str(key.get_label()).replace("\\", "").replace("$", "")) for key in keys)
        canvas.legend(handles=keys, loc="outside lower center", ncols=min(6, max(1, 130 // (widest + 10))))
    if title:
        canvas.suptitle(title)


def draw_study(folder: Path, kind: str, layout: dict[str, Any]) -> None:
    summary, histories = read_study(folder)
    draw = {draw.__name__: draw for draw in (convergence, constants, heat_maps, quantities)}[kind]
    draw(View(summary, **layout), histories, folder / "figures" / kind)
