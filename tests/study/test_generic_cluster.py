"""The generic profile, with a stand-in for qsub."""

import os
import re

import pandas as pd
from cluster import troubled
from test_made_meshes import with_made_mesh

PROFILE = ["--profile", "workflow/profiles/generic", "--seconds-between-status-checks", "1"]


def with_qsub(project):
    project.write(
        "bin/qsub", '#!/bin/sh\necho "$@" >> submitted\nfor last; do :; done\nsh "$last" >> jobs.log 2>&1\necho 1\n'
    )
    (project.folder / "bin/qsub").chmod(0o755)
    project.environment["PATH"] = f"{project.folder / 'bin'}{os.pathsep}{project.environment['PATH']}"
    return project


def test_groups_are_submitted_with_their_needs(tmp_path):
    project = with_qsub(with_made_mesh(tmp_path))
    project.edit("mine.yaml", "tol: 0.5", "tol: 0.5, gamma: [1, 2], marking: mine.py:rule")
    project.write("mine.py", "def rule(solution, eta_squared, theta):\n    return eta_squared >= eta_squared.mean()")
    project.cores = 16
    project.call("results/s/summary.csv", *PROFILE)
    submitted = (tmp_path / "submitted").read_text().splitlines()
    assert len(submitted) == 6  # the user's rule, kernels, two meshes, one group of four runs, tables
    assert re.search(r"ncpus=1:mem=5\d\dmb -l walltime=12:00", submitted[4])
    assert pd.read_csv(tmp_path / "results/s/summary.csv").status.tolist() == ["done"] * 4


def test_a_group_that_fails_for_good_keeps_its_finished_runs(tmp_path):
    project = with_qsub(troubled(tmp_path))
    project.edit("mine.yaml", "[1, 2, 3]", "[1, 2, 3, 4]")
    project.call("results/good/summary.csv", *PROFILE, "--retries", "0", code=1)
    finished = {path: path.read_bytes() for path in project.folder.glob("results/runs/*/run.nc")}
    assert len(finished) >= 2
    project.call("results/good/summary.csv")
    assert len((project.folder / "computed").read_text().split()) == 5
    assert all(path.read_bytes() == content for path, content in finished.items())
