"""The settings of a workflow, merged from config files and overrides."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from avem_core import InputError
from avem_core.toolkit import (
    Parameters,
    ProblemKeys,
    built_in_problems,
    check,
    overridden,
    problem_keys,
    read_case,
    shown,
    spell,
    to_number,
    unknown,
    within,
)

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
    other_keys: dict[str, str] = field(default_factory=dict)  # at the top level, each with its source
    sources: list[str] = field(default_factory=list)
    max_runs: int = MAX_RUNS

    def add(self, content: Mapping[str, Any], source: str, folder: Path, overrides: bool = False) -> None:
        """Merge one source into what is there."""
        self.sources.append(source)
        self.other_keys |= {str(key): source for key in content if not is_key(key)}
        with within(source):
            keys = spell({key: value for key, value in content.items() if is_key(key)}, TOP_KEYS)
            if "max_runs" in keys:
                with within("max_runs"):
                    self.max_runs = int(to_number(keys.pop("max_runs")))
            for name, problem in _named("problems", _from_case_files(keys.pop("problems", {}), folder)).items():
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
                self.studies[name] = overridden(self.studies.get(name, {}), study)
                self.source.setdefault(("study", name), f"{source}: studies.{name}")
                if overrides:
                    self.study_overrides[name] = {key: study[key] for key in study if key in CASE_KEYS}
            keys = self._case_keys(keys, "default", source, folder)
            if overrides:
                self.overrides = overridden(self.overrides, keys)
            else:
                self.defaults = overridden(self.defaults, keys)

    def _add_problem(self, name: str, keys: Mapping[str, Any], source: str, folder: Path) -> None:
        known, keys = self.problems.get(name, {}), spell(keys, ProblemKeys.model_fields)
        if known and isinstance(keys.get("mesh"), Mapping) and not {"domain", "file", "shapes"} & keys["mesh"].keys():
            keys["mesh"] = known["mesh"] | keys["mesh"]
        self.problems[name] = problem_keys(known | keys, folder)
        self.source["problem", name] = source

    def _case_keys(self, keys: dict[str, Any], name: str, source: str, folder: Path) -> dict[str, Any]:
        """Check the parameters where they are written. A problem that is written in place is called after its study."""
        for key in keys.keys() & Parameters.model_fields.keys():
            for value in keys[key] if isinstance(keys[key], list) else [keys[key]]:
                if key == "rtol" and value is None:
                    raise InputError("rtol: this key has no value. Give one, or remove the key.")
                check(Parameters, overridden({"tol": 1e-300}, {key: value}))
        if "rtol" in keys and (others := sorted(keys.keys() & {"tol", "eps0"})):
            raise InputError(f"rtol takes the place of {others[0]}. Remove one of the two.")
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


def is_key(name: Any, known: Mapping[str, Any] = TOP_KEYS) -> bool:
    try:
        return bool(spell({name: None}, known))
    except InputError:
        return False


def _from_case_files(problems: Any, folder: Path) -> Any:
    """A case file's name stands for its problem."""
    if not isinstance(problems, Mapping):
        return problems
    found = dict(problems)
    for name, file in problems.items():
        if isinstance(file, str) and file.endswith((".yaml", ".yml")):
            with within(f"problems.{name}"):
                found[name] = read_case(folder / file)[0]
    return found


def _named(key: str, content: Any) -> dict[str, Any]:
    if not isinstance(content, Mapping):
        raise InputError(f"{key}: expected names, each with its keys, as in `{key}: {{mine: {{...}}}}`.")
    for name, keys in content.items():
        if not isinstance(keys, Mapping):
            raise InputError(f"{key}.{name}: expected a mapping of keys, not {shown(keys)}.")
    return dict(content)
