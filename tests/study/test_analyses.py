"""Summaries and verdicts, on made-up histories whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, arrays
from matplotlib.figure import Figure

from avem import solve
from avem.inputs.case import Method, read_case
from avem_study.analyses import benchmarks as analyse_benchmarks
from avem_study.analyses import order as analyse_order
from avem_study.analyses import paper as analyse_paper
from avem_study.analyses import theory as analyse_theory
from avem_study.analyses import vem_vs_fem as analyse_vem_vs_fem
from avem_study.analyses.published import departures
from avem_study.tables import summary as tables
from avem_study.tables.measures import costs_at_tol, orders_of_convergence, summarize

N = 100 * 2 ** np.arange(8)


def history(**columns):
    steps = {"module": "GALERKIN", "k": np.arange(8) // 2, "step": np.arange(8) % 2, "n_elements": N, "n_marked": N}
    steps |= {"n_vertices": N // 2, "n_dofs": N // 2, "n_polygons": N // 10, "global_index": [0, 3, 1, 1, 1, 1, 1, 1]}
    steps |= {"eta": 6 / N**0.5, "h1_error": 1 / N**0.5, "stabilization": 1 / N, "solver_iterations": 2, "seconds": 0.5}
    return pd.DataFrame(steps | columns)


def test_summary_figures():
    rows = pd.concat(
        [pd.DataFrame({"module": ["DATA"], "k": 0, "n_elements": 100, "zeta": 0.1, "seconds": 0}), history()]
    )
    expected = {"eta_rate": -0.5, "error_rate": -0.5, "eta_constant": 6, "error_constant": 1, "effectivity": 3}
    expected |= {
        "polygon_share": 0.1,
        "max_global_index": 3,
        "max_stabilization_ratio": 0.25,
        "max_inner_iterations": 1,
    }
    figures = summarize(arrays(rows), gamma=3, exact_norm=2)
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
    assert (figures["solves"], figures["seconds"]) == (8, 4)


def test_the_cost_at_the_tolerance_ignores_where_a_run_stops_and_an_early_dip():
    costs = {"elements_at_tol": 3600, "dofs_at_tol": 1800}
    for rows in (history(), history()[:7], history(eta=np.where(N == 100, 0, 6 / N**0.5))):
        assert costs.items() <= costs_at_tol(arrays(rows), 0.1).items()
    assert 3 < costs_at_tol(arrays(history()), 0.1)["seconds_at_tol"] < 3.5
    assert costs_at_tol(arrays(history()), 1)["elements_at_tol"] == 100
    assert np.isnan(costs_at_tol(arrays(history()), 0.01)["elements_at_tol"])


def test_orders_of_convergence_have_no_zero_step():
    steps = history(l2_error=1 / N, energy_error=0.0)
    idle = steps[3:4].assign(k=2, step=0)  # a pass that refines nothing
    steps = pd.concat([steps[:4], idle, steps[4:].assign(k=steps.k + 1)], ignore_index=True)
    rows = pd.concat([steps.assign(module="DATA", zeta=steps.k), steps])
    table = pd.DataFrame(orders_of_convergence(arrays(rows)))
    assert (table.k.tolist(), table.zeta.tolist()) == ([0, 2, 3, 4], [0, 2, 3, 4])
    assert table[["eta_eoc", "l2_error_eoc"]].to_numpy()[1:] == pytest.approx(np.tile([0.5, 1], (3, 1)))
    assert table.energy_error_eoc.isna().all()


def test_summary_figures_follow_the_order_and_rtol():
    steep_start = np.where(N < 4000, 100, 1)
    steps = history(eta=6 * steep_start / N**1.5, h1_error=1 / N**1.5, energy_error=3 / N**1.5, l2_error=0.25)
    rows = pd.concat([pd.DataFrame({"module": ["DATA"], "k": 0, "n_elements": 100, "zeta": 0.1}), steps])
    expected = {"eta_rate": -1.5, "eta_constant": 6, "error_constant": 1, "effectivity": 2, "l2_error": 0.25}
    figures = summarize(arrays(rows), gamma=1, exact_norm=5, order=3, is_relative=True)
    assert {name: figures[name] for name in expected} == pytest.approx(expected)


def test_the_theory_keeps_orders_and_tolerances_apart():
    kinds = pd.DataFrame({"order": [1, 3, 3], "rtol": [np.nan, np.nan, 0.1]}).merge(
        pd.DataFrame({"gamma": [1, 10]}), how="cross"
    )
    summary = kinds.assign(run="a", problem="p", h=1, diagonal="rising", n_elements=N[-1], h1_error=1, exact_norm=1)
    summary = summary.assign(**{key: value for key, value in Method() if key not in summary})
    summary["max_stabilization_ratio"] = [1, 1, 1, 5, 2, 2]
    for measure, holds in [(analyse_theory.stabilization, "yes no yes"), (analyse_theory.equivalence, "yes yes no")]:
        found = list(measure(Figure().subplots(), summary, {"a": history(energy_error=N**-0.2)}))
        assert [verdict.case for verdict in found] == ["p", "p, order 3", "p, order 3, rtol"]
        assert [verdict.holds for verdict in found] == holds.split()


def test_the_gain_of_hanging_nodes_is_within_one_order():
    runs = {"run": list("abc"), "order": [2, 2, 3], "Lambda": [10, 0, 10]}
    histories = {"a": history(h1_error=0.5 / N**0.5), "b": history(), "c": history()}
    (row,) = analyse_order.gains(pd.DataFrame(Method().model_dump() | runs), histories).itertuples()
    assert (row.order, row.elements, row.elements_conforming, row.unknowns_saved_percent) == (2, 3200, 12800, 75)


def test_the_benchmarks_are_the_examples_and_each_quantity_has_a_reference():
    table = pd.read_csv(ROOT / "config/benchmarks.csv")
    assert set(table.problem) == set(analyse_benchmarks.KNOWN)
    for name, rtol in zip(table.problem, table.rtol, strict=True):
        problem, parameters = read_case(ROOT / f"config/examples/{name}.yaml")
        assert parameters.model_dump(exclude_unset=True) == ({"rtol": rtol} if rtol > 0 else {})
        assert list(problem["quantities"]) == list(analyse_benchmarks.KNOWN[name])
    assert analyse_benchmarks.column_temperature(4, 4) == pytest.approx(5)  # a quarter of 20, by symmetry
    run = {"problem": ["t4"], "probe": 18.0, "order": 3, "rtol": 0.1, "n_elements": 9, "status": "done"}
    (row,) = analyse_benchmarks.compare(pd.DataFrame(run)).itertuples()
    assert (row.difference, row.difference_from_published) == pytest.approx((-0.25376, -0.25))


def test_the_comparison_names_another_order_and_rtol():
    result = solve("paper", rtol=0.1, progress=False)
    assert departures(result) == ["This is not the paper's run: it has order = 3, rtol = 0.1."]
    ours = analyse_paper.compare(result).set_index("quantity").ours
    assert ours["η #T^1.5"] == pytest.approx(result["eta"][-1] * result["n_elements"][-1] ** 1.5)


def verdicts(measure, ratio=(1, 1), **columns):
    summary = pd.DataFrame({**Method().model_dump(), "gamma": [1, 10], "run": "a", "problem": "corner", "h": 1})
    summary = summary.assign(diagonal="rising", status="done", n_elements=N[-1], h1_error=1, exact_norm=1)
    found = measure(Figure().subplots(), summary.assign(max_stabilization_ratio=ratio), {"a": history(**columns)})
    return [verdict.holds for verdict in found]


@pytest.mark.parametrize(
    ("measure", "fault"),
    [
        (analyse_theory.stabilization, {"ratio": (1, 2)}),
        (analyse_theory.equivalence, {"h1_error": N**-0.3}),
        (analyse_theory.contraction, {"eta": [8, 7, 6, 9, 4, 3, 2, 1]}),
        (analyse_theory.iterations, {"step": [0, 1, 0, 3, 0, 5, 0, 7]}),
        (analyse_theory.iterations, {"step": [0, 4, 0, 5, 0, 6, 0, 7]}),
        (analyse_theory.complexity, {"n_marked": 100}),
    ],
)
def test_each_verdict_can_come_out_no(measure, fault):
    assert verdicts(measure) == ["yes"]
    assert verdicts(measure, **fault) == ["no"]


@pytest.mark.parametrize(("exponent", "holds"), [(-0.5, "yes"), (-0.4, "no")])
def test_the_greedy_verdict(exponent, holds):
    table = pd.DataFrame({"algorithm": "GREEDY", "datum": "A", "kind": "smooth", "predicted": -0.5, "n_elements": N})
    assert [v.holds for v in analyse_theory.greedy([Figure().subplots()], table.assign(zeta=N**exponent))] == [holds]


def test_equal_error_names_the_winner():
    runs = {"VEM": history(), "FEM": history(h1_error=0.5 / N**0.5), "uniform": history(h1_error=N**-0.1)}
    rows, sentences = analyse_vem_vs_fem.compare("p", runs)
    assert [row["elements"] for row in rows[:3]] == pytest.approx([12800, 3200, np.nan], nan_ok=True)
    assert "by elements: FEM needs 75.0% fewer than VEM" in sentences[0]


def test_the_comparison_follows_the_run(paper):
    other = solve("paper", tol=0.5, Lambda=0, progress=False)
    ours, theirs = (analyse_paper.compare(result).set_index("quantity") for result in (paper, other))
    assert [table.agrees["the global index never reaches Λ"] for table in (ours, theirs)] == ["yes", "no"]
    assert theirs.ours["last mesh: polygons"] == 0
    assert (departures(paper), departures(other)) == (
        [],
        ["This is not the paper's run: it has Lambda = 0, tol = 0.5."],
    )


def test_a_sparse_table_gets_one_dimension(tmp_path, paper, monkeypatch):
    for k in range(3):
        paper.save(tmp_path / f"runs/run{k}")
    runs = {f"run{k}": {"problem": "paper", "gamma": 1.0 + k, "Lambda": k, "rtol": None} for k in range(3)}
    for most, dims in ((100, ("gamma", "Lambda", "row")), (1, ("run", "row"))):
        monkeypatch.setattr(tables, "MOST_CELLS", most)
        tables.write_tables(tmp_path / "study", ["gamma", "Lambda"], runs, {})
        with xr.open_dataset(tmp_path / "study/history.nc") as stored:
            assert stored.eta.dims == dims
            assert stored.eta.count() == 3 * paper.history.eta.count()
