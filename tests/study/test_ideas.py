"""A user's estimator, columns and figures, the one-step loop and references, as keys of a study."""

import json
import re
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from batching import prepared
from helpers import ROOT, pdflatex
from project import Project
from test_docs import blocks
from test_thesis import Page

from avem import InputError, solve
from avem_study.driver.batches import Batches
from avem_study.figures import own as drawing
from avem_study.packing.pack import pack
from avem_study.planning import outcome
from avem_study.planning.resolved import resolved_config
from avem_study.planning.settings import Settings
from avem_study.tables.files import keys_of
from avem_study.tables.measures import costs_at_tol, orders_of_convergence, summarize

RECOVERY = f"{ROOT}/config/examples/recovery.py:recovery"
FUNCTIONS = "def one(solution):\n    return 1\n\ndef two(solution):\n    return 2\n"


def test_the_guide(tmp_path):
    project = Project(tmp_path)
    for language, text in blocks(ROOT / "docs/guides/ideas.md"):
        if language != "sh":
            project.write(text.split()[1], text)
    project.arguments = ["--configfile", "idea.yaml"]
    assert project.jobs()["runs"] == 6 + 1
    assert "avem: 6 runs: 6 done\navem: open" in project.output
    folder = tmp_path / "results/idea"
    summary, eoc = pd.read_csv(folder / "summary.csv"), pd.read_csv(folder / "eoc.csv")
    assert summary.estimator.tolist() == ["residual", "idea.py:jumps"] * 3
    assert summary.effectivity.between(1, 10).all()
    assert eoc.groupby("curve").condition.last().tolist() == summary.condition.tolist()
    assert eoc.condition_eoc[eoc.curve == 1].iloc[-1] == pytest.approx(-1, abs=0.3)  # it grows like N
    with xr.open_dataset(folder / "history.nc") as stored:
        assert np.nanmax(stored.condition) == pd.read_csv(folder / "history.csv").condition.max()
    page = Page(folder / "index.html")
    assert "effectivity against n_dofs, with a curve for each run. Colours: estimator. Panels: order." in page.text
    assert "measured against a reference run" in page.text
    for table in ("summary.tex", "eoc.tex"):
        assert "condition" in (folder / table).read_text()
        assert "Overfull" not in pdflatex(folder / table)

    pack([folder], tmp_path / "idea.zip")
    with zipfile.ZipFile(tmp_path / "idea.zip") as archive:
        assert {"idea.py", "expected/idea/figures/conditioning.pdf"} <= set(archive.namelist())
        assert re.search(r"condition: '?\.\./idea\.py:condition", archive.read("config/config.yaml").decode())
    project.call("--report", "report.html")
    assert "condition against n_dofs" in (tmp_path / "report.html").read_text("utf-8")

    project.edit("idea.py", "on_edges / 2", "on_edges / 3")
    assert project.planned()["runs"] == 3
    project.edit("idea.py", "on_edges / 3", "on_edges / 2")
    project.edit("idea.yaml", "log: x", "log: xy")
    assert project.planned() == {"draw_figure": 1, "write_page": 1}
    (folder / "figures/conditioning.pdf").unlink()
    assert project.planned()["draw_figure"] == 2
    project.edit("idea.yaml", "conditioning:", "renamed:")
    assert "runs" not in project.jobs("results/idea/summary.csv")
    assert not (folder / "figures/conditioning.png").exists()


def test_a_study_has_a_column_for_some_keys_only_if_it_sets_it(plan):
    problem = "{mesh: {domain: square}, define: {loop: 1}, f: loop, quantities: {reference: {integral: all}}}"
    studies = "a: {table: runs.csv}, b: {define: {loop: [1, 2]}, loop: [ahead, One-Step]}"
    a, b = plan(f"problem: {problem}\nstudies: {{{studies}}}", "define.loop\n1\n2").studies.values()
    assert (a.axes, b.axes) == (["loop"], ["loop", "define_loop"])
    assert [run.values["loop"] for run in a.runs.values()] == [1, 2]
    assert list(a.runs) == list(b.runs)[:2]
    assert not {"estimator", "reference", "columns"} & next(iter(b.runs.values())).values.keys()
    assert keys_of(pd.DataFrame(columns=["run", "problem", "a", "status", "reference"])) == ["problem", "a"]
    with pytest.raises(InputError, match=r"mine\.yaml: studies\.s: reference: a quantity .* Rename"):
        plan(f"studies: {{s: {{problem: {problem}, reference: true}}}}")


def test_a_loop_of_ones_own_is_an_axis_and_its_numbers_reach_tables_and_figures(tmp_path):
    project = Project(tmp_path)
    shutil.copy(ROOT / "config/examples/eigenvalues.py", tmp_path)
    keys = "loop: [two_step, eigenvalues.py:eigenvalues], budget: [200, 400], order: 2"
    figures = "figures: {lowest: {x: n_dofs, y: lambda_1}, misspelt: {x: n_dofs, y: lamda_1}}"
    problem = "{mesh: {domain: square, h: 0.25}, f: 1}"
    project.write("mine.yaml", f"studies: {{s: {{problem: {problem}, {keys}, {figures}}}}}")
    project.arguments = ["--configfile", "mine.yaml"]
    assert "4 runs: 4 done" in project.call()
    summary = pd.read_csv(tmp_path / "results/s/summary.csv")
    assert (summary.n_dofs / summary.budget).between(1, 2).all()
    assert summary.lambda_1.tolist() == pytest.approx([np.nan] * 2 + [2 * np.pi**2] * 2, rel=1e-3, nan_ok=True)
    assert {"lowest", "misspelt"} <= {file.stem for file in tmp_path.glob("results/s/figures/*.pdf")}
    pack([tmp_path / "results/s"], tmp_path / "s.zip")
    with zipfile.ZipFile(tmp_path / "s.zip") as archive:
        assert "eigenvalues.py" in archive.namelist()


def test_the_resolved_config_plans_the_same_runs(plan, tmp_path):
    (tmp_path / "mine.py").write_text(FUNCTIONS)
    keys = "columns: {z: mine.py:one, a: mine.py:two}, reference: [false, true, {rtol: 1e-4}], table: runs.csv"
    first = plan(f"studies: {{s: {{problem: lshape, {keys}}}}}", "loop,estimator\none_step,\n,mine.py:one")
    study = first.studies["s"]
    assert (study.axes, len(study.runs), len(study.references)) == (["loop", "estimator", "reference"], 6, 2)
    again = plan(resolved_config(study, Settings().problems, tmp_path)).studies["s"]
    assert again.content == study.content
    assert [run.numbers for run in again.runs.values()] == [["z", "a"]] * 6
    (tmp_path / "broken.py").write_text(FUNCTIONS)
    with pytest.raises(InputError, match=r"studies\.s: columns\.a: .*unknown function 'tow'\. Did you mean 'two'"):
        plan("studies: {s: {problem: lshape, columns: {a: broken.py:tow}}}").check_problems(tmp_path)


def test_a_reference_is_computed_first_and_its_failure_is_that_of_its_runs(plan, tmp_path):
    keys = "problem: lshape, tol: 0.25, gamma: [1, 2], reference: {order: 2, rtol: 1e-3, max_elements: 10}"
    study = plan(f"studies: {{s: {{{keys}}}}}").studies["s"]

    def call():
        batches = Batches(tmp_path / "results", "solver")
        batches.add(study.runs.values(), "s")
        for name, batch in batches.due.items():
            prepared(batch.runs, tmp_path / "results", name).compute()
        members = [batch.runs for batch in batches.due.values()]
        return [(len(runs), len(batches.marks(run.reference for run in runs if run.reference))) for runs in members]

    assert call() == [(1, 0), (2, 1)]
    (reference,) = study.references
    for ended in (outcome.read(tmp_path / "results/runs" / run) for run in study.runs):
        assert ended.status == "failed"
        assert re.match(f"its reference has failed: {reference}: .*max_elements", ended.message)
    assert call() == []
    shutil.rmtree(tmp_path / "results/runs" / reference)
    assert call() == [(1, 0), (2, 1)]


def test_the_measures_of_a_one_step_run():
    history = solve("paper", loop="one_step", tol=1, progress=False).history
    columns = {name: history[name].to_numpy() for name in history}
    assert summarize(columns, 1, 1)["zeta"] == history.zeta.iloc[-1] > 0
    assert history.n_dofs.iloc[-2] <= costs_at_tol(columns, 1)["dofs_at_tol"] <= history.n_dofs.iloc[-1]
    total = np.hypot(history.eta, history.zeta)
    assert costs_at_tol(columns, total.iloc[-2])["dofs_at_tol"] == history.n_dofs.iloc[-2]


def test_a_tiny_step_in_the_unknowns_has_no_order():
    errors = dict.fromkeys(["eta", "zeta", "h1_error", "l2_error", "energy_error"], np.array([1, 0.5, 0.25]))
    counts = dict.fromkeys(["n_dofs", "n_elements"], np.array([100, 101, 404]))
    table = orders_of_convergence({"k": np.arange(3), "module": np.array(["GALERKIN"] * 3), **errors, **counts})
    assert table["eta_eoc"] == pytest.approx([np.nan, np.nan, 0.5], nan_ok=True)


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"f": {"x": "ndofs", "y": "eta"}}, r"f: x: unknown name 'ndofs'\. Did you mean 'n_dofs'"),
        ({"f": {"x": "n_dofs"}}, r"f: y: this key is missing"),
        ({"f": {"x": "problem", "y": "eta"}}, r"f: x: problem has words .* `colour`"),
        ({"f": {"x": "gamma", "y": "effectivity"}}, r"f: y: effectivity needs .* `reference: true`"),
        ({"f": {"x": "gamma", "y": "open('f')"}}, r"f: y: .* not plain mathematics"),
        ({"f": {"x": "gamma", "y": "eta", "color": "gama"}}, r"f: colour: unknown axis .* Did you mean 'gamma'"),
        ({"f": {"x": "gamma", "y": "eta", "log": "z"}}, r"f: log: unknown scale 'z'\. Choose from: x, y"),
        ({"f": {"x": "n_dofs", "y": "eta", "curves": {"c": "zeta"}}}, r"f: curves\.c: zeta is not fixed .* n_dofs"),
        ({"Convergence": {"x": "n_dofs", "y": "eta"}}, r"Convergence: this name is taken"),
        ({"../f": {"x": "n_dofs", "y": "eta"}}, r"\.\./f: a figure's name is that of a file"),
    ],
)
def test_bad_figures_are_refused(plan, figures, message):
    with pytest.raises(InputError, match=rf"^mine\.yaml: studies\.s: figures\.{message}"):
        plan(json.dumps({"studies": {"s": {"problem": "lshape", "gamma": [1, 2], "figures": figures}}}))


def test_a_figure_shows_the_values_of_its_expressions(plan, tmp_path, monkeypatch):
    problem = "{mesh: {domain: square}, define: {a: 1, b: 2*a}, f: b, quantities: {y: {integral: all}}}"
    points = "{x: b, y: y/γ, curves: {line: 3*b, same: 6*a}}"
    figures = f"{{points: {points}, along: {{x: 1/n_dofs, y: zeta*solve, curves: {{c: x*a}}}}}}"
    made = plan(f"studies: {{s: {{problem: {problem}, define: {{a: [2, 1]}}, gamma: 2, figures: {figures}}}}}")
    summary = pd.DataFrame([{"run": name, **run.values} for name, run in made.runs.items()])
    summary.assign(status="done", y=[6.0, 8.0]).to_csv(tmp_path / "summary.csv", index=False)
    rows = {"module": ["DATA", "GALERKIN", "GALERKIN"], "n_dofs": [2, 2, 4], "zeta": [5, None, None], "seconds": 1}
    pd.concat(pd.DataFrame(rows).assign(run=run) for run in summary.run).to_csv(tmp_path / "history.csv", index=False)
    lines = []
    monkeypatch.setattr(drawing, "key", lambda canvas, *_, **__: lines.extend(canvas.axes[0].lines))

    def drawn(name):
        lines.clear()
        drawing.draw_own(tmp_path, made.figures["s"][name], None)
        return [line.get_xydata()[[0, -1]].tolist() for line in lines if len(line.get_xdata())]

    assert drawn("points") == [[[2, 4], [4, 3]], [[2, 6], [4, 12]], [[2, 6], [4, 12]]]
    assert drawn("along") == [[[0.5, 5], [0.25, 10]]] * 2 + [[[0.5, a / 2], [0.25, a / 4]] for a in (1, 2)]


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.05), (3, 1e-3), (6, 1e-6)])
def test_recovery_follows_the_error_across_a_jump(order, rtol):
    exact = "where(x < 0, 100, 1) * sin(3*x) * exp(y)"
    problem = {"mesh": {"domain": "rectangle", "bounds": [-1, 1, -1, 1], "h": 0.5}, "A": "where(x < 0, 1, 100)"}
    result = solve(
        problem | {"exact": exact}, order=order, rtol=rtol, loop="two_step", estimator=RECOVERY, progress=False
    )
    assert result.history.n_polygons.iloc[-1] > 0
    assert result.history.effectivity.dropna().tail(4).between(0.5, 2).all()
