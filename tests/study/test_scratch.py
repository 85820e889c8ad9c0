"""Scratch files are never trusted, and no damage to them costs a finished run."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from batching import prepared
from helpers import ROOT
from project import Project

from avem import load
from avem_study.planning import outcome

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
    kinds = [".plan/tables.json", ".history.json", "outcome.json", "history.csv"]
    studies = {f"s{k}": {"problem": "lshape", "tol": 1, "gamma": k + 1} for k in range(len(kinds))}
    project, results = Project(tmp_path, str({"studies": studies})), tmp_path / "results"
    targets = [f"results/{name}/summary.csv" for name in studies]
    project.call(*targets)
    runs = [results / "runs" / pd.read_csv(tmp_path / target).run[0] for target in targets]
    tables, finished = [*map(project.tables, studies)], [(run / "run.nc").read_bytes() for run in runs[:2]]
    for folder in ("runs", "batches", "meshes", "."):
        (results / folder / ".DS_Store").write_bytes(b"\0")
    for damage in DAMAGES.values():
        for kind, folder in zip(kinds, [results / "s0", *runs[1:]], strict=True):
            (file,) = folder.glob(kind)
            damage(file)
        for kind in (
            "results/batches/*/[rd]*",
            "results/logs/**/*.log",
            ".snakemake/metadata/*",
        ):
            assert [*map(damage, list(tmp_path.glob(kind)))], kind
        (results / "s1/summary.csv").unlink()
        assert project.jobs(*targets)["runs"] == 2
        assert [*map(project.tables, studies)] == tables
        assert [(run / "run.nc").read_bytes() for run in runs[:2]] == finished
        assert len(pd.read_csv(runs[3] / "history.csv")) == len(load(runs[3]).history)


def test_the_cache_of_kernels(tmp_path):
    code = KERNEL + "print(len(m._sum_buckets.stats.cache_hits))"
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1", "0"]
    for pattern in ("*_sum_buckets*.nbi", "*_sum_buckets*.nbc"):
        for damage in DAMAGES.values():
            (file,) = tmp_path.rglob(pattern)
            damage(file)
            assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1", "0"]
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1", "1"]  # it has healed


def test_a_second_install_compiles_nothing(tmp_path):
    code = KERNEL + "print(len(m._sum_buckets.stats.cache_hits), m.__file__)"
    shutil.copytree(ROOT / "avem_core", tmp_path / "avem_core", copy_function=shutil.copyfile)  # with new dates
    first, second = (python(code, home, NUMBA_CACHE_DIR=str(tmp_path / "cache")).split() for home in (ROOT, tmp_path))
    assert (first[1], second[1], second[2].startswith(str(tmp_path))) == ("0", "1", True)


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
    prepared([run], tmp_path, "first").compute()
    prepared([run], tmp_path, "second")
    job = "import sys, pathlib, avem.support.command, avem_study.jobs.batch as b\n"
    job += "sys.exit(avem.support.command.as_command(b.Try(*map(pathlib.Path, sys.argv[1:]), 1).compute))"
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    (tmp_path / "case.yaml").write_text("problem: lshape\ntol: 0.25")
    for words in (
        ["-m", "avem", "run", tmp_path / "case.yaml", "--quiet", "--out", folder],
        ["-c", job, tmp_path / "batches/second", tmp_path / "meshes"],
    ):
        ended = on_a_full_disk(*words)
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
        prepared([run], tmp_path, name, made_by).compute()
        stored.append([(folder / file).read_bytes() for file in outcome.RESULTS])
        (tmp_path / "fail").touch()
    ended = outcome.valid(folder, solver)
    assert (stored[1], ended.status) == (stored[0], status)
    assert "line 3: AssertionError" in " ".join([ended.message, *ended.notices])


def test_a_long_input_and_a_users_shell_prefix(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 3201)[:-1]
    corners = np.column_stack([np.cos(angles), np.sin(angles)]).tolist()
    disk = {"mesh": {"shapes": [{"polygon": corners}]}, "f": 4, "quantities": {"top": {"value": [0, 0]}}}
    crashing = {"problem": "lshape", "marking": ["doerfler", "crash.py:rule"]}
    project = Project(tmp_path, str({"tol": 0.25, "studies": {"disk": {"problem": disk}, "c": crashing}}))
    project.write("crash.py", "import os\ndef rule(solution, eta_squared, theta):\n    os._exit(9)")
    project.edit("Snakefile", "import avem_study\n", 'import avem_study\nshell.prefix("export LC_ALL=C; ")\n')
    project.call("results/c/summary.csv", "disk", code=1)
    assert pd.read_csv(tmp_path / "results/c/summary.csv").status.tolist() == ["done", "failed"]
    assert pd.read_csv(tmp_path / "results/disk/summary.csv").top[0] == pytest.approx(1, abs=0.01)
