"""These drive the real snakemake."""

import contextlib
import os
import shutil
import signal
import time

import pandas as pd
import pytest
import xarray as xr
from helpers import MESHES
from project import Project

from avem_core import solve

FIGURES = {"draw_convergence": 1, "draw_constants": 1}
GRID = "studies: {grid: {problem: paper, tol: 0.5, gamma: [1, 10], Lambda: [0, 2]}}"


def test_what_each_change_reruns(tmp_path):
    config = """
problems: {plate: {mesh: {file: plate.msh}, f: 1}}
studies:
  first: {problem: [corner, plate], tol: 0.5, gamma: [1]}
  second: {problem: corner, tol: 5e-1, gamma: [1.0, 1e0, 2]}
"""
    project = Project(tmp_path, config, with_solver=True)
    shutil.copy(MESHES / "plate_with_hole.msh", tmp_path / "plate.msh")
    everything = {
        "compile_kernels": 1,
        "make_mesh": 2,
        "run_avem": 3,
        "start_study": 2,
        "extract_tables": 2,
    } | dict.fromkeys(FIGURES, 2)
    assert project.jobs() == everything  # the shipped studies stay out, and the two studies share a run
    assert "Nothing to be done" in project.call()
    assert len(list((tmp_path / "results/logs").rglob("*.log"))) == sum(everything.values())

    @contextlib.contextmanager
    def changed(name, old, new):
        project.edit(name, old, new)
        yield
        project.edit(name, new, old)

    one_study = {"start_study": 1, "extract_tables": 1} | FIGURES
    with changed("mine.yaml", "[1.0, 1e0, 2]", "[1, 2.0, 3]"):
        assert project.planned() == {"run_avem": 1} | one_study
    with changed("mine.yaml", "f: 1}", "f: 1.0e0}"):
        assert project.planned() == {}
    with changed("mine.yaml", "f: 1}", "f: 2}"):
        assert project.planned() == {"run_avem": 1} | one_study
    with changed("mine.yaml", "[corner, plate]", "[plate, corner]"):
        assert project.planned() == one_study
    with changed("plate.msh", "$EndMeshFormat\n", "$EndMeshFormat\n\n"):
        assert project.planned() == {"make_mesh": 1, "run_avem": 1} | one_study
    shutil.copy(tmp_path / "plate.msh", tmp_path / "moved.msh")
    with changed("mine.yaml", "plate.msh", "moved.msh"):
        assert project.planned() == {}
    with changed("avem_core/problem/built_in/corner.yaml", "exact: r", "exact: 2*r"):
        assert project.planned()["run_avem"] == 2
    with changed("avem_core/loops.py", "three loops.", "three loops!"):
        assert project.planned() == everything
    with changed("avem_core/results/plots/style.py", "DPI = 300", "DPI = 200"):
        assert project.planned() == dict.fromkeys(FIGURES, 2)
    with changed("workflow/avem_study/figures/general.py", "MOST_PANELS = 24", "MOST_PANELS = 12"):
        assert project.planned() == dict.fromkeys(FIGURES, 2)
    assert project.planned() == {}  # new times on the same content

    assert project.jobs("second", "--config", "studies={second: {gamma: [2, 4]}}") == {"run_avem": 1} | one_study
    assert pd.read_csv(tmp_path / "results/second/summary.csv").gamma.tolist() == [2, 4]
    assert project.jobs("second") == one_study  # the earlier runs are still there
    assert project.planned("--config", "tol=0.25")["run_avem"] == 3


def test_nothing_stays_stale_even_without_snakemakes_records(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: corner, tol: 1, gamma: [1, 2]}}", with_solver=True)
    project.call()
    project.write("results/s/notes.txt", "mine")
    shutil.rmtree(tmp_path / ".snakemake")
    assert project.planned() == {}
    project.edit("mine.yaml", "[1, 2]", "2")
    assert "results/s is out of date" in project.call("--report", "report.html", code=2)
    assert "run_avem" not in project.jobs()
    assert pd.read_csv(tmp_path / "results/s/summary.csv").gamma.tolist() == [2]
    assert {path.stem for path in (tmp_path / "results/s/figures").iterdir()} == {"convergence"}
    assert (tmp_path / "results/s/notes.txt").read_text() == "mine"
    shutil.rmtree(tmp_path / ".snakemake")
    project.edit("avem_core/loops.py", "three loops.", "three loops!")
    assert project.planned()["run_avem"] == 1


def test_a_killed_workflow_finishes_with_the_same_tables(tmp_path):
    whole, killed = Project(tmp_path / "whole", GRID), Project(tmp_path / "killed", GRID)
    whole.call("results/grid/summary.csv")
    process = killed.start("results/grid/summary.csv")
    while process.poll() is None and len(list(killed.folder.glob("results/logs/runs/*.log"))) < 3:
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not (killed.folder / "results/grid/summary.csv").exists()
    assert 0 < killed.jobs("results/grid/summary.csv")["run_avem"] <= 4
    assert killed.tables("grid") == whole.tables("grid")

    alone = solve("paper", tol=0.5, gamma=10, Lambda=2, progress=False)
    with xr.open_dataset(whole.folder / "results/grid/history.nc") as histories:
        assert (histories.tol, histories.problem) == (0.5, "paper")
        assert (
            histories.sel(gamma=10, Lambda=2).eta.dropna("row").values.tolist() == alone.history.eta.dropna().tolist()
        )


def test_two_calls_do_not_share_a_folder(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    project = Project(tmp_path, GRID)
    (tmp_path / ".snakemake").mkdir()
    with open(tmp_path / ".snakemake/avem.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another call of snakemake" in project.call(code=1)
    assert not (tmp_path / "results/runs").exists()


def test_a_stopped_run_is_a_row_and_user_text_stays_text(tmp_path):
    name = "=cmd|$(touch hacked) </script><script>{x} $\\\\frac$"
    config = f"""
problems: {{"{name}": {{mesh: {{domain: square}}, f: 100}}}}
studies: {{odd: {{problem: ["{name}", corner], max_elements: 500, tol: 0.25, theta: [0.4, 0.6]}}}}
"""
    project = Project(tmp_path, config)
    assert project.jobs()["draw_heat_maps"] == 1
    summary = pd.read_csv(tmp_path / "results/odd/summary.csv")
    assert summary.status.tolist() == ["max_elements"] * 2 + ["done"] * 2
    assert summary.problem[0] == "'" + name.replace("\\\\", "\\")
    assert summary.run[0].startswith("cmd-touch-hacked")
    assert "<script>" not in (tmp_path / "results/odd/summary.html").read_text()
    assert not list(tmp_path.rglob("hacked"))
    project.call("--report", "report.html")
    assert "heat maps" in (tmp_path / "report.html").read_text()
    assert "<script>{x}" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            "studies: {a: {problem: paper}, b: {problem: paper, gama: [1]}}",
            "mine.yaml: studies.b: unknown key 'gama'. Did you",
        ),
        ("studies: {a: [1}", "mine.yaml: line 1: not valid YAML"),
        ("__use_yte__: true\n__definitions__: [\"open('results', 'w')\"]", "unknown key '__use_yte__'"),
        (
            "problems: {p: {mesh: {domain: square}, c: x - 1}}\nstudies: {a: {problem: p}}",
            "mine.yaml: problems.p: c: the value at",
        ),
    ],
)
def test_a_bad_config_stops_before_any_job(tmp_path, config, message):
    output = Project(tmp_path, config).call(code=2)
    assert message in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_a_config_in_utf_16(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "mine.yaml").write_text(GRID.replace("Lambda", "Λ"), "utf-16", newline="\r\n")
    assert project.planned("--configfile", "mine.yaml")["run_avem"] == 4
    assert project.planned("--config", "file=mine.yaml")["run_avem"] == 4
    assert "Save it as UTF-8" in project.call(
        "--configfile", "mine.yaml", "--profile", "workflow/profiles/generic", code=1
    )


def test_the_paper_target(tmp_path):
    Project(tmp_path).call("paper")
    names = ["estimators", "solution", "meshes", "meshes_peak", "meshes_corner"]
    names += ["data_a", "data_c", "data_f", "data_f_paper_window"]
    figures = {path.name for path in (tmp_path / "results/paper/figures").iterdir()}
    assert figures == {f"{name}.{ending}" for name in names for ending in ("png", "pdf")}
    table = pd.read_csv(tmp_path / "results/paper/comparison.csv", index_col="quantity")
    elements = pd.read_csv(tmp_path / "results/paper/history.csv").n_elements.iloc[-1]
    assert table.loc["last mesh: elements", ["paper", "ours", "difference"]].astype(float).tolist() == [
        37244,
        elements,
        elements - 37244,
    ]
    assert "| last mesh: elements | 37244 |" in (tmp_path / "results/paper/comparison.md").read_text("utf-8")


def test_the_generic_profile_submits_groups_with_their_needs(tmp_path):
    project = Project(tmp_path, GRID)
    (tmp_path / "bin").mkdir()
    project.write(
        "bin/qsub", '#!/bin/sh\necho "$@" >> submitted\nfor last; do :; done\nsh "$last" >> jobs.log 2>&1\necho 1\n'
    )
    (tmp_path / "bin/qsub").chmod(0o755)
    project.environment["PATH"] = f"{tmp_path / 'bin'}{os.pathsep}{project.environment['PATH']}"
    project.call(
        "results/grid/summary.csv", "--profile", "workflow/profiles/generic", "--seconds-between-status-checks", "1"
    )
    submitted = (tmp_path / "submitted").read_text().splitlines()
    assert len(submitted) == 4  # kernels, mesh, one group of four runs, tables
    assert "ncpus=2:mem=" in submitted[2]
    assert pd.read_csv(tmp_path / "results/grid/summary.csv").status.tolist() == ["done"] * 4
