"""The generic profile, with a stand-in for qsub."""

import os
import re

import pandas as pd
from cluster import check_two_tries, troubled
from project import Project
from test_made_meshes import with_made_mesh

PROFILE = ["--profile", "workflow/profiles/generic", "--seconds-between-status-checks", "1"]


def with_qsub(project):
    project.write(
        "bin/qsub", '#!/bin/sh\necho "$@" >> submitted\nfor last; do :; done\nsh "$last" >> jobs.log 2>&1\necho 1\n'
    )
    (project.folder / "bin/qsub").chmod(0o755)
    project.environment["PATH"] = f"{project.folder / 'bin'}{os.pathsep}{project.environment['PATH']}"
    return project


def test_a_batch_is_submitted_with_its_needs(tmp_path):
    project = with_qsub(with_made_mesh(tmp_path))
    project.edit("mine.yaml", "tol: 0.5", "tol: 0.5, gamma: [1, 2], marking: mine.py:rule, reference: {rtol: 1e-3}")
    project.write("mine.py", "def rule(solution, eta_squared, theta):\n    return eta_squared >= eta_squared.mean()")
    project.cores = 16
    assert "Warning" not in project.call("results/s/summary.csv", *PROFILE)
    submitted = (tmp_path / "submitted").read_text().splitlines()
    assert len(submitted) == 7  # the user's rule, kernels twice, meshes, the references, one batch of four runs, tables
    assert re.search(r"ncpus=1:mem=5\d\dmb -l walltime=3:00", submitted[-2])
    summary = pd.read_csv(tmp_path / "results/s/summary.csv")
    assert summary.status.tolist() == ["done"] * 4
    assert (summary.h1_error > 0).all()
    assert (tmp_path / "jobs.log").read_text().count("rule run_avem:") == 2  # no job does the references again
    assert "never awaited" not in (tmp_path / "jobs.log").read_text()


def test_runs_that_crash_at_every_try_become_rows(tmp_path):
    project = with_qsub(troubled(tmp_path))
    check_two_tries(project, project.call("results/s/summary.csv", *PROFILE, "--retries", "2", code=1))
    megabytes = re.findall(r"mem=(\d+)mb.*run_avem", (project.folder / "submitted").read_text())
    assert megabytes == ["535", "1604", "500"]  # the last job only writes the rows


def test_a_job_that_is_never_accepted_blames_no_run(tmp_path):
    project = with_qsub(Project(tmp_path, "studies: {s: {problem: corner, tol: 1}}"))
    refusal = 'case "$*" in *mem=500mb*) ;; *run_avem*) echo "too much memory" >&2; exit 1;; esac\n'
    project.edit("bin/qsub", "echo", refusal + "echo")
    output = project.call("results/s/summary.csv", *PROFILE, "--retries", "2", code=1)
    assert "too much memory" in output
    assert output.endswith("avem: 1 run: 1 not finished\n")
