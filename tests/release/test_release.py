"""The two promises: programs written against a release keep working, and what it stored opens whole."""

import json
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import recorded
import recording
import xarray as xr
from helpers import ROOT, STORED
from project import Project

import avem
from avem import load
from avem.cli import main
from avem_study.tables.files import read_csv, read_study

FIRST, SECOND = RELEASES = [STORED / commit for commit in ("b0b8e4d", "63a3583")]
THIRD = FIRST.with_name("788c540")
STUDIES = {FIRST: recorded.FIRST_STUDY, SECOND: recorded.SECOND_STUDY}
WITH_A_DROPPED_NOTICE = ("unseen", "unseen, rtol", "jump")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def upgraded(keys):
    """By the step in CHANGELOG.md that keeps a run under rtol as it was."""
    is_relative = "rtol" in keys or str(keys["problem"]).endswith(".yaml")
    return {"loop": "two_step", "order": 3} | keys if is_relative else keys


def read(release, name):
    return json.loads((release / f"{name}.json").read_text())


@pytest.mark.parametrize(
    "file",
    [FIRST / "run.nc", SECOND / "run.nc", SECOND / "curved_1.nc", SECOND / "curved_2.nc", THIRD / "run.nc"],
    ids=lambda file: f"{file.parent.name}/{file.name}",
)
def test_its_runs_open_whole(file, tmp_path):
    result = load(file)
    result.save(tmp_path)
    with xr.open_dataset(file) as stored:
        for ours in (result, load(tmp_path)):
            assert all(np.array_equal(ours[name], stored[name], equal_nan=name != "module") for name in stored)
            assert json.loads(stored.case).items() <= ours.case.items()
            assert (ours.status, ours.message) == (stored.status, stored.message)
            assert (ours.notices, ours.versions) == (json.loads(stored.notices), json.loads(stored.versions))
            assert np.array_equal(ours.exact_norm, stored.exact_norm, equal_nan=True)
    assert main(["export", str(file), str(tmp_path / "u.vtu")]) == 0
    assert sum(map(len, meshio.read(tmp_path / "u.vtu").cells)) == result["n_elements"][-1]
    assert main(["plot", str(file), "--out", str(tmp_path / "figures")]) == 0
    assert {path.stem for path in (tmp_path / "figures").iterdir()} >= {"convergence", "mesh", "solution"}


def test_a_run_of_format_1_evaluates_as_it_did():
    result = load(FIRST / "run.nc")
    assert (result.status, result.case["problem"]["exact"]) == ("done", "x^2 + y")
    assert result.evaluate(0.5, 0.25) == pytest.approx(0.5, abs=0.01)
    with xr.open_dataset(FIRST / "run.nc") as stored:
        centres = stored.points.values[stored.triangles.values].mean(axis=1)
        x, y = centres.T + 1e-4
        linear = stored.element_u + 1e-4 * stored.element_gradient.sum("axis")
        assert result.evaluate(x, y) == pytest.approx(linear.values, abs=1e-13)


def test_a_run_of_format_3_has_its_quantities_and_bars():
    result = load(THIRD / "run.nc")
    with xr.open_dataset(THIRD / "run.nc") as stored:
        assert (stored.format_version, stored.sizes["bent_root"] > 0) == (3, True)
        assert result.quantities == {name: stored[name][-1] for name in ("top", "core", "twice")}
        assert result.error_bars == {name: stored[f"{name}_error_bar"][-1] for name in result.quantities}
    assert all(0 < bar < 0.1 for bar in result.error_bars.values())


@pytest.mark.parametrize(("release", "name"), [(one, name) for one in (SECOND, THIRD) for name in read(one, "values")])
def test_later_runs_evaluate_as_they_did(release, name):
    then = {key: np.array(values) for key, values in read(release, "values")[name].items()}
    result = load(release / name)
    assert np.isfinite(then["u"]).mean() > 0.6
    assert result.evaluate(then["x"], then["y"]) == pytest.approx(then["u"], abs=1e-12, nan_ok=True)
    assert result.gradient(then["x"], then["y"]) == pytest.approx(then["gradient"], abs=1e-11, nan_ok=True)


@pytest.mark.parametrize("release", [*RELEASES, THIRD], ids=lambda release: release.name)
def test_its_study_history_opens_whole(release, tmp_path):
    with xr.open_dataset(release / "history.nc") as stored:
        assert stored.format_version == 1
        rows = pd.read_csv(release / "history.csv").set_index(list(stored.eta.dims)).drop(columns="run")
        found = stored.to_dataframe(stored.eta.dims).loc[rows.index, rows.columns]
    pd.testing.assert_frame_equal(found, rows, check_dtype=False, check_index_type=False)
    assert main(["plot", str(release / "history.nc"), "--out", str(tmp_path)]) == 0
    assert main(["compare", str(release), str(release)]) == 0


def test_the_tables_of_the_third_release_open_whole():
    summary, histories = read_study(THIRD)
    assert list(summary) == (THIRD / "summary.csv").read_text().partition("\n")[0].split(",")
    assert set(histories) == set(summary.run) == set(read_csv(THIRD / "eoc.csv").run)
    assert [histories[run].top.iloc[-1] for run in summary.run] == summary.top.tolist()
    assert (abs(summary.top - 1 / summary.a) <= summary.top_error_bar).all()


@pytest.mark.parametrize(
    ("release", "name"),
    [pytest.param(release, name, id=name) for release in RELEASES for name in read(release, "histories")],
)
def test_its_cases_give_the_same_numbers(release, name, monkeypatch):
    """Without two later gains in accuracy: η's weights at corners, and CG's further steps for true errors."""
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("avem_core.data.corners.Corners.weights", lambda *_: 1.0)
    monkeypatch.setattr("avem.results.recorder.sharpened", lambda u: u.field)
    ours, theirs = recording.figures(upgraded(recorded.CASES[name])), read(release, "histories")[name]
    assert ours["notices"] == theirs.pop("notices") - (name in WITH_A_DROPPED_NOTICE)
    if name == "paper, stopped":  # the marks that were never refined no longer count
        theirs["n_marked"][-2] = 0
    for column, values in theirs.items():
        is_text = column in ("status", "module")
        assert ours[column] == (values if is_text else pytest.approx(values, rel=1e-7, abs=1e-25, nan_ok=True)), column


def test_its_documented_python_works(tmp_path):
    mesh = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "triangles": [[0, 1, 2], [0, 2, 3]]}
    mesh |= {"regions": {"a": [0], "b": [1]}, "boundaries": {"floor": [[0, 1]]}}
    keys = {"A": {"a": 1, "b": lambda x, y: 1 + 0 * x}, "f": -2, "boundary": {"floor": {"neumann": 0}}}
    keys |= {"exact": lambda x, y: y * y, "gradient": lambda x, y: (0 * x, 2 * y)}
    problem = avem.Problem(mesh=mesh, max_elements=2, **keys)
    mesh, data = avem.DATA(problem.mesh, problem, 0.05, 10, 0.5, 1000)
    solution = None
    for _ in range(12):
        solution = avem.SOLVE(mesh, data, 1, solution, "multigrid")
        mesh = avem.REFINE(mesh, avem.MARK(avem.ESTIMATE(solution), 0.5), 10, 1000)
    assert solution.u == pytest.approx(solution.mesh.points[:, 1] ** 2, abs=0.02)
    assert avem.overlay(solution.mesh, mesh).n_elements == mesh.n_elements == len(mesh.level)
    assert (mesh.triangles.max() + 1, mesh.areas.sum()) == (mesh.n_vertices, pytest.approx(1))
    assert bool(mesh.n_polygons) == bool(mesh.global_index)
    with pytest.raises(avem.Stopped) as stop:
        avem.REFINE(mesh, mesh.level >= 0, max_elements=mesh.n_elements)
    assert stop.value.status == "max_elements"
    with pytest.raises(avem.InputError):
        avem.Problem("paper", c=-1)

    result = avem.solve(problem, progress=False, θ=0.4, tol="1/16")
    assert (result.status, result.message, result.notices, result.case["theta"]) == ("done", "", [], 0.4)
    assert result.exact_norm == pytest.approx((4 / 3) ** 0.5)
    assert result.evaluate(0.3, 0.5) == pytest.approx(0.25, abs=0.01)
    with xr.open_dataset(FIRST / "run.nc") as stored:
        assert all(result.dataset[name].dims == stored[name].dims for name in stored)
        assert stored.attrs.keys() <= result.dataset.attrs.keys()


def test_its_commands_flags_and_exit_codes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for case, code in [("tol: 1", 0), ("tol: -1", 2), ("max_elements: 400", 3)]:
        Path("case.yaml").write_text(f"problem: paper\n{case}")
        assert main(["run", "case.yaml", "--out", "out", "--quiet"]) == code
    for release in RELEASES:
        columns = list(pd.read_csv(release / "history.csv").loc[:, "k":].drop(columns="total", errors="ignore"))
        assert [name for name in pd.read_csv("out/history.csv") if name in columns] == columns
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert subprocess.check_output([sys.executable, "-m", "avem", "--version"], text=True).startswith("avem ")


@each_release
def test_its_study_gives_the_same_tables(release, tmp_path):
    Project(tmp_path, STUDIES[release] + "loop: two_step\n" * (release == SECOND)).call("results/grid/summary.csv")
    for table in release.glob("*.csv"):
        theirs = pd.read_csv(table).drop(columns=["run", "seconds", "seconds_at_tol"], errors="ignore")
        ours = pd.read_csv(tmp_path / "results/grid" / table.name)[theirs.columns]
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-7, atol=1e-25)
    with (
        xr.open_dataset(release / "history.nc") as theirs,
        xr.open_dataset(tmp_path / "results/grid/history.nc") as ours,
    ):
        assert all(ours[name].dims == theirs[name].dims for name in theirs.variables)
        assert ours.eta.values == pytest.approx(theirs.eta.values, rel=1e-7, nan_ok=True)
