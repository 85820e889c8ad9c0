"""The orders side by side: error against unknowns and time, the last meshes, and what hanging nodes gain."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.lines import Line2D

from avem import load
from avem.plots.canvas import figure
from avem.plots.fields import draw_mesh, mesh_key
from avem.plots.style import draw_slope, log_axes, optimal_slope

from ..planning.outputs import runs_of
from ..tables.files import keys_of, read_study, write_table
from ..tables.measures import cost_at, solves

COSTS = {"n_elements": "elements", "n_dofs": "unknowns"}
COLUMNS = ["order", "Lambda", "h1_error"]
COLUMNS += [name + part for name in COSTS.values() for part in ("", "_conforming", "_saved_percent")]
ABOUT_EQUAL = 2  # the largest over the smallest
NOTES = [
    "Each run with hanging nodes is set beside the run that differs from it only by Λ = 0, at the smallest relative H¹ "
    "error that both reach. Counts are interpolated in log–log axes. A negative saving is a loss."
]
Histories = dict[str, pd.DataFrame]


def gains(summary: pd.DataFrame, histories: Histories) -> pd.DataFrame:
    rows = []
    for _, alike in summary.groupby([key for key in keys_of(summary) if key != "Lambda"], dropna=False):
        for conforming in alike.run[alike.Lambda == 0]:
            for run in alike[alike.Lambda > 0].itertuples():
                both = [solves(histories[name]) for name in (run.run, conforming)]
                error = max(steps.h1_error.min() for steps in both)
                row = [run.order, run.Lambda, error]
                for cost in COSTS:
                    ours, theirs = (cost_at(steps, cost, error) for steps in both)
                    row += [ours, theirs, round(100 * (1 - ours / theirs), 1)]
                rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS).sort_values(["order", "Lambda"])


def leading(summary: pd.DataFrame) -> list[Any]:
    """For each order, the most accurate of the runs with the largest Λ."""
    ranked = summary.sort_values(["order", "Lambda", "h1_error"], ascending=[True, False, True])
    return list(ranked.drop_duplicates("order").itertuples())


def draw_errors(runs: list[Any], histories: Histories, stem: Path) -> None:
    with figure(stem, 3.3, panels=2, columns=2) as canvas:
        left, right = canvas.panels(sharey=True)
        keys = []
        for run in runs:
            steps = solves(histories[run.run].assign(time=histories[run.run].seconds.cumsum()))
            label = f"order {run.order}" + ("" if run.status == "done" else " (stopped early)")
            style: dict[str, Any] = {"color": f"C{run.order - 1}", "marker": "osD^vP"[run.order - 1], "ms": 2.5}
            keys += left.plot(steps.n_dofs, steps.h1_error, label=label, **style)
            right.plot(steps.time, steps.h1_error, **style)
            draw_slope(left, [run.n_dofs / 2, run.n_dofs], 0.6 * run.h1_error, *optimal_slope(run.order))
        log_axes(left, "unknowns", "relative $H^1$ error")
        log_axes(right, "seconds, start-up and error included", left.get_ylabel() * (canvas.columns == 1))
        keys.append(Line2D([], [], color="0.35", linestyle="--", linewidth=0.8, label="slope $-$order$/2$"))
        canvas.key(keys)


def what_is_equal(runs: list[Any]) -> str:
    for column, words in {"n_dofs": "unknowns", "h1_error": "error"}.items():
        values = [getattr(run, column) for run in runs]
        if len(runs) > 1 and max(values) <= ABOUT_EQUAL * min(values):
            return f"The last meshes, at about equal {words}"
    return "The last meshes, each at its own tolerance"


def draw_meshes(runs: list[Any], folders: dict[str, Path], stem: Path) -> None:
    with figure(stem, 2.7, panels=len(runs), columns=min(3, len(runs))) as canvas:
        for axes, run in zip(canvas.panels(sharex=True, sharey=True), runs, strict=True):
            if image := draw_mesh(axes, load(folders[run.run])):
                canvas.colorbar(image, label="$h_E$", location="bottom")
            sizes = f"{run.n_elements:,} elements, {run.n_dofs:,} unknowns"
            axes.set_title(f"order {run.order}: relative $H^1$ error {run.h1_error:.1e}\n{sizes}", size="small")
        canvas.suptitle(what_is_equal(runs))
        canvas.key(mesh_key())


def analyse(study: Path) -> None:
    summary, histories = read_study(study)
    table = gains(summary[summary.h1_error > 0], histories)
    notes = NOTES + ["The study has no such pair. Add `Lambda: [0, 10]`."] * table.empty
    write_table(table, study / "hanging_nodes", "What hanging nodes gain at equal error", notes)
    draw_errors(leading(summary), histories, study / "figures" / "orders")
    draw_meshes(leading(summary), runs_of(study), study / "figures" / "order_meshes")
