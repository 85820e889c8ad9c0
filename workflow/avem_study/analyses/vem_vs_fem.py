"""Hanging nodes against conforming and uniform refinement, at equal error."""

from pathlib import Path
from typing import Any

import pandas as pd

from avem import InputError
from avem.plots.canvas import figure
from avem.plots.style import draw_slope, labelled, log_axes, optimal_slope, plain

from ..tables.files import read_study, write_table
from ..tables.measures import cost_at, solves

COSTS = {"n_elements": "elements", "n_dofs": "unknowns"}
TIE = 0.01
NOTES = [
    "Costs are interpolated in log–log axes where a run first reaches the error. Each problem is compared at the "
    "smallest error that its adaptive runs all reach, and at the smallest that all runs reach.",
    "With θ = 1, GALERKIN refines uniformly. DATA still refines where the data need it, which favours that run.",
]


def method(run: Any) -> str:
    if run.theta == 1 and run.marking == "doerfler":
        return "uniform (θ = 1)"
    return "conforming (Λ = 0)" if run.Lambda == 0 else f"VEM (Λ = {run.Lambda})"


def compare(problem: str, runs: dict[str, pd.DataFrame]) -> tuple[list[dict[str, Any]], list[str]]:
    """Table rows, and a sentence on who wins."""
    best = {name: steps.h1_error.min() for name, steps in runs.items()}
    adaptive = max(
        (error for name, error in best.items() if not name.startswith("uniform")), default=max(best.values())
    )
    rows, sentences = [], []
    for error in sorted({adaptive, max(best.values())}):
        costs = {
            label: pd.Series({name: cost_at(steps, cost, error) for name, steps in runs.items()})
            for cost, label in COSTS.items()
        }
        for name in runs:
            row = {
                "problem": problem,
                "h1_error": error,
                "method": name,
                "reached": "yes" if best[name] <= error else "no",
            }
            for label, values in costs.items():
                row |= {label: values[name], f"{label}_over_fewest": values[name] / values.min()}
            rows.append(row)
        for label, values in costs.items():
            ranked = values.dropna().sort_values()
            if error == adaptive and len(ranked) > 1:
                saving, (first, second) = 1 - ranked.iloc[0] / ranked.iloc[1], ranked.index[:2]
                verdict = (
                    f"and {second} tie, within {TIE:.0%}" if saving < TIE else f"needs {saving:.1%} fewer than {second}"
                )
                sentences.append(f"On {problem} at error {error:.3g}, by {label}: {first} {verdict}.")
    return rows, sentences


def analyse(study: Path) -> None:
    summary, histories = read_study(study)
    summary = summary[summary.h1_error > 0]
    if summary.empty:
        raise InputError(
            f"{study}: the analysis vem_vs_fem compares errors. Give the problems `exact` or a `reference`."
        )
    problems = {}
    for problem, group in summary.groupby("problem", sort=False):
        is_mixed = group.order.nunique() > 1
        names = [method(run) + f", order {run.order}" * is_mixed for run in group.itertuples()]
        names = [
            name if names.count(name) == 1 else f"{name} {run}" for name, run in zip(names, group.run, strict=True)
        ]
        problems[str(problem)] = {name: solves(histories[run]) for name, run in zip(names, group.run, strict=True)}
    compared = [compare(problem, runs) for problem, runs in problems.items()]
    table = [row for rows, _ in compared for row in rows]
    sentences = [sentence for _, found in compared for sentence in found]
    write_table(pd.DataFrame(table), study / "equal_error", "VEM and FEM at equal error", sentences + NOTES)

    with figure(study / "figures" / "equal_error", 2.6, panels=2 * len(problems), columns=2) as canvas:
        grid, colours = canvas.panels(), list(dict.fromkeys(name for runs in problems.values() for name in runs))
        for left, right, (problem, runs) in zip(grid[::2], grid[1::2], problems.items(), strict=True):
            right.sharey(left)
            for axes, (cost, label) in zip((left, right), COSTS.items(), strict=True):
                for name, steps in runs.items():
                    k = colours.index(name)
                    axes.plot(steps[cost], steps.h1_error, ("-", "--", "o-")[k % 3], color=f"C{k}", label=name, lw=1.3)
                first = next(iter(runs.values()))
                slope = optimal_slope(summary.order[summary.problem == problem].iloc[0])
                draw_slope(axes, first[cost].clip(lower=1), 0.6 * first.h1_error.iloc[-1], *slope)
                log_axes(axes, label, "relative $H^1$ error" if axes is left or canvas.columns == 1 else "")
                axes.set_title(plain(problem))
        canvas.key(labelled(grid))
