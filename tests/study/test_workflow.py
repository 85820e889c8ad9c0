"""These drive the real snakemake."""

import contextlib
import os
import re
import shutil
import signal
import sys
import time

import pandas as pd
import pytest
import xarray as xr
from helpers import MESHES
from project import BAD_DEEP_DOWN, GRID, Project

from avem import load, solve

FIGURES = {"draw_figure": 3, "write_page": 1}


def test_what_each_change_reruns(tmp_path):
    config = """
problems: {plate: {mesh: {file: plate.msh}, f: 1}}
studies:
  first: {problem: [corner, plate], tol: 0.5, gamma: [1]}
  second: {problem: corner, tol: 5e-1, gamma: [1.0, 1e0, 2]}
"""
    project = Project(tmp_path, config)
    shutil.copy(MESHES / "plate_with_hole.msh", tmp_path / "plate.msh")
    both = {"draw_figure": 6, "write_page": 2}
    everything = {"runs": 3, "extract_tables": 2} | both
    assert project.jobs() == everything  # the shipped studies stay out, and the two studies share a run
    assert "Nothing to be done" in project.call()
    assert len(list((tmp_path / "results/logs").rglob("*.log"))) == project.output.count("Finished jobid") - 1

    @contextlib.contextmanager
    def changed(name, old, new):
        project.edit(name, old, new)
        yield
        project.edit(name, new, old)

    one_study = {"extract_tables": 1} | FIGURES
    with changed("mine.yaml", "[1.0, 1e0, 2]", "[1, 2.0, 3]"):
        assert project.planned() == {"runs": 1} | one_study
    with changed("mine.yaml", "f: 1}", "f: 1.0e0}"):
        assert project.planned() == {}
    with changed("mine.yaml", "f: 1}", "f: 2}"):
        assert project.planned() == {"runs": 1} | one_study
    with changed("mine.yaml", "[corner, plate]", "[plate, corner]"):
        assert project.planned() == one_study
    with changed("plate.msh", "$EndMeshFormat\n", "$EndMeshFormat\n\n"):
        assert project.planned() == {"runs": 1} | one_study
    shutil.copy(tmp_path / "plate.msh", tmp_path / "moved.msh")
    with changed("mine.yaml", "plate.msh", "moved.msh"):
        assert project.planned() == {"write_page": 1}  # its config names the file
    assert project.planned("--config", "tol=0.25")["runs"] == 3
    assert project.jobs("second", "--config", "studies={second: {gamma: [2, 4]}}") == {"runs": 1} | one_study
    assert pd.read_csv(tmp_path / "results/second/summary.csv").gamma.tolist() == [2, 4]
    assert project.jobs("second") == one_study  # the earlier runs are still there

    project.copy_packages()
    with changed("code/avem/problems/built_in/corner.yaml", "exact: r", "exact: 2*r"):
        assert project.planned()["runs"] == 2
    with changed("code/avem/api.py", "def solve(", "def solve(  # edited"):
        assert project.planned() == everything
    with changed("code/avem/plots/look.py", "NARROW = 4", "NARROW = 5"):
        assert project.planned() == both
    with changed("code/workflow/avem_study/figures/curves.py", "MOST_PANELS = 12", "MOST_PANELS = 6"):
        assert project.planned() == both
    with changed("code/workflow/avem_study/tables/summary.py", "MOST_CELLS = 100", "MOST_CELLS = 99"):
        assert project.planned() == {"extract_tables": 2} | both
    assert project.planned() == {}  # new times on the same content


def test_nothing_stays_stale_even_without_snakemakes_records(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: corner, tol: 1, gamma: [1, 2]}}")
    project.call()
    project.write("results/s/notes.txt", "mine")
    shutil.rmtree(tmp_path / ".snakemake")
    assert project.planned() == {}
    project.edit("mine.yaml", "[1, 2]", "2")
    for words in (
        ["--report", "report.html"],
        ["--reporter", "html", "--report-html-path", "report.html"],
        ["--report=report.zip"],
    ):
        output = project.call(*words, code=2)
        assert "results/s is out of date" in output
        assert "Traceback" not in output
    assert not list(tmp_path.glob("report.*"))
    assert "runs" not in project.jobs("--report", "report.html", "--report-after-run")
    assert (tmp_path / "report.html").exists()
    assert pd.read_csv(tmp_path / "results/s/summary.csv").gamma.tolist() == [2]
    assert {path.stem for path in (tmp_path / "results/s/figures").iterdir()} == {"convergence", "compensated"}
    assert (tmp_path / "results/s/notes.txt").read_text() == "mine"
    shutil.rmtree(tmp_path / ".snakemake")
    project.copy_packages()
    project.edit("code/avem/api.py", "def solve(", "def solve(  # edited")
    assert project.planned()["runs"] == 1
    assert project.planned(f"results/runs/{pd.read_csv(tmp_path / 'results/s/summary.csv').run[0]}/run.nc")["runs"] == 1


def test_a_killed_workflow_finishes_with_the_same_tables(tmp_path):
    whole, killed = Project(tmp_path / "whole", GRID), Project(tmp_path / "killed", GRID)
    whole.call("results/grid/summary.csv")
    process = killed.start("results/grid/summary.csv")
    while process.poll() is None and not list(killed.folder.glob("results/runs/*/outcome.json")):
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not (killed.folder / "results/grid/summary.csv").exists()
    finished = len(list(killed.folder.glob("results/runs/*/outcome.json")))
    assert killed.jobs("results/grid/summary.csv")["runs"] == 4 - finished < 4
    assert killed.tables("grid") == whole.tables("grid")

    alone = solve("paper", tol=0.5, gamma=10, Lambda=2, progress=False)
    with xr.open_dataset(whole.folder / "results/grid/history.nc") as histories:
        assert (histories.tol, histories.problem) == (0.5, "paper")
        assert (
            histories.sel(gamma=10, Lambda=2).eta.dropna("row").values.tolist() == alone.history.eta.dropna().tolist()
        )


@pytest.mark.parametrize(
    ("rules", "words"), [("", []), ("onstart:\n    print('mine')\n", ["results/grid/summary.csv"])]
)
def test_two_calls_do_not_share_a_folder(tmp_path, rules, words):
    project = Project(tmp_path, GRID)
    wait = "touch started; for i in $(seq 600); do [ -e go ] || sleep 0.1; done"
    project.append("Snakefile", f"{rules}rule wait:\n    shell: '{wait}'\n")
    first = project.start("wait", *words)
    try:
        while first.poll() is None and not (tmp_path / "started").exists():
            time.sleep(0.02)
        assert "another call of snakemake" in project.call(code=1)
        assert project.planned()["write_page"] == 1  # looking is allowed
    finally:
        project.write("go", "")
        output = first.communicate()[0]
    assert (first.returncode, "mine\n" in output) == (0, bool(rules))
    assert not (tmp_path / "results/grid/index.html").exists()


def test_a_runs_files_as_targets_after_deletion_and_after_failure(tmp_path):
    config = f"problems: {{bad: {BAD_DEEP_DOWN}}}\nstudies: {{s: {{problem: [bad, lshape], tol: 0.03}}}}"
    project = Project(tmp_path, config)
    output = project.call("results/s/summary.csv", code=1)
    assert re.search(r"2 runs: 1 failed, 1 done\n  failed: bad_\S+: A: the value at", output)
    assert pd.read_csv(tmp_path / "results/s/summary.csv").status.tolist() == ["failed", "done"]
    bad, good = (run.relative_to(tmp_path) / "run.nc" for run in sorted((tmp_path / "results/runs").iterdir()))
    assert "A: the value at" in project.call(str(bad), code=1)
    assert not (tmp_path / bad).exists()
    assert pd.read_csv(tmp_path / bad.with_name("history.csv")).module.tolist() == ["DATA"]  # up to the bad data
    stored = (tmp_path / good).read_bytes()
    assert project.jobs(str(good)) == {"claim_run": 1}
    assert (tmp_path / good).read_bytes() == stored
    project.call(str(good), "--forcerun", "run_avem")
    assert (tmp_path / good).read_bytes() != stored  # its times
    (tmp_path / good).unlink()
    assert project.jobs(str(good)) == {"runs": 1, "claim_run": 1}
    assert load(tmp_path / good).status == "done"


def test_a_stopped_run_is_a_row_and_user_text_stays_text(tmp_path):
    name = "=cmd|$(touch hacked) </script><script>{x} $\\\\frac$"
    config = f"""
problems: {{"{name}": {{mesh: {{domain: square}}, f: 100}}}}
studies: {{odd: {{problem: ["{name}", corner], max_elements: 500, tol: 0.25, theta: [0.4, 0.6]}}}}
"""
    project = Project(tmp_path, config)
    assert project.jobs()["draw_figure"] == 4
    summary = pd.read_csv(tmp_path / "results/odd/summary.csv")
    assert summary.status.tolist() == ["max_elements"] * 2 + ["done"] * 2
    assert summary.problem[0] == "'" + name.replace("\\\\", "\\")
    assert summary.run[0].startswith("cmd-touch-hacked")
    assert "<script>" not in (tmp_path / "results/odd/summary.html").read_text()
    assert not list(tmp_path.rglob("hacked"))
    project.call("--report", "report.html")
    assert "heat maps" in (tmp_path / "report.html").read_text()
    assert "<script>{x}" not in (tmp_path / "report.html").read_text()


def test_the_paper_target_under_paths_with_spaces(tmp_path):
    project = Project(tmp_path / "My Projects")
    project.move_environment(tmp_path / "my env")
    project.call("paper")
    project.call("paper", "--report", "report.html")
    tmp_path = project.folder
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
    project.python = sys.executable
    project.copy_packages()
    project.edit("code/workflow/avem_study/analyses/paper_figures.py", "shrink=0.7", "shrink=0.8")
    assert project.planned("paper").keys() == {"analyse_paper", "draw_paper_data", "draw_paper_results", "write_page"}
    assert "results/paper is out of date" in project.call("paper", "--report", "report.html", code=2)
