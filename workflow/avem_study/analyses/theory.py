"""The paper's theorems as measurements. Each function draws one plot and yields its rows of the table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from avem.plots.canvas import figure
from avem.plots.style import labelled, log_axes, plain

from ..tables.files import keys_of, read_csv, read_study, write_table
from ..tables.measures import error_like_eta, has_relative_eta, rate, slope, solves
from . import frozen_error

FLAT = 0.05  # a slope in log–log axes below this counts as no growth
BETA = 0.1  # the weight of η² in the contracting quantity
LAST_PASSES = 3
LAPLACE = ("corner", "slit")  # A = 1 and c = f = 0, so the H¹ error is GALERKIN's own energy error
NOTES = [
    "A finite run cannot prove a bound. Each verdict tests the stated criterion, and is “not measured” if the study "
    "lacks the runs for it. Slopes are least-squares fits in log–log axes over the last decade.",
    "The contraction is that of GALERKIN's own error. On the paper's problem, whose data vary, that is "
    "measured against a solution of order 3 for the frozen data, in the passes of the paper's run.",
    "The theorems are for order 1 under tol. The stabilization bound and the equivalence are also measured for each "
    "other order and kind of tolerance in the study, where the paper proves nothing.",
]
Histories = dict[str, pd.DataFrame]


class Verdict(NamedTuple):
    result: str
    case: str
    criterion: str
    measured: float
    limit: float
    detail: str = ""

    @property
    def holds(self) -> str:
        return "not measured" if np.isnan(self.measured) else "yes" if self.measured < self.limit else "no"


def series(summary: pd.DataFrame, axis: str) -> pd.DataFrame:
    """The largest set of runs that differ in one key alone."""
    same = [key for key in keys_of(summary) if key != axis]
    return max((runs for _, runs in summary.groupby(same, dropna=False)), key=len).sort_values(axis)


def kinds(summary: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The runs of each order and kind of tolerance, with the words that follow a problem's name."""
    groups: Any = summary.groupby([summary.order, has_relative_eta(summary)])
    return [(f", order {order}" * int(order > 1) + ", rtol" * int(rtol), runs) for (order, rtol), runs in groups]


def longest(summary: pd.DataFrame) -> list[Any]:
    """The run with the most elements for each problem."""
    return list(summary.loc[summary.groupby("problem", sort=False).n_elements.idxmax()].itertuples())


def stabilization(axes: Axes, summary: pd.DataFrame, histories: Histories) -> Iterator[Verdict]:
    for kind, alike in kinds(summary):
        each = [series(runs, "gamma") for _, runs in alike.groupby("Lambda")]
        each = [runs for runs in each if len(runs) > 1] or each[-1:]
        for runs in reversed(each):
            case = runs.problem.iloc[0] + kind + f", Λ = {runs.Lambda.iloc[0]}" * (len(each) > 1)
            axes.plot(runs.gamma, ratios := runs.max_stabilization_ratio, "o-", label=plain(case))
            top = runs.gamma >= runs.gamma.max() / 10
            growth, detail = slope(runs.gamma[top], ratios[top]), f"at most {ratios.max():.3g}"
            yield Verdict("γ²S/η² is bounded in γ", case, "slope against γ", growth, FLAT, detail)
    log_axes(axes, r"$\gamma$", r"largest $\gamma^2 S(u,u)/\eta^2$ of a run")


def equivalence(axes: Axes, summary: pd.DataFrame, histories: Histories) -> Iterator[Verdict]:
    for kind, alike in kinds(summary[summary.h1_error > 0]):
        for run in longest(alike):
            steps, case = solves(histories[run.run]), run.problem + kind
            ratios = steps.eta / error_like_eta(steps, run.exact_norm, pd.notna(run.rtol) or pd.isna(run.eps0))
            axes.plot(steps.n_elements, ratios, ".--" if kind else ".-", label=plain(case))
            drift, detail = (
                abs(rate(steps.assign(ratio=ratios), "ratio")),
                f"from {ratios.min():.3g} to {ratios.max():.3g}",
            )
            yield Verdict("η is equivalent to the error", case, "size of the slope of η/error", drift, FLAT, detail)
    log_axes(axes, y=r"$\eta$ over the error")


def contraction(axes: Axes, summary: pd.DataFrame, histories: Histories) -> Iterator[Verdict]:
    for run in longest(summary[summary.problem.isin([*LAPLACE, "paper"])]):
        steps = solves(histories[run.run])
        steps = (
            steps.assign(error=steps.h1_error * run.exact_norm) if run.problem in LAPLACE else frozen_error.measure(run)
        )
        quantity = steps.error**2 + BETA * steps.eta**2
        ratio = (quantity / quantity.groupby(steps.k).shift()).dropna()
        axes.plot(steps.n_elements[ratio.index], ratio, ".-", label=run.problem)
        criterion, detail = f"largest ratio of error² + {BETA} η² in a step", f"median {ratio.median():.2f}"
        yield Verdict("GALERKIN contracts", run.problem, criterion, ratio.max(), 1, detail)
    axes.axhline(1, color="k", linewidth=0.8)
    axes.set(
        xscale="log",
        xlabel=r"elements $\#\mathcal{T}$",
        ylabel=rf"error$^2 + {BETA}\,\eta^2$, over that one step before",
    )


def iterations(axes: Axes, summary: pd.DataFrame, histories: Histories) -> Iterator[Verdict]:
    for run in longest(summary[summary.status == "done"]):
        counts = solves(histories[run.run]).groupby("k").step.max()
        axes.plot(counts.index, counts, "o-", label=plain(run.problem))
        active = counts[counts.cumsum() > 0].to_numpy()  # the first mesh may meet the first tolerances as it is
        growth = active[-1] - active[: (len(active) + 1) // 2].max() if len(active) > 2 else np.nan
        result, criterion = "GALERKIN's iterations are bounded in k", "last count minus the largest of the first half"
        yield Verdict(result, run.problem, criterion, growth, 2, ", ".join(map(str, counts)))
    axes.set(xlabel="pass $k$ of AVEM", ylabel="refinements in GALERKIN", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def complexity(axes: Axes, summary: pd.DataFrame, histories: Histories) -> Iterator[Verdict]:
    runs: list[Any] = list(series(summary, "Lambda").itertuples())
    for k, run in enumerate(runs):
        rows = histories[run.run]
        marked = rows.n_marked.cumsum().shift()
        rows = rows.assign(ratio=(rows.n_elements - rows.n_elements.iloc[0]) / marked.where(marked > 0)).dropna(
            subset="ratio"
        )
        axes.plot(rows.n_elements, rows.ratio, ("-", "-", "--", ":")[k % 4], label=rf"$\Lambda$ = {run.Lambda}")
        result, case = "(#T − #T₀)/Σ#M is bounded", f"{run.problem}, Λ = {run.Lambda}"
        yield Verdict(result, case, "slope against #T", rate(rows, "ratio"), FLAT, f"at most {rows.ratio.max():.3g}")
    axes.set(
        xscale="log",
        xlabel=r"elements $\#\mathcal{T}$",
        ylabel=r"$(\#\mathcal{T}-\#\mathcal{T}_0)\,/\,\Sigma\,\#\mathcal{M}$",
    )


def optimality(axes: Axes, summary: pd.DataFrame, histories: Histories) -> Iterator[Verdict]:
    for run in longest(summary[(summary.status == "done") & (summary.h1_error > 0)]):
        ends = solves(histories[run.run]).groupby("k").tail(1).drop_duplicates("n_elements")
        scaled, last = ends.energy_error * np.sqrt(ends.n_elements), ends.tail(LAST_PASSES)
        axes.plot(ends.n_elements, scaled, "o-", label=plain(run.problem))
        criterion = f"slope of the error in energy against #T, at the ends of the last {LAST_PASSES} passes"
        measured, detail = slope(last.n_elements, last.energy_error), f"error × √#T is at most {scaled.max():.3g}"
        yield Verdict("AVEM is quasi-optimal", run.problem, criterion, measured, FLAT - 0.5, detail)
    log_axes(axes, y=r"relative error in energy $\times\,\sqrt{\#\mathcal{T}}$")


def greedy(panels: list[Axes], table: pd.DataFrame) -> Iterator[Verdict]:
    for axes, ((algorithm, datum), both) in zip(panels, table.groupby(["algorithm", "datum"], sort=False), strict=True):
        for kind, rows in both.groupby("kind", sort=False):
            predicted, measured, n = rows.predicted.iloc[0], rate(rows, "zeta"), rows.n_elements
            (line,) = axes.plot(
                n, rows.zeta, "o", label=f"{kind}: {measured:.2f}, predicted {predicted:g}".replace("-", "−")
            )
            axes.plot(
                n, rows.zeta.iloc[-1] * (n / n.iloc[-1]) ** predicted, "--", color=line.get_color(), linewidth=0.8
            )
            case, detail = f"{datum}, {kind}", f"predicted: {predicted:g}"
            yield Verdict(
                f"{algorithm} reaches its rate", case, "slope of ζ against #T", measured, predicted + FLAT, detail
            )
        log_axes(axes, y=rf"$\zeta({datum})$")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), title=f"{algorithm} for ${datum}$", borderaxespad=0)


def analyse(study: Path, greedy_rates: Path) -> None:
    summary, histories = read_study(study)
    verdicts: list[Verdict] = []
    as_in_paper = summary[(summary.order == 1) & ~has_relative_eta(summary)]
    for measure in (stabilization, equivalence, contraction, iterations, complexity, optimality):
        with figure(study / "figures" / measure.__name__, 3.1, 5) as canvas:
            axes = canvas.subplots()
            runs = summary if measure in (stabilization, equivalence) else as_in_paper
            found = list(measure(axes, runs, histories)) if len(runs) else []
            axes.grid(True)
            if found:
                axes.set_title(found[0].result.replace("₀", "$_0$") + "?")
                canvas.key(labelled([axes]))
        verdicts += found or [Verdict(measure.__name__, "no suitable run", "", np.nan, np.nan)]
    with figure(study / "figures" / "greedy", 3, panels=4, columns=2) as canvas:
        verdicts += greedy(canvas.panels(), read_csv(greedy_rates))
    verdicts = [verdict._replace(detail="") if np.isnan(verdict.measured) else verdict for verdict in verdicts]
    table = pd.DataFrame(verdicts).rename(columns={"limit": "must_be_below"}).assign(holds=[v.holds for v in verdicts])
    write_table(table, study / "verdicts", "The paper's results as measurements", NOTES)
