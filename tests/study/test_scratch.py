"""Scratch files are never trusted, and no damage to them costs a finished run."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import MESHES, ROOT
from project import Project

from avem import load, toolkit
from avem_study.jobs.batch import run_avem
from avem_study.planning import outcome
from avem_study.planning.batch import Batch
from avem_study.planning.outputs import remove_damaged

DAMAGES = {
    "empty": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes(file.read_bytes()[: file.stat().st_size // 2]),
    "delete": lambda file: file.unlink(),
}
KERNEL = "from avem_core.support import selection as m\nprint(*m.doerfler_set(m.np.array([1.0, 5, 2]), 0.5))\n"


def python(code, folder=ROOT, **environment):
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=os.environ | environment, text=True)


def test_the_workflows_files(tmp_path):
    """Each kind meets each damage, in a study of its own so that none hides another."""
    kinds = [".content-*", ".study.json", "outcome.json", "history.csv"]
    studies = {f"s{k}": {"problem": "lshape", "tol": 1, "gamma": k + 1} for k in range(len(kinds))}
    project, results = Project(tmp_path, str({"studies": studies})), tmp_path / "results"
    targets = [f"results/{name}/summary.csv" for name in studies]
    project.call(*targets)
    runs = [results / "runs" / pd.read_csv(tmp_path / target).run[0] for target in targets]
    tables, finished = [*map(project.tables, studies)], [(run / "run.nc").read_bytes() for run in runs[:2]]
    for folder in ("runs", "batches", "kernels", "."):
        (results / folder / ".DS_Store").write_bytes(b"\0")
    # A study's own target has these too.
    targets += [f"results/s0/{next(results.glob('s0/.content-*')).name}", "results/s1/.study.json"]
    for damage in DAMAGES.values():
        for kind, folder in zip(kinds, [results / "s0", results / "s1", *runs[2:]], strict=True):
            (file,) = folder.glob(kind)
            damage(file)
        for kind in (
            "results/batches/*/[rd]*",
            "results/kernels/*.txt",
            "results/logs/**/*.log",
            ".snakemake/metadata/*",
        ):
            assert [*map(damage, list(tmp_path.glob(kind)))], kind
        assert project.jobs(*targets)["runs"] == 2
        assert [*map(project.tables, studies)] == tables
        assert [(run / "run.nc").read_bytes() for run in runs[:2]] == finished
        assert len(pd.read_csv(runs[3] / "history.csv")) == len(load(runs[3]).history)


@pytest.mark.parametrize("damage", DAMAGES.values(), ids=DAMAGES)
def test_the_mesh_file_of_an_older_folder_and_the_greedy_rates(damage, tmp_path):
    problem = {"mesh": {"domain": "lshape"}, "f": 1}
    toolkit.make_mesh(problem["mesh"], mesh := tmp_path / "mesh.npz")
    whole = toolkit.run_case({"problem": problem, "tol": 0.25}, mesh)
    damage(mesh)
    assert toolkit.run_case({"problem": problem, "tol": 0.25}, mesh)["u"].tolist() == whole["u"].tolist()
    (rates := tmp_path / "greedy/rates.csv").parent.mkdir()
    rates.write_text("datum,rate\nA,0.5\n")
    remove_damaged(tmp_path, [])
    damage(rates)
    remove_damaged(tmp_path, [])
    assert not rates.exists()


def test_the_cache_of_kernels(tmp_path):
    code = KERNEL + "print(len(m._sum_buckets.stats.cache_hits))"
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1", "0"]
    for pattern in ("*_sum_buckets*.nbi", "*_sum_buckets*.nbc"):
        for damage in DAMAGES.values():
            (file,) = tmp_path.rglob(pattern)
            damage(file)
            assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1", "0"]
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1", "1"]  # it has healed


def test_the_caches_name_covers_each_source(tmp_path):
    shutil.copytree(ROOT / "avem_core", tmp_path / "avem_core")
    code = """
from pathlib import Path
from avem_core.support.compiled import cache_folder
names = {cache_folder("avem_core")}
for file in (files := list(Path("avem_core").rglob("*.py"))):
    file.write_bytes(file.read_bytes() + b"#")
    names.add(cache_folder.__wrapped__("avem_core"))
print(len(names) - len(files))
"""
    assert python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == "1\n"


def on_a_full_disk(*words, **settings):
    command = ["bash", "-c", 'ulimit -f 24; exec "$@"', "bash", sys.executable, *words]
    return subprocess.run(command, capture_output=True, text=True, **settings)


def test_a_full_disk_is_one_line_and_costs_no_finished_run(plan, tmp_path):
    assert on_a_full_disk("-c", KERNEL, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).stdout == "1\n"
    (run,) = plan("studies: {s: {problem: lshape, tol: 0.25}}").runs.values()
    folder = tmp_path / "runs" / run.name
    for name in ("first", "second"):
        Batch([run], "solver", 0).write(tmp_path / "batches" / name)
    run_avem(tmp_path / "batches/first/done", "1")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    (tmp_path / "case.yaml").write_text("problem: lshape\ntol: 0.25")
    for words in (
        ["avem", "run", tmp_path / "case.yaml", "--quiet", "--out", folder],
        ["avem_study.jobs", "batch.run_avem", tmp_path / "batches/second/done", "1"],
    ):
        ended = on_a_full_disk("-m", *words)
        assert (ended.returncode, ended.stderr.count("\n")) == (2, 1), ended.stderr
        assert "run.nc: cannot write it (File too large). Free some space" in ended.stderr
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
    assert not (tmp_path / "batches/second/under_way").exists()  # or the run would be blamed


@pytest.mark.parametrize(("solver", "status"), [("same", "done"), ("newer", "failed")])
def test_only_a_whole_run_replaces_a_finished_one(plan, tmp_path, solver, status):
    rule = f"import os\ndef rule(u, eta2, theta):\n    assert not os.path.exists({str(tmp_path / 'fail')!r})\n"
    (tmp_path / "mine.py").write_text(rule + "    return eta2 > 0")
    (run,) = plan("studies: {s: {problem: lshape, tol: 0.25, marking: mine.py:rule}}").runs.values()
    folder, stored = tmp_path / "runs" / run.name, []
    for name, made_by in (("first", "same"), ("second", solver)):
        Batch([run], made_by, 0).write(tmp_path / "batches" / name)
        run_avem(tmp_path / "batches" / name / "done", "1")
        stored.append([(folder / file).read_bytes() for file in outcome.RESULTS])
        (tmp_path / "fail").touch()
    ended = outcome.valid(folder, solver)
    assert (stored[1], ended.status) == (stored[0], status)
    assert "line 3: AssertionError" in " ".join([ended.message, *ended.notices])


def test_a_long_input_and_a_users_shell_prefix(tmp_path):
    fault, angles = MESHES / "faults/study_shell_prefix", np.linspace(0, 2 * np.pi, 3201)[:-1]
    corners = np.column_stack([np.cos(angles), np.sin(angles)]).tolist()
    disk = {"mesh": {"shapes": [{"polygon": corners}]}, "f": 4, "quantities": {"top": {"value": [0, 0]}}}
    project = Project(tmp_path, (fault / "case.yaml").read_text())
    project.edit("mine.yaml", "{c: ", f"{{disk: {{problem: {disk}, tol: 0.25}}, c: ")
    for name in ("Snakefile", "crash.py"):
        shutil.copy(fault / name, tmp_path)
    project.call("results/c/summary.csv", "disk")
    assert pd.read_csv(tmp_path / "results/c/summary.csv").status.tolist() == ["done", "failed"]
    assert pd.read_csv(tmp_path / "results/disk/summary.csv").top[0] == pytest.approx(1, abs=0.01)
