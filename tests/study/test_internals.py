"""The workflow without the internals of Snakemake that it reaches into. The other tests here show each at work."""

import os
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from project import Project

from avem_study.driver import internals


def test_a_study_runs_without_any_of_them(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: corner, tol: 1, gamma: [1, 2]}}")
    project.copy_packages("workflow/avem_study")
    project.edit("workflow/avem_study/driver/planner.py", 'Call(snakefile["workflow"])', "Call(object())")
    project.call("results/s/summary.csv")
    assert pd.read_csv(tmp_path / "results/s/summary.csv").gamma.tolist() == [1, 2]
    assert (tmp_path / ".snakemake/avem.lock").exists()


MODULES = [
    "snakemake.settings.types",
    "snakemake_interface_executor_plugins.executors.real",
    "snakemake.persistence.file",
]


def apply_patches():
    internals.read_configfile_with(lambda path: {"read": path})
    internals.quote_python_in_cluster_jobs()
    internals.hide_braces_from_lock_search()


@pytest.fixture
def stand_ins(tmp_path, monkeypatch):
    """Empty modules, in a place that calls for each patch."""
    (tmp_path / "{1}").mkdir()
    monkeypatch.chdir(tmp_path / "{1}")
    monkeypatch.setattr(sys, "executable", "/my env/python")
    for name in MODULES:
        monkeypatch.setitem(sys.modules, name, SimpleNamespace())
    return [sys.modules[name] for name in MODULES]


def test_each_patch_does_its_job(stand_ins):
    settings, executors, persistence = stand_ins
    executors.RealExecutor = SimpleNamespace(format_job_exec=lambda: "cd x && /my env/python -m snakemake all")
    persistence.listfiles = lambda pattern: pattern
    apply_patches()
    assert settings.load_configfile("a.yaml") == {"read": "a.yaml"}
    assert executors.RealExecutor.format_job_exec() == "cd x && '/my env/python' -m snakemake all"
    assert persistence.listfiles(os.path.abspath("locks/{n}")) == "locks/{n}"


@pytest.mark.parametrize("gone", MODULES[:2])
def test_a_patch_whose_internal_is_gone_does_not_stop_the_others(stand_ins, monkeypatch, gone):
    stand_ins[2].listfiles = lambda pattern: pattern
    monkeypatch.delitem(sys.modules, gone)
    apply_patches()
    assert vars(stand_ins[1]) == {}
    assert stand_ins[2].listfiles(os.path.abspath("locks")) == "locks"
