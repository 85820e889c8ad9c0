"""Files that must stay in step."""

import ast
import json
import os
import re
import subprocess
import sys
import tomllib

import jsonschema
import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement

import avem_core
from avem_core import threads, toolkit
from avem_core.history import COLUMNS
from avem_core.inputs.case import Parameters
from workflow.scripts.settings import json_schema

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"matplotlib-base": "matplotlib", "snakemake-minimal": "snakemake"}


def test_conda_has_the_same_ranges():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    named = [re.sub(r"^[\w-]+", lambda name: CONDA_NAMES.get(name[0], name[0]), line) for line in listed]
    assert named == ["python" + PROJECT["requires-python"], *PROJECT["dependencies"]]


def test_the_pins_lie_in_the_ranges_and_name_no_host():
    text = (ROOT / "requirements.txt").read_text()
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines()]
    for wanted in map(Requirement, sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])):
        versions = [str(pin.specifier).removeprefix("==") for pin in pins if pin.name == wanted.name]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


def test_the_schema_follows_the_models():
    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    assert schema == json_schema(), "write it again, as docs/development.md says"
    for name in ("config.yaml", "examples/study.yaml"):
        jsonschema.validate(yaml.safe_load((ROOT / "config" / name).read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"studies": {"s": {"theta": [2]}}}, schema)


def test_the_docs_have_each_default_column_and_variable(paper):
    for key, field in Parameters.model_fields.items():
        assert f"| `{key}` | {field.default} |".replace(".0 |", " |") in (ROOT / "config/README.md").read_text()
    files = (ROOT / "docs/files.md").read_text()
    assert all(f"`{name.removeprefix('data_')}`" in files for name in [*COLUMNS, *paper.dataset])


def test_the_workflow_imports_only_names_that_stay():
    for path in (ROOT / "workflow/scripts").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("avem_core"):
                allowed = {
                    "avem_core": [*avem_core.__all__, "toolkit", "__version__"],
                    "avem_core.toolkit": dir(toolkit),
                }
                assert {alias.name for alias in node.names} <= set(allowed[node.module]), path
    assert all(getattr(toolkit, name) for name in dir(toolkit))


def test_thread_limits(monkeypatch):
    monkeypatch.delenv("AVEM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.shares(10**6) == [(0, 10**6)]
    monkeypatch.setenv("AVEM_THREADS", "2")
    assert threads.shares(10**6) == [(0, 500_000), (500_000, 10**6)]


def test_a_job_with_one_thread_starts_no_other(tmp_path):
    code = (
        "from avem_core.cli import main; import psutil, sys; main(sys.argv[1:]); print(psutil.Process().num_threads())"
    )
    command = [sys.executable, "-c", code, "run", "config/examples/paper.yaml", "--out", tmp_path]
    assert (
        subprocess.check_output(command, cwd=ROOT, env=os.environ | {"AVEM_THREADS": "1"}, text=True).split()[-1] == "1"
    )


def test_kernels_compile_once_even_without_a_writable_home(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {
        "XDG_CACHE_HOME": str(tmp_path / "file"),
        "TMPDIR": str(tmp_path),
        "NUMBA_CACHE_DIR": "",
    }
    code = "from avem_core import marking as m; m.MARK([1.0]); print(len(m._sum_buckets.stats.cache_hits))"
    hits = [
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment, text=True) for _ in range(2)
    ]
    assert hits == ["0\n", "1\n"]
    assert list(tmp_path.rglob("*.nbi"))
