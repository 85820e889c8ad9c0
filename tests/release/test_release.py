"""The two promises: programs written against a release keep working, and what it stored opens whole."""

import json
import shutil
import tarfile
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import recording
import xarray as xr
from project import Project

import avem_core
from avem_core import load
from avem_core.cli import main

RELEASE = Path(__file__).parent / "b0b8e4d"
SURFACE, HISTORIES = (json.loads((RELEASE / f"{name}.json").read_text()) for name in ("surface", "histories"))


def unpack(folder):
    """What the release's `avem init` wrote."""
    with tarfile.open(RELEASE / "init.tar.xz") as archive:
        for member in archive:
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())


def test_its_run_opens_whole(tmp_path):
    result = load(RELEASE / "run.nc")
    assert (result.status, result.case["problem"]["exact"]) == ("done", "x^2 + y")
    assert result.evaluate(0.5, 0.25) == pytest.approx(0.5, abs=0.01)
    result.save(tmp_path)
    with xr.open_dataset(RELEASE / "run.nc") as stored:
        for ours in (result, load(tmp_path)):
            assert all(np.array_equal(ours[name], stored[name], equal_nan=name != "module") for name in stored)
            assert json.loads(stored.case).items() <= ours.case.items()
            assert (ours.status, ours.message, ours.exact_norm) == (stored.status, stored.message, stored.exact_norm)
        centres = stored.points.values[stored.triangles.values].mean(axis=1)
        x, y = centres.T + 1e-4
        linear = stored.element_u + 1e-4 * stored.element_gradient.sum("axis")
        assert result.evaluate(x, y) == pytest.approx(linear.values, abs=1e-13)
    assert main(["export", str(RELEASE / "run.nc"), str(tmp_path / "u.vtu")]) == 0
    assert sum(map(len, meshio.read(tmp_path / "u.vtu").cells)) == result["n_elements"][-1]
    assert main(["plot", str(RELEASE / "run.nc"), "--out", str(tmp_path / "figures")]) == 0
    assert {path.stem for path in (tmp_path / "figures").iterdir()} >= {"convergence", "mesh", "solution"}


def test_its_study_history_opens_whole():
    rows = pd.read_csv(RELEASE / "history.csv").set_index(["problem", "gamma", "row"]).drop(columns="run")
    with xr.open_dataset(RELEASE / "history.nc") as stored:
        assert stored.format_version == 1
        found = stored.to_dataframe().loc[rows.index, rows.columns]
    pd.testing.assert_frame_equal(found, rows, check_dtype=False, check_index_type=False)


@pytest.mark.parametrize("name", HISTORIES)
def test_its_cases_give_the_same_numbers(name, tmp_path, monkeypatch):
    unpack(tmp_path)
    monkeypatch.chdir(tmp_path)
    ours = recording.figures(recording.CASES[name])
    for column, values in HISTORIES[name].items():
        is_text = column in ("status", "module")
        assert ours[column] == (values if is_text else pytest.approx(values, rel=1e-7, abs=1e-25, nan_ok=True)), column


def test_its_functions_take_the_same_arguments():
    ours = recording.signatures()
    for name, arguments in SURFACE["signatures"].items():
        for now, then in zip(ours[name][: len(arguments)], arguments, strict=True):
            assert now == then or (name, now) == ("DATA", "max_elements=None"), name  # the same limit at order 1
        assert all("=" in added for added in ours[name][len(arguments) :]), name


def test_its_documented_python_works(tmp_path):
    mesh = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "triangles": [[0, 1, 2], [0, 2, 3]]}
    mesh |= {"regions": {"a": [0], "b": [1]}, "boundaries": {"floor": [[0, 1]]}}
    keys = {"A": {"a": 1, "b": lambda x, y: 1 + 0 * x}, "f": -2, "boundary": {"floor": {"neumann": 0}}}
    keys |= {"exact": lambda x, y: y * y, "gradient": lambda x, y: (0 * x, 2 * y)}
    problem = avem_core.Problem(mesh=mesh, max_elements=2, **keys)
    mesh, data = avem_core.DATA(problem.mesh, problem, 0.05, 10, 0.5, 1000)
    solution = None
    for _ in range(12):
        solution = avem_core.SOLVE(mesh, data, 1, solution, "multigrid")
        mesh = avem_core.REFINE(mesh, avem_core.MARK(avem_core.ESTIMATE(solution), 0.5), 10, 1000)
    assert solution.u == pytest.approx(solution.mesh.points[:, 1] ** 2, abs=0.02)
    assert avem_core.overlay(solution.mesh, mesh).n_elements == mesh.n_elements == len(mesh.level)
    assert (mesh.triangles.max() + 1, mesh.areas.sum()) == (mesh.n_vertices, pytest.approx(1))
    assert bool(mesh.n_polygons) == bool(mesh.global_index)
    with pytest.raises(avem_core.Stopped) as stop:
        avem_core.REFINE(mesh, mesh.level >= 0, max_elements=mesh.n_elements)
    assert stop.value.status == "max_elements"
    with pytest.raises(avem_core.InputError):
        avem_core.Problem("paper", c=-1)

    result = avem_core.solve(problem, progress=False, θ=0.4, tol="1/16")
    assert (result.status, result.message, result.notices, result.case["theta"]) == ("done", "", [], 0.4)
    assert result.exact_norm == pytest.approx((4 / 3) ** 0.5)
    assert result.evaluate(0.3, 0.5) == pytest.approx(0.25, abs=0.01)
    with xr.open_dataset(RELEASE / "run.nc") as stored:
        assert all(result.dataset[name].dims == stored[name].dims for name in stored)
        assert stored.attrs.keys() <= result.dataset.attrs.keys()


def test_its_commands_flags_and_exit_codes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for case, code in [("tol: 1", 0), ("tol: -1", 2), ("max_elements: 400", 3)]:
        Path("case.yaml").write_text(f"problem: paper\n{case}")
        assert main(["run", "case.yaml", "--out", "out", "--quiet"]) == code
    columns = list(pd.read_csv(RELEASE / "history.csv"))[4:]
    assert [name for name in pd.read_csv("out/history.csv") if name in columns] == columns
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])


def test_its_workflow_targets_remain(tmp_path):
    project = Project(tmp_path)
    assert set(SURFACE["targets"]) <= set(project.call("--list-target-rules").split())
    assert set(SURFACE["files"]) <= set(project.call("--summary").split())


@pytest.mark.parametrize("made_by", ["the release", "this version"])
def test_its_study_gives_the_same_tables(made_by, tmp_path):
    project = Project(tmp_path, recording.STUDY)
    if made_by == "the release":
        for part in tmp_path.iterdir():
            shutil.rmtree(part) if part.is_dir() else part.unlink()
        unpack(tmp_path)
        project.write("mine.yaml", recording.STUDY)
    project.call()
    assert (tmp_path / "results/grid/figures/heat_maps.png").exists()
    for name in ("summary.csv", "history.csv"):
        theirs = pd.read_csv(RELEASE / name).drop(columns=["run", "seconds"])
        ours = pd.read_csv(tmp_path / "results/grid" / name)[theirs.columns]
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-7, atol=1e-25)
    with (
        xr.open_dataset(RELEASE / "history.nc") as theirs,
        xr.open_dataset(tmp_path / "results/grid/history.nc") as ours,
    ):
        assert all(ours[name].dims == theirs[name].dims for name in theirs.variables)
        assert ours.eta.values == pytest.approx(theirs.eta.values, rel=1e-7, nan_ok=True)
