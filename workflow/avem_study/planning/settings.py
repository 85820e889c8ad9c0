"""Read the config files and the command line's overrides.

Snakemake's own `config` is not used: it merges the user's studies into the shipped ones, lets a repeated key pass,
and forgets which file a path came from.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from avem_core import InputError
from avem_core.toolkit import (
    MeshKeys,
    Parameters,
    ProblemKeys,
    built_in_problems,
    check,
    problem_keys,
    read_yaml,
    shown,
    spell,
    to_number,
    unknown,
    within,
)

from .outputs import ANALYSES

MAX_RUNS = 5000
MESH_KEYS = ("h", "diagonal")
CASE_KEYS = dict.fromkeys(["problem", *MESH_KEYS, *Parameters.model_fields])
STUDY_KEYS = CASE_KEYS | dict.fromkeys(["table", "analysis"])
TOP_KEYS = dict.fromkeys(["studies", "problems", "max_runs"]) | CASE_KEYS


@dataclass
class Settings:
    studies: dict[str, dict[str, Any]] = field(default_factory=dict)
    problems: dict[str, dict[str, Any]] = field(default_factory=dict)
    source: dict[tuple[str, str], str] = field(default_factory=dict)  # where each study and problem is written
    defaults: dict[str, Any] = field(default_factory=dict)
    overrides: dict[str, Any] = field(default_factory=dict)
    study_overrides: dict[str, dict[str, Any]] = field(default_factory=dict)
    max_runs: int = MAX_RUNS

    def add(self, content: Mapping[str, Any], source: str, folder: Path, overrides: bool = False) -> None:
        """Merge one source into what is there."""
        with within(source):
            keys = spell(content, TOP_KEYS)
            if "max_runs" in keys:
                with within("max_runs"):
                    self.max_runs = int(to_number(keys.pop("max_runs")))
            for name, problem in _named("problems", keys.pop("problems", {})).items():
                with within(f"problems.{name}"):
                    if name in built_in_problems():
                        raise InputError("this is the name of a built-in problem. Choose another.")
                    self._add_problem(name, problem, f"{source}: problems.{name}", folder)
            for name, study in _named("studies", keys.pop("studies", {})).items():
                if (
                    overrides
                    and name not in self.studies
                    and not {"problem", "table"} & {*study, *keys, *self.defaults}
                ):
                    raise unknown("study", name, self.studies)
                with within(f"studies.{name}"):
                    study = self._case_keys(spell(study, STUDY_KEYS), name, source, folder)
                if "table" in study:
                    study["table"] = folder / str(study["table"])
                self.studies[name] = self.studies.get(name, {}) | study
                self.source.setdefault(("study", name), f"{source}: studies.{name}")
                if overrides:
                    self.study_overrides[name] = {key: study[key] for key in study if key in CASE_KEYS}
            (self.overrides if overrides else self.defaults).update(self._case_keys(keys, "default", source, folder))

    def _add_problem(self, name: str, keys: Mapping[str, Any], source: str, folder: Path) -> None:
        known, keys = self.problems.get(name, {}), spell(keys, ProblemKeys.model_fields)
        if known and isinstance(keys.get("mesh"), Mapping) and not {"domain", "file"} & keys["mesh"].keys():
            keys["mesh"] = known["mesh"] | keys["mesh"]
        self.problems[name] = problem_keys(known | keys, folder)
        self.source["problem", name] = source

    def _case_keys(self, keys: dict[str, Any], name: str, source: str, folder: Path) -> dict[str, Any]:
        """Check the parameters where they are written. A problem that is written in place is called after its study."""
        for key in keys.keys() & Parameters.model_fields.keys():
            for value in keys[key] if isinstance(keys[key], list) else [keys[key]]:
                check(Parameters, {"tol": 1e-300, key: value})
        problem = keys.get("problem")
        if isinstance(problem, list) and any(isinstance(item, Mapping) for item in problem):
            raise InputError("problem: a list takes names. Write each problem under `problems`, and list its name.")
        if not isinstance(problem, Mapping):
            return keys
        is_same = self.source.get(("problem", name), "").endswith(": problem")  # written in place before
        while not is_same and (name in built_in_problems() or name in self.problems):
            name += "_own"
        with within("problem"):
            self._add_problem(name, problem, f"{source}: problem", folder)
        return keys | {"problem": name}


def _named(key: str, content: Any) -> dict[str, Any]:
    if not isinstance(content, Mapping):
        raise InputError(f"{key}: expected names, each with its keys, as in `{key}: {{mine: {{...}}}}`.")
    for name, keys in content.items():
        if not isinstance(keys, Mapping):
            raise InputError(f"{key}.{name}: expected a mapping of keys, not {shown(keys)}.")
    return dict(content)


def read_settings(files: Sequence[Path], overrides: Mapping[str, Any], root: Path) -> Settings:
    overrides, settings = dict(overrides), Settings()
    if "file" in overrides:  # like --configfile, but Snakemake never opens it
        files = [*files, Path(str(overrides.pop("file")))]
    default = Path("config/config.yaml")
    for file in files or [default if default.exists() else root / default]:
        name = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
        settings.add(read_yaml(name), str(name), file.parent)
    settings.add(overrides, "--config", Path(), overrides=True)
    if not settings.studies:
        raise InputError(f"{name}: it has no study. Add `studies: {{mine: {{problem: paper, gamma: [1, 10]}}}}`.")
    return settings


def json_schema() -> dict[str, Any]:
    """For editors and the workflow catalog. The checks themselves use the models that this is made from."""
    problem = ProblemKeys.model_json_schema()
    definitions = problem.pop("$defs")
    problem["properties"]["mesh"] = mesh = MeshKeys.model_json_schema()
    definitions |= mesh.pop("$defs")
    values = {key: mesh["properties"][key] for key in MESH_KEYS} | Parameters.model_json_schema()["properties"]
    values["problem"] = {"description": "A built-in problem, or one under `problems`", "type": ["string", "object"]}
    for value in values.values():
        if value["type"] in ("number", "integer"):
            value["type"] = [value["type"], "string"]  # 1e-3 and 1/32 are text to most YAML readers
    definitions |= values
    axes = {
        key: {"description": value["description"], "anyOf": [one, {"type": "array", "items": one}]}
        | ({"default": value["default"]} if "default" in value else {})
        for key, value in values.items()
        for one in [{"$ref": f"#/$defs/{key}"}]
    }
    study = axes | {"table": {"type": "string"}, "analysis": {"enum": list(ANALYSES)}}
    closed = {"type": "object", "additionalProperties": False}
    properties = {
        "studies": {"type": "object", "additionalProperties": closed | {"properties": study}},
        "problems": {"type": "object", "additionalProperties": problem},
        "max_runs": {"type": "integer", "default": MAX_RUNS, "description": "The largest study that is accepted"},
    }
    draft = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": draft, **closed, "properties": properties | axes, "$defs": definitions}
