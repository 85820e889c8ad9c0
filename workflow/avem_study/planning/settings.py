"""The settings of a workflow, merged from config files and overrides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from avem import InputError
from avem.inputs.case import Method, overridden, read_case, with_located
from avem.inputs.keys import check, spell, to_constant
from avem.inputs.problem_keys import built_in_names
from avem.inputs.text import is_yaml, to_number
from avem.support.messages import shown, unknown, within

from .figure_keys import merged_figures
from .look import checked_look
from .problems import Problems
from .sample import Sample

MAX_RUNS = 5000
DEFINE = "define."  # with this in front, a constant is a key of its own
X_AXES = ("elements", "unknowns", "time")
MESH_KEYS = ("h", "diagonal")
CASE_KEYS = dict.fromkeys(["problem", *MESH_KEYS, *Method.model_fields])
IF_SET = ("loop", "estimator", "columns", "reference", "budget")  # the tables have them only if a study sets them
ONLY_IN_STUDIES = ("table", "sample", "figures", "analysis", "description", "expected")
OF_FIGURES = ("x_axis", "style", "width")
STUDY_KEYS = CASE_KEYS | dict.fromkeys(["define", *OF_FIGURES, *ONLY_IN_STUDIES])
TOP_KEYS = dict.fromkeys(["studies", "problems", "max_runs", "define", *OF_FIGURES]) | CASE_KEYS


@dataclass
class Settings:
    studies: dict[str, dict[str, Any]] = field(default_factory=dict)
    problems: Problems = field(default_factory=Problems)
    source: dict[str, str] = field(default_factory=dict)  # where each study is written
    defaults: dict[str, Any] = field(default_factory=dict)
    overrides: dict[str, Any] = field(default_factory=dict)
    study_overrides: dict[str, dict[str, Any]] = field(default_factory=dict)
    other_keys: dict[str, tuple[str, Any]] = field(default_factory=dict)  # at the top level: source and value
    sources: list[str] = field(default_factory=list)
    max_runs: int = MAX_RUNS

    def add(self, content: Mapping[str, Any], source: str, folder: Path, overrides: bool = False) -> None:
        """Merge one source into what is there."""
        self.sources.append(source)
        self.other_keys |= {str(key): (source, value) for key, value in content.items() if not is_key(key)}
        with within(source):
            keys = spell({key: value for key, value in content.items() if is_key(key)}, TOP_KEYS)
            if "max_runs" in keys:
                with within("max_runs"):
                    self.max_runs = int(to_number(keys.pop("max_runs")))
            for name, problem in _named("problems", _from_case_files(keys.pop("problems", {}), folder)).items():
                with within(f"problems.{name}"):
                    if name in built_in_names():
                        raise InputError("this is the name of a built-in problem. Choose another.")
                    self.problems.add(name, problem, f"{source}: problems.{name}", folder)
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
                        study["table"] = self._table(study["table"], name, source, folder)
                    if "sample" in study:
                        study["sample"] = _sample(self.studies.get(name, {}).get("sample", {}), study["sample"])
                    if "figures" in study:
                        study["figures"] = merged_figures(
                            self.studies.get(name, {}).get("figures", {}), study["figures"]
                        )
                    if not isinstance(study.get("description") or "", str | int | float):
                        raise InputError("description: expected a text. Put it in quotes.")
                    if study.get("expected"):
                        study["expected"] = folder / str(study["expected"])
                self.studies[name] = overridden(self.studies.get(name, {}), study)
                self.source.setdefault(name, f"{source}: studies.{name}")
                if overrides:
                    self.study_overrides[name] = {key: study[key] for key in study if key not in ONLY_IN_STUDIES}
            keys = self._case_keys(keys, "default", source, folder)
            if overrides:
                self.overrides = overridden(self.overrides, keys)
            else:
                self.defaults = overridden(self.defaults, keys)

    def _table(self, table: Any, name: str, source: str, folder: Path) -> Any:
        """A file, or its rows written in place."""
        if not isinstance(table, list):
            return folder / str(table)
        rows = []
        for number, row in enumerate(table or [None], 1):
            with within(f"table: row {number}"):
                if not isinstance(row, Mapping):
                    raise InputError("expected a mapping such as {gamma: 10}.")
                cells = self._case_keys(spell(row, CASE_KEYS | {"define": None}), name, source, folder)
                for key in (key for key, value in cells.items() if isinstance(value, list)):
                    raise InputError(f"{key}: a row is one run, and takes no list. Put the list in the study.")
                rows.append(cells)
        return rows

    def _case_keys(self, keys: dict[str, Any], name: str, source: str, folder: Path) -> dict[str, Any]:
        """Check the parameters where they are written. A problem that is written in place is called after its study."""
        keys |= _constants(keys.pop("define", {})) | checked_look(keys, folder)
        if "x_axis" in keys:
            if str(keys["x_axis"]).lower() not in X_AXES:
                raise unknown("x_axis", keys["x_axis"], X_AXES)
            keys["x_axis"] = str(keys["x_axis"]).lower()
        for key in keys.keys() & Method.model_fields.keys():
            keys[key] = _each(partial(_located, key, folder), keys[key])
            check_values(key, keys[key])
        if "rtol" in keys and (others := sorted(keys.keys() & {"tol", "eps0"})):
            raise InputError(f"rtol takes the place of {others[0]}. Remove one of the two.")
        problem = keys.get("problem")
        if isinstance(problem, list) and any(isinstance(item, Mapping) for item in problem):
            raise InputError("problem: a list takes names. Write each problem under `problems`, and list its name.")
        if not isinstance(problem, Mapping):
            return keys
        is_same = self.problems.source(name).endswith(": problem")  # written in place before
        while not is_same and (name in built_in_names() or name in self.problems.own):
            name += "_own"
        with within("problem"):
            self.problems.add(name, problem, f"{source}: problem", folder)
        return keys | {"problem": name}


def _each(convert: Callable[[Any], Any], value: Any) -> Any:
    return list(map(convert, value)) if isinstance(value, list) else convert(value)


def _located(key: str, folder: Path, value: Any) -> Any:
    return with_located({key: value}, folder)[key]


def check_values(key: str, values: Any) -> None:
    """One value of a parameter, or a list."""
    if key == "columns" and isinstance(values, list):
        raise InputError("columns: this is no axis. Name each column, as in `columns: {angle: mine.py:angle}`.")
    if (key == "rtol" and None in _listed(values)) or (key in IF_SET and values in (None, [])):
        raise InputError(f"{key}: this key has no value. Give one, or remove the key.")
    for value in _listed(values):
        check(Method, overridden({"tol": 1e-300}, {key: value}))


def _listed(values: Any) -> list[Any]:
    return values if isinstance(values, list) else [values]


def _sample(before: dict[str, Any], keys: Any) -> dict[str, Any]:
    """A later source may change one key, such as the size."""
    with within("sample"):
        merged = before | spell(keys, Sample.model_fields) if isinstance(keys, Mapping) else keys
        return dict(check(Sample, merged).model_dump(mode="json", exclude_none=True))


def _constants(define: Any) -> dict[str, Any]:
    if not isinstance(define, Mapping):
        raise InputError("define: expected names, each with a number or a list, as in `define: {alpha: [100, 1000]}`.")
    constants = {}
    for name, value in define.items():
        try:
            constants[f"{DEFINE}{name}"] = _each(to_constant, value)
        except InputError as error:
            raise InputError(f"define.{name}: {error} An expression belongs in a problem with a `base`.") from None
    return constants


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
        if isinstance(file, str) and is_yaml(file):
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
