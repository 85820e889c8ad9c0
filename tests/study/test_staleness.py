"""Nothing old is shown as current, and the exit code tells how a call has ended."""

import os
import shutil
import signal
import time
from pathlib import Path

import h5py
import pandas as pd
import pytest
from batching import prepared
from project import Project
from test_thesis import Page

from avem_study.planning import outcome

FUNCTIONS = """
import os, sys, time
from pathlib import Path
sys.path.insert(0, str(Path(__file__).parent / "lib"))
from constants import FACTOR

def price(solution):
    Path("notes.log").write_text(str(time.time()))
    Path("notes.log").read_text()
    return float((Path(__file__).parent / "price.txt").read_text())

def scaled(solution):
    return FACTOR

def hang(solution):
    Path("begun").touch()
    time.sleep(300)

def leave(solution):
    os.chdir("lib")
    return len(os.listdir())

def vanish(solution, eta_squared, theta):
    return os._exit(0) if theta == 0.4 else eta_squared > 0
"""


def with_functions(folder, keys):
    project = Project(folder, f"problem: corner\ntol: 0.5\nstudies: {{s: {{{keys}}}}}")
    for name, text in {"mine.py": FUNCTIONS, "lib/constants.py": "FACTOR = 1.0", "price.txt": "10"}.items():
        project.write(name, text)
    return project


def summary_of(project):
    return pd.read_csv(project.folder / "results/s/summary.csv")


def test_a_run_follows_the_files_that_its_functions_open_and_import(tmp_path):
    project = with_functions(tmp_path, "gamma: [1, 2], columns: {price: mine.py:price, scaled: mine.py:scaled}")
    target = "results/s/summary.csv"
    project.call(target)
    for run in summary_of(project).run:  # also the second of a batch
        assert outcome.read(tmp_path / "results/runs" / run).files.keys() == {"price.txt", "lib/constants.py"}
    project.write("price.txt", "10")
    assert project.planned(target) == {}
    project.write("lib/constants.py", "FACTOR = 2.0")
    assert project.planned(target)["runs"] == 2
    (tmp_path / "price.txt").unlink()
    assert "FileNotFoundError" in project.call(target, code=1)
    project.write("price.txt", "20")
    project.call(target)
    assert summary_of(project)[["price", "scaled"]].to_numpy().tolist() == [[20, 2]] * 2


def test_ctrl_c_leaves_nothing_old_as_current(tmp_path):
    project = with_functions(tmp_path, "gamma: 1}, t: {gamma: 1")
    project.call()
    for stop in (signal.SIGINT, signal.SIGKILL):
        shutil.copytree(tmp_path / "results", tmp_path / "kept", dirs_exist_ok=True)
        project.write(
            "mine.yaml", "problem: corner\ntol: 0.5\nstudies: {s: {columns: {mine: mine.py:hang}}, t: {gamma: 2}}"
        )
        process = project.start("s")
        try:
            while process.poll() is None and not (tmp_path / "begun").exists():
                time.sleep(0.02)
        finally:
            os.killpg(process.pid, stop)
        output = process.communicate()[0]
        assert (process.returncode != 0, "avem: open" in output, "Traceback" in output) == (True, False, False), output
        assert [path for path in (tmp_path / "results/s").rglob("*.*") if ".plan" not in path.parts] == []
        if stop == signal.SIGINT:
            assert output.endswith("avem: 1 run: 1 not finished\n")
            page = Page(tmp_path / "results/index.html")
            assert (page.links[1:], "The files of t are not those of the present config" in page.text) == ([], True)
        else:
            assert not (tmp_path / "results/index.html").exists()
        (tmp_path / "begun").unlink()
        shutil.copytree(tmp_path / "kept", tmp_path / "results", dirs_exist_ok=True)


def test_a_function_that_leaves_the_folder_or_the_process(tmp_path):
    project = with_functions(
        tmp_path, "tol: 0.1, theta: [0.3, 0.4, 0.5], marking: mine.py:vanish, columns: {mine: mine.py:leave}"
    )
    assert "3 runs: 2 done, 1 failed" in project.call("results/s/summary.csv", code=1)
    summary = summary_of(project)
    assert (summary.status.tolist(), summary.mine[2]) == (["done", "failed", "done"], 1)
    assert "its process ended with code 0" in summary.message[1]


def test_a_record_that_differs_fails_each_call_after_all_outputs(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: paper, tol: 1, expected: config/expected/paper}}")
    output = project.call("--forceall", "--report", "report.html", "--report-after-run", code=1)
    assert output.endswith("avem: NOT reproduced: the record differs for s.\n")
    assert "convergence" in (tmp_path / "report.html").read_text("utf-8")
    assert "Beside its record: differs" in Page(tmp_path / "results/s/index.html").text
    assert "Nothing to be done" in project.call(code=1)


@pytest.mark.parametrize(("number", "status"), [(1, "done"), (3, "failed")], ids=["requeued", "killed"])
def test_a_job_that_the_scheduler_has_requeued_goes_on(number, status, plan, tmp_path):
    (run,) = plan("studies: {s: {problem: corner, tol: 1}}").runs.values()
    this = prepared([run], tmp_path, number=number, tries=2)
    (tmp_path / "batches/mine/under_way").write_text("0 0 1\n")
    this.take_over()
    ended = outcome.read(tmp_path / "runs" / run.name)
    assert (ended.crashed_at, ended.status) == ((0, "not finished") if status == "done" else (1, "failed"))
    assert not (tmp_path / "batches/mine/under_way").exists()


def test_a_run_follows_a_file_that_a_compiled_library_reads(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("import h5py\ndef k(u):\n    with h5py.File('k.h5') as f:\n        return f.attrs['k']")
    (run,) = plan("studies: {s: {problem: corner, tol: 1, columns: {mine: mine.py:k}}}").runs.values()
    for k in (1, 2):
        with h5py.File("k.h5", "w") as file:
            file.attrs["k"] = k
        assert not outcome.valid(tmp_path / "runs" / run.name, "solver")
        prepared([run], tmp_path, str(k)).compute()
        assert outcome.valid(tmp_path / "runs" / run.name, "solver").status == "done"
