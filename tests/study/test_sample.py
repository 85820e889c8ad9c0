"""The key `sample`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import pdflatex
from matplotlib.image import imread
from project import Project
from scipy import stats
from test_thesis import Page

from avem import InputError
from avem_study.figures import samples
from avem_study.tables.statistics import statistics

# u = q x (1 − x) / 2a, which order 2 finds exactly. Its mean is q / 12a.
WALL = """
problems:
  wall:
    mesh: {domain: square, h: 1}
    define: {a: 1, q: 1, s: 1}
    A: a
    f: q
    c: min(0, s)
    boundary: {top: {neumann: 0}, bottom: {neumann: 0}, default: {dirichlet: 0}}
    quantities: {average: {mean: all}, loss: {flux: left}}
"""
DRAWN = "a: {loguniform: [1, 4]}, q: {normal: [6, 0.5]}"


def study(sample, more=""):
    return f"{WALL}studies: {{s: {{problem: wall, order: 2, tol: 1, sample: {sample}, {more}}}}}"


def test_mean_and_spread_match_a_closed_form(tmp_path):
    project = Project(tmp_path, study(f"{{size: 200, seed: 1, define: {{{DRAWN}, s: {{uniform: [0, 9]}}}}}}"))
    assert "avem: 200 runs: 200 done" in project.call()
    folder = tmp_path / "results/s"
    table, summary = pd.read_csv(folder / "statistics.csv", index_col="quantity"), pd.read_csv(folder / "summary.csv")
    assert table.loc["average", ["runs", "failed", "stopped", "values"]].tolist() == [200, 0, 0, 200]
    done = summary[summary.status == "done"]
    assert done.average.to_numpy() == pytest.approx(done.q / 12 / done.a, rel=1e-6)

    first, second = (1 - 1 / 4) / np.log(4), (1 - 1 / 16) / 2 / np.log(4)  # the means of 1/a and of 1/a²
    mean, mean_square = 6 / 12 * first, (6**2 + 0.5**2) / 12**2 * second
    average, loss = table.loc["average"], table.loc["loss"]
    assert abs(average["mean"] - mean) < average.standard_error < 0.04 * mean
    assert average["std"] == pytest.approx(np.sqrt(mean_square - mean**2), rel=0.05)
    assert (abs(loss["mean"]), loss["std"]) == (pytest.approx(3, rel=0.005), pytest.approx(0.25, rel=0.05))
    assert abs(loss.q95 - loss.q05) == pytest.approx(2 * 1.645 * 0.25, rel=0.1)

    page = Page(folder / "index.html")
    assert "std is the standard deviation" in page.text
    assert {path.stem for path in folder.glob("figures/*.pdf")} == {"histograms", "scatter", "convergence"}
    with xr.open_dataset(folder / "history.nc") as stored:
        assert (stored.eta.dims, stored.a.values.tolist()) == (("run", "row"), summary.a.tolist())
    assert "Overfull" not in pdflatex(folder / "statistics.tex")
    project.arguments = ["--configfile", "results/s/config.yaml"]
    assert project.planned() == {}


def test_it_is_a_seeded_latin_hypercube_that_crosses_the_axes(plan):
    def points(seed, drawn=DRAWN, **overrides):
        found = plan(study(f"{{size: 40, seed: {seed}, define: {{{drawn}}}}}", "gamma: [1, 2]"), **overrides).studies[
            "s"
        ]
        assert sorted(found.axes) == ["a", "gamma", "q"]
        return pd.DataFrame([run.values for run in found.runs.values()])[["gamma", "a", "q"]]

    first = points(1)
    for _, own in first.groupby("gamma"):
        assert own[["a", "q"]].to_numpy().tolist() == first[["a", "q"]][:40].to_numpy().tolist()
        for shares in (stats.loguniform(1, 4).cdf(own.a), stats.norm(6, 0.5).cdf(own.q)):
            assert sorted((40 * shares).astype(int)) == list(range(40))
    assert first.equals(points(1, "q: {normal: [6, 1/2]}, a: {LogUniform: [1e0, 4]}"))
    assert set(first.a).isdisjoint(points(2).a)
    assert len(points(1, studies={"s": {"sample": {"size": 5}}})) == 10
    assert points(1, "a: {uniform: [1e9, 1000000000.001]}, q: {normal: [0, 1e-20]}").nunique().tolist() == [2, 40, 40]


@pytest.mark.parametrize(
    ("sample", "more", "message"),
    [
        ("200", "", "sample: expected a mapping"),
        ("{define: {a: {uniform: [1, 2]}}}", "", "sample: size: this key is missing"),
        ("{size: 9, define: {a: [1, 2]}}", "", "sample: define.a: expected a mapping with keys from uniform"),
        ("{size: 9, define: {a: {unifrom: [1, 2]}}}", "", "Did you mean 'uniform'"),
        ("{size: 9, define: {a: {uniform: [2, 1]}}}", "", "the least below the largest"),
        ("{size: 9, define: {a: {loguniform: [0, 1]}}}", "", "ends above 0"),
        ("{size: 9, define: {a: {normal: [1]}}}", "", r"expected \[mean, standard deviation\]"),
        ("{size: 9, define: {a: {normal: [1, 2], uniform: [1, 2]}}}", "", "give one of"),
        ("{size: 9, define: {b: {normal: [1, 2]}}}", "", "define.b: nothing in the problem uses it"),
        ("{size: 9, define: {a: {normal: [1, 2]}}}", "define: {a: [1, 2]}", "define.a: .* in the sample too"),
        ("{size: 1e9, define: {a: {normal: [1, 2]}}}", "", "more than max_runs"),
        ("{size: 9, define: {a: {normal: [-9, 1]}}}", "", r"wall, a = -\d.*: A: "),
    ],
)
def test_a_bad_sample(plan, tmp_path, sample, more, message):
    with pytest.raises(InputError, match=f"mine.yaml: .*{message}"):
        plan(study(sample, more)).check_problems(tmp_path)


def test_statistics_by_hand():
    summary = pd.DataFrame({"problem": list("aaaabbc"), "x": [1, 2, 6, None, None, None, None]})
    summary["status"] = ["done", "stalled", "done", "failed", "failed", "failed", "done"]
    a, b = statistics(summary, ["x"], ["problem"]).to_dict("records")  # c has no such quantity
    assert [a[name] for name in ("runs", "failed", "stopped", "values")] == [4, 1, 1, 3]
    assert np.isnan(a["mean"])
    (a,) = statistics(summary[:3], ["x"], ["problem"]).to_dict("records")
    assert [a[name] for name in ("min", "median", "max")] == [1, 2, 6]
    assert (a["mean"], a["std"], a["standard_error"]) == pytest.approx((3, 7**0.5, (7 / 3) ** 0.5))
    assert (b["failed"], b["values"], np.isnan(b["mean"])) == (2, 0, True)


@pytest.mark.parametrize("draw", [samples.histograms, samples.scatter])
def test_its_figures_stay_small_at_5000_runs(draw, tmp_path):
    random = np.random.default_rng(0)
    summary = pd.DataFrame({"a": 10 ** random.random(5000), "b": random.normal(size=5000), "gamma": [1, 2] * 2500})
    summary = summary.assign(x=summary.a * summary.b, same=1e-7, status=np.where(summary.b > 2, "failed", "done"))
    layout = {"axes": ["gamma", "a", "b"], "sampled": {"a": "loguniform", "b": "normal"}, "quantities": ["x", "same"]}
    draw(summary, layout, tmp_path / "figure")
    assert imread(tmp_path / "figure.png").std() > 0.05
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 700_000
