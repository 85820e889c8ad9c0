"""`avem compare`: its tolerances bear another processor, and catch another method."""

import re

import pandas as pd
import pytest
from helpers import ROOT

from avem import Problem, solve
from avem.cli import main
from avem.inputs.text import read_yaml
from avem_study.columns import SUMMARY
from avem_study.packing.record import record
from avem_study.tables import compare as comparing
from avem_study.tables.compare import compare
from avem_study.tables.summary import write_tables

RECORD = ROOT / "config/expected"
INF, NAN = float("inf"), float("nan")


def verdict_after(edit, study, tmp_path):
    summary = pd.read_csv(RECORD / study / "summary.csv", dtype={"n_elements": float})
    edited = edit(summary)
    (summary if edited is None else edited).to_csv(tmp_path / "summary.csv", index=False)
    return compare(tmp_path, RECORD / study)


def scaled(**factors):
    return lambda summary: summary.assign(**{name: summary[name] * factor for name, factor in factors.items()})


def one_step_later(summary):
    return scaled(n_elements=1.3, n_dofs=1.3, eta=1.3**-0.5)(summary).assign(solves=summary.solves + 1)


@pytest.mark.parametrize(
    ("study", "edit", "verdict", "words"),
    [
        ("gamma", lambda summary: summary.assign(seconds=9, seconds_at_tol=8)[::-1], "identical", ""),
        ("gamma", lambda summary: summary.drop(columns=["order", "l2_error"]), "identical", ""),  # an older version's
        ("benchmarks", scaled(n_elements=22292 / 22428, eta=1.01), "agrees", ""),
        ("gamma", one_step_later, "agrees", ""),
        ("gamma", scaled(n_elements=1.1), "differs", "n_elements is "),
        ("gamma", lambda summary: scaled(elements_at_tol=1.1)(one_step_later(summary)), "differs", "elements_at_tol"),
        ("gamma", scaled(h1_error=1.1), "differs", "h1_error is "),
        ("gamma", scaled(eta=float("nan")), "differs", "eta is empty, not "),
        ("gamma", scaled(eta=float("inf")), "differs", "eta is inf, not "),
        ("gamma", scaled(gamma=1.0001), "differs", "gamma is 0.10001, not 0.1"),
        ("gamma", lambda summary: summary.assign(status="stalled"), "differs", "status is stalled, not done"),
        ("gamma", lambda summary: summary[1:], "differs", "it is missing from "),
        ("gamma", lambda summary: pd.concat([summary, summary[:1].assign(run="new")]), "differs", "new: it is missing"),
        ("gamma", lambda summary: summary.assign(run=summary.run + "x"), "identical", ""),
        ("gamma", lambda summary: scaled(eta=1.001)(summary).assign(run=summary.run + "x"), "differs", "its problem"),
        ("benchmarks", scaled(probe=1.00001), "agrees", ""),
        ("benchmarks", scaled(probe=1.001), "differs", "probe is 18.27, not 18.25"),
        ("benchmarks", lambda summary: summary.drop(columns="probe"), "differs", "probe is empty"),
        ("benchmarks", lambda summary: summary.filter(regex="(?<!_error_bar)$"), "identical", ""),
        ("benchmarks", scaled(probe_error_bar=3), "identical", ""),
        ("benchmarks", lambda s: one_step_later(s).assign(eta_rate=s.eta_rate.where(s.rtol > 0, 0)), "agrees", ""),
    ],
)
def test_what_counts_as_a_difference(study, edit, verdict, words, tmp_path):
    comparison = verdict_after(edit, study, tmp_path)
    assert comparison.verdict == verdict
    assert words in " ".join(comparison.differences)


@pytest.mark.parametrize(
    ("now", "then", "elements", "verdict"),
    [
        ((10.15, 0.1), (10, 0.1), 1001, "agrees"),  # the bars add up
        ((10.25, 0.1), (10, 0.1), 1001, "differs"),
        ((10.05, 0.1), (10, None), 1001, "agrees"),  # an older record
        ((10.15, 0.1), (10, None), 1001, "differs"),
        ((10.15, INF), (10, 0.1), 1001, "differs"),
        ((10.15, INF), (10, NAN), 1001, "differs"),
        ((10.0005, INF), (10, INF), 1001, "agrees"),  # by rtol
        ((10, 0.1), (INF, 0.1), 1001, "differs"),
        ((10.05, 0.1), (10, 0.1), 1000, "differs"),  # on the same mesh, bars only make it stricter
        ((10.05, 1e30), (10, None), 1000, "differs"),
        ((10.0005, 0.1), (10, 0.1), 1000, "agrees"),
        ((10.0005, 1e-5), (10, 1e-5), 1000, "differs"),
        ((10 + 1e-12, 0.0), (10, 0.0), 1000, "agrees"),
        ((1e-17, 1e-15), (-2e-17, 1e-15), 1000, "agrees"),
    ],
    ids=str,
)
def test_values_are_judged_by_their_bars(now, then, elements, verdict, tmp_path):
    for name, (value, bar), count in (("now", now, elements), ("then", then, 1000)):
        row = {"run": "a", "rtol": 1e-3, "status": "done", "n_elements": count, "eta": 1, "top": value}
        row |= {} if bar is None else {"top_error_bar": bar, "top_x": len(name), "top_y": 0}
        pd.DataFrame([row]).to_csv(tmp_path / f"{name}.csv", index=False)
    assert compare(tmp_path / "now.csv", tmp_path / "then.csv").verdict == verdict


@pytest.mark.parametrize("other", [{"solver": "direct"}, {"theta": 0.499}], ids=str)
def test_a_quantity_that_is_zero_by_symmetry_agrees(other, tmp_path):
    """Another solver rounds otherwise, and another θ marks a few other elements, as another processor does."""
    quantities = {"middle": {"value": [0.5, 0.5]}, "total": {"integral": "all"}, "hot": {"max": "all"}}
    problem, values = {"mesh": {"domain": "square"}, "f": "x - 0.5", "quantities": quantities}, []
    for name, change in {"a": {}, "b": other}.items():
        (result := solve(problem, rtol=1e-3, order=3, loop="two_step", progress=False, **change)).save(
            tmp_path / name / "runs/one"
        )
        write_tables(tmp_path / name / "s", [], {"one": {"problem": "p", "rtol": 1e-3, "tol": None, "order": 3}}, {})
        values.append(result.quantities["total"])
    assert abs(values[0] - values[1]) > 0.01 * abs(values[0])
    assert not re.search("middle|total|hot", " ".join(compare(tmp_path / "a/s", tmp_path / "b/s").differences))


def test_a_column_on_another_mesh_is_not_confirmed_and_says_why(tmp_path):
    for name, count in {"now": 1001, "then": 1000}.items():
        row = {"run": "a", "rtol": 1e-3, "status": "done", "n_elements": count, "eta": 1, "mine": count}
        pd.DataFrame([row]).to_csv(tmp_path / f"{name}.csv", index=False)
    (difference,) = compare(tmp_path / "now.csv", tmp_path / "then.csv").differences
    assert difference.endswith("has no error bar to allow for that; mine is 1001, not 1000")


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({}, "agrees"),
        ({"theta": 0.49995}, "agrees"),  # which marks a few other elements, as another processor does
        ({"gamma": 2}, "differs"),
        ({"theta": 0.6}, "differs"),
        ({"marking": "maximum"}, "differs"),
        ({"omega": 0.8}, "differs"),
        ({"problem": {"base": "paper", "exact": f"1.05 * ({Problem('paper').keys['exact']})"}}, "differs"),
    ],
    ids=str,
)
def test_a_changed_method_shows_in_the_numbers_alone(change, verdict, tmp_path):
    """The run keeps its name and its parameters, as after an edit of the solver."""
    recorded = pd.read_csv(RECORD / "paper/summary.csv").iloc[0]
    result = solve(**{"problem": "paper"} | change, progress=False)
    result.save(tmp_path / "runs" / recorded.run)
    write_tables(tmp_path / "paper", [], {recorded.run: dict(recorded["problem":"status"][:-1])}, {})
    record(tmp_path / "paper", tmp_path / "copy")
    assert compare(tmp_path / "copy", tmp_path / "paper").verdict == "identical"
    assert compare(tmp_path / "paper", RECORD / "paper").verdict.replace("identical", "agrees") == verdict


@pytest.mark.parametrize(
    "saved",
    [
        {"encoding": "utf-8-sig", "lineterminator": "\r\n"},
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "encoding": "utf-16", "float_format": "%.15g"},
        {"float_format": "%.10g", "quoting": 1},
    ],
)
def test_a_record_that_a_spreadsheet_has_saved(saved, tmp_path):
    summary = pd.read_csv(RECORD / "order/summary.csv")
    summary.to_csv(tmp_path / "summary.csv", index=False, **saved)
    assert compare(RECORD / "order", tmp_path).verdict == ("agrees" if "float_format" in saved else "identical")


def test_the_command_and_its_exit_codes(tmp_path, capsys):
    assert main(["compare", str(RECORD / "gamma"), str(RECORD / "gamma")]) == 0
    assert capsys.readouterr().out.endswith(": identical in 5 runs.\n")
    assert main(["compare", str(RECORD / "gamma"), str(RECORD / "theta")]) == 1
    assert "gamma is 10, not 1; theta is 0.5, not 0.3" in capsys.readouterr().out
    whole = (RECORD / "gamma/summary.csv").read_text("utf-8")
    for text, message in {
        "": "not the summary of a study",
        whole[:-40]: "line 6 has",
        whole + whole.splitlines()[1]: "line 7 repeats the run",
    }.items():
        (tmp_path / "summary.csv").write_text(text, "utf-8")
        assert main(["compare", str(RECORD / "gamma"), str(tmp_path)]) == 2
        assert message in capsys.readouterr().err
    assert main(["compare", str(tmp_path / "none"), str(tmp_path)]) == 2


def test_each_column_has_a_tolerance_and_each_shipped_study_a_record():
    assert {*comparing.TOLERANCES, *comparing.TIMES} == set(SUMMARY)
    docs = (ROOT / "docs/guides/reproduce.md").read_text("utf-8")
    assert [name for name in comparing.TOLERANCES if f"`{name}`" not in docs] == []
    for name, keys in read_yaml(ROOT / "config/config.yaml")["studies"].items():
        assert (keys["expected"], bool(keys["description"])) == (f"expected/{name}", True)
