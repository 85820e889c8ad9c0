"""The workflow without the internals of Snakemake that it reaches into. The other tests here show each at work."""

import sys

import pandas as pd
from project import Project

from avem_study.driver import internals


def test_a_study_runs_without_any_of_them(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: corner, tol: 1, gamma: [1, 2]}}", with_packages=True)
    project.edit("workflow/avem_study/driver/planner.py", 'Call(snakefile["workflow"])', "Call(object())")
    project.call("results/s/summary.csv")
    assert pd.read_csv(tmp_path / "results/s/summary.csv").gamma.tolist() == [1, 2]
    assert (tmp_path / ".snakemake/avem.lock").exists()


def test_patches_pass_over_modules_that_are_gone(monkeypatch):
    gone = ["snakemake.settings.types", "snakemake_interface_executor_plugins.executors.real"]
    gone.append("snakemake.persistence.file")
    for name in gone:
        monkeypatch.delitem(sys.modules, name, raising=False)
    internals.read_configfile_with(lambda path: {})
    internals.quote_python_in_cluster_jobs()
    internals.hide_braces_from_lock_search()
    assert sys.modules.keys().isdisjoint(gone)
