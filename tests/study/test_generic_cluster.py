"""The generic profile, with a stand-in for qsub."""

import os
import re

import pandas as pd
from cluster import check_two_tries, troubled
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
    project.call("results/s/summary.csv", *PROFILE)
    submitted = (tmp_path / "submitted").read_text().splitlines()
    assert len(submitted) == 6  # the user's rule, kernels twice, the references, one batch of four runs, tables
    assert re.search(r"ncpus=1:mem=5\d\dmb -l walltime=3:00", submitted[4])
    summary = pd.read_csv(tmp_path / "results/s/summary.csv")
    assert summary.status.tolist() == ["done"] * 4
    assert (summary.h1_error > 0).all()
    assert (tmp_path / "jobs.log").read_text().count("rule run_avem:") == 2  # no job does the references again


def test_runs_that_crash_at_every_try_become_rows(tmp_path):
    project = with_qsub(troubled(tmp_path))
    check_two_tries(project, project.call("results/s/summary.csv", *PROFILE, "--retries", "1"))
    megabytes = re.findall(r"mem=(\d+)mb.*run_avem", (project.folder / "submitted").read_text())
    assert megabytes == ["535", "1604", "500"]  # the last job only writes the rows
