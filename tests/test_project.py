"""Files that must stay in step."""

import json
import re
import tomllib

import jsonschema
import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import avem
from avem_study.planning.schema import json_schema

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"ruamel.yaml": "ruamel-yaml", "matplotlib-base": "matplotlib", "snakemake-minimal": "snakemake"}


def test_conda_has_the_same_ranges():
    *listed, _, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    named = [re.sub(r"^[\w.-]+", lambda name: CONDA_NAMES.get(name[0], name[0]), line) for line in listed]
    assert sorted(named + from_pip["pip"]) == sorted(["python" + PROJECT["requires-python"], *PROJECT["dependencies"]])


def test_the_pins_lie_in_the_ranges_and_name_no_host():
    text = (ROOT / "requirements.txt").read_text()
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines()]
    for wanted in map(Requirement, sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])):
        name = canonicalize_name(wanted.name)
        versions = [str(pin.specifier).removeprefix("==") for pin in pins if canonicalize_name(pin.name) == name]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


def test_the_schema_follows_the_models():
    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    assert schema == json_schema(), "write it again, as docs/development.md says"
    for name in ("config.yaml", "examples/study.yaml"):
        jsonschema.validate(yaml.safe_load((ROOT / "config" / name).read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"studies": {"s": {"theta": [2]}}}, schema)


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == avem.__version__
