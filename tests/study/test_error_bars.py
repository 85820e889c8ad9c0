"""Error bars and quantities with a tolerance, from a study's plan to its tables and figures."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from batching import prepared
from helpers import ROOT, pdflatex

from avem import InputError, solve
from avem.inputs.case import read_case
from avem.inputs.problem_keys import without_goals
from avem.plots.canvas import Canvas
from avem.support.digits import with_bar
from avem_study.analyses import benchmarks
from avem_study.figures.general import draw_study
from avem_study.figures.own import draw_own
from avem_study.planning import resources
from avem_study.planning.resolved import resolved_config
from avem_study.tables import latex
from avem_study.tables.files import read_csv, write_csv
from avem_study.tables.statistics import sampled_quantities
from avem_study.tables.summary import write_tables

PROBLEMS = f"""
problems:
  siam: {ROOT}/config/examples/siam.yaml
  plate:
    mesh: {{domain: square, h: 0.5}}
    define: {{digits: 2}}
    f: 1
    quantities: {{probe: {{value: [0.3, 0.6], rtol: 10^-digits}}, top: {{max: all}}}}
  hot: {{base: plate, f: 2}}
  other:
    mesh: {{domain: square, h: 0.5}}
    f: 1
    quantities: {{probe: {{integral: all, atol: 1e-3}}, top_x: {{mean: all}}}}
"""
LIMITS = {"iso_10211_2": 1000}  # its first mesh has about 900 elements


def runs_of(plan, keys, before=""):
    return list(plan(f"{before}{PROBLEMS}studies: {{s: {{{keys}}}}}").studies["s"].runs.values())


def test_a_problem_with_goals_is_planned_as_avem_run_solves_it(plan):
    (run,) = runs_of(plan, "problem: siam")
    assert (run.values["order"], run.case.get("rtol"), run.name.count("_")) == (5, None, 1)
    assert solve(**run.case, progress=False).case["order"] == 5
    assert [run.values[key] for key in ("rtol", "tol", "eps0")] == [None] * 3
    (run,) = runs_of(plan, "problem: plate", "tol: 0.5\n")
    assert (run.values["order"], run.case["tol"], run.values["rtol"]) == (3, 0.5, None)
    assert [run.values["order"] for run in runs_of(plan, "problem: plate, define: {digits: [4, 6]}")] == [4, 5]
    with pytest.raises(InputError, match="rtol: must be less than 1"):
        runs_of(plan, "problem: corner, rtol: 1")
    with pytest.raises(InputError, match="has this column already"):
        runs_of(plan, f"problem: plate, columns: {{top_x: '{ROOT}/config/examples/recovery.py:recovery'}}")


@pytest.mark.parametrize(
    "keys", ["problem: [siam, plate, corner]", "problem: plate, rtol: [0.5, 0.1]", "problem: siam"]
)
def test_the_resolved_config_plans_the_same_runs(keys, plan, tmp_path):
    first = plan(f"{PROBLEMS}studies: {{s: {{{keys}}}}}")
    assert list(plan(resolved_config(first.studies["s"], first.settings.problems, tmp_path)).runs) == list(first.runs)


def test_runs_that_differ_in_a_goal_share_a_reference_without_one(plan):
    coarse, fine = runs_of(plan, "problem: plate, reference: true, define: {digits: [2, 4]}")
    assert coarse.reference == fine.reference
    assert "rtol" not in json.dumps(coarse.reference.case["problem"])


def test_resources_follow_the_goals(plan):
    runs = runs_of(plan, "problem: plate, order: 1, define: {digits: [2, 3, 6]}")
    small, _, large = sizes = list(map(resources.expected_size, runs))
    assert sizes == sorted(set(sizes)) and small < resources.SHORT < large
    (siam,) = runs_of(plan, "problem: siam")
    elements = pd.read_csv(ROOT / "config/expected/benchmarks/summary.csv", index_col="problem").n_elements["siam"]
    assert 1 < resources.expected_size(siam) / (elements * 5**2) < 10


def test_a_failed_run_keeps_its_bars(plan, tmp_path):
    (run,) = runs_of(plan, "problem: plate")
    prepared([run], tmp_path).fail(
        run, "killed", [json.dumps([1, {"k": 0, "probe": 2, "probe_error_bar": 0.5}]) + "\n"], 1
    )
    assert pd.read_csv(tmp_path / "runs" / run.name / "history.csv").probe_error_bar.tolist() == [0.5]


def test_tables_and_figures(plan, tmp_path, monkeypatch):
    figures = "{along: {x: n_dofs, y: probe}, bar: {x: n_dofs, y: probe_error_bar / probe}}"
    planned = plan(f"{PROBLEMS}studies: {{s: {{problem: [plate, hot, other], order: [2, 3], figures: {figures}}}}}")
    study, folder, results = planned.studies["s"], tmp_path / "s", []
    for run in study.runs.values():
        results.append(solve(**run.case, progress=False))
        results[-1].save(tmp_path / "runs" / run.name)
    write_tables(folder, study.axes, study.content["runs"], {})

    summary, first = pd.read_csv(folder / "summary.csv"), results[0]
    beside = ["probe_error_bar", "top_error_bar", "top_x_", "top_y", "top_x_error_bar"]  # top_x is a quantity
    assert list(summary)[-10:-2] == ["probe", "top", "top_x", *beside]
    assert summary.probe_error_bar.tolist() == [result.error_bars["probe"] for result in results]
    assert (summary.top_x_[0], summary.top_x[5]) == (first["top_x"][-1], results[5].quantities["top_x"])
    assert summary[["rtol", "tol", "elements_at_tol"]].isna().all(axis=None)
    assert set(beside) < set(pd.read_csv(folder / "history.csv"))
    with xr.open_dataset(folder / "history.nc") as stored:
        assert stored.top_error_bar.sel(problem="plate", order=2).dropna("row")[-1] == first.error_bars["top"]
    shown = with_bar(first.quantities["probe"], first.error_bars["probe"])
    assert f"<td>{shown}<" in (folder / "summary.html").read_text("utf-8")
    assert shown.replace("±", r"\pm") in (folder / "summary.tex").read_text()
    assert r"relative, and so is $\eta$." in (folder / "eoc.tex").read_text()
    assert sampled_quantities(summary, study.layout) == ["probe", "top", "top_x"]

    drawn = []
    monkeypatch.setattr(Canvas, "savefig", lambda self, path, **_: drawn.append(self) or path.touch())
    draw_study(folder, ["constants", "quantities"], study.layout)
    assert drawn[0].axes[0].get_ylabel() == "unknowns at the end"
    panels = [(axes.get_title(), axes.get_ylabel(), len(axes.containers)) for axes in drawn[-1].axes]
    assert panels[:3] == [("plate and 1 more", "probe", 2), ("other", "probe", 1), ("", "top", 2)]
    (low, high) = drawn[-1].axes[0].collections[0].get_segments()[0][:, 1]
    assert (high - low) / 2 == pytest.approx(first.error_bars["probe"])
    for name, has_bars in {"along": True, "bar": False}.items():
        draw_own(folder, planned.figures["s"][name], folder / name)
        assert (bool(drawn[-1].axes[0].containers), len(drawn[-1].axes[0].lines[0].get_xdata()) > 0) == (has_bars, True)

    write_csv(read_csv(folder / "summary.csv").drop(columns=beside).iloc[[0, 4]], folder / "summary.csv")  # as of old
    draw_study(folder, ["quantities"], study.layout | {"axes": ["problem"]})
    assert [text.get_text() for text in drawn[-1].axes[0].get_yticklabels()][::2] == ["plate: probe", "other: probe"]


def test_a_quantity_may_be_called_quantity(tmp_path):
    for column in ([0.5, 2.0], ["=a", "b"]):  # as in a summary, and as in the statistics
        write_csv(pd.DataFrame({"quantity": column}), tmp_path / "table.csv")
        assert read_csv(tmp_path / "table.csv").quantity.tolist() == column


def test_any_bar_compiles_and_fits_the_page(tmp_path):
    summary = pd.DataFrame({"problem": "a_long_name", "status": "done", "rtol": 0.1, "tol": np.nan}, range(5))
    summary[["n_dofs", "eta", "h1_error", "elements_at_tol", "eta_rate", "error_rate", "effectivity"]] = 1
    for name in "abc":
        summary[name] = [-3.8375879792512261e-107, 18.25403, np.inf, 1, np.nan]
    for name in "abc":
        summary[f"{name}_error_bar"] = [2e-120, 0.0236, np.inf, np.inf, np.nan]
    latex.write_summary_tex(summary, ["problem"], list("abc"), "AVEM 0", tmp_path / "summary.tex")
    text = (tmp_path / "summary.tex").read_text()
    assert r"$18.254 \pm 0.024$" in text and r"$1 \pm \infty$" in text and r"\pm 2.0\cdot10^{-120}$" in text
    assert "Overfull" not in pdflatex(tmp_path / "summary.tex")


@pytest.mark.parametrize("name", benchmarks.KNOWN)
def test_each_benchmark_is_within_its_bar(name):
    """On small meshes. A run that stops at the limit has bars too, and so have some of its earlier solves."""
    problem = without_goals(read_case(ROOT / f"config/examples/{name}.yaml")[0])
    with_goals = problem | {"quantities": {key: given | {"rtol": 1e-3} for key, given in problem["quantities"].items()}}
    for keys, order, rtol in ((problem, 1, 0.1), (with_goals, 3, None), (problem, 6, 0.01)):
        result = solve(keys, order=order, rtol=rtol, max_elements=LIMITS.get(name, 600), progress=False)
        for quantity, known in benchmarks.KNOWN[name].items():
            errors, bars = abs(result[quantity] - float(known.reference)), result[f"{quantity}_error_bar"]
            assert np.isfinite(bars[-1]) and not (errors > bars + known.rounding).any(), (quantity, order)


@pytest.mark.parametrize(
    ("ours", "bar", "verdict"),
    [
        (18.26, 0.01, "yes"),
        (18.26, 0.001, "no"),
        (18.253764, 1e-7, "cannot tell"),  # the reference is 18.25376
        (18.253766, 1e-7, "no"),
        (18.26, np.inf, "cannot tell"),
    ],
)
def test_a_difference_is_judged_with_the_last_digit_of_its_reference(ours, bar, verdict):
    run = {"problem": ["t4"], "order": 3, "rtol": 0.1, "n_elements": 9, "status": "done"}
    table = benchmarks.compare(pd.DataFrame(run | {"probe": ours, "probe_error_bar": bar}))
    (row,) = benchmarks.for_the_eye(table).itertuples()
    assert (table.ours[0], row.ours, row.within_bar) == (ours, with_bar(ours, bar), verdict)
