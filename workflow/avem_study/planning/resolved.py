"""A study as a config of its own, with every default, override and `base` applied. It runs from the study's folder."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from avem.inputs.user_code import names_a_file
from avem.support.files import relative

from .problems import Problems
from .runs import canonical, canonical_problem
from .settings import CASE_KEYS, DEFINE, IF_SET
from .study import Study


def resolved_config(study: Study, problems: Problems, folder: Path) -> str:
    runs = list(study.runs.values())
    fixed = {key: runs[0].values[key] for key in CASE_KEYS if key not in IF_SET and study.count([key]) == 1}
    for key in ("order", "max_elements"):  # a run may choose these itself
        fixed |= {key: None} if key in fixed and any(key not in run.case for run in runs) else {}
    lists = {key: value for key, value in study.keys.items() if isinstance(value, list)}
    keys = {key: value for key, value in (fixed | study.keys | fixed).items() if value is not None and key not in lists}
    keys |= lists  # their order is that of the runs
    keys |= {"analysis": study.analysis} if study.analysis else {}
    about = {"description": study.description, "expected": study.expected and relative(study.expected, folder)}
    about = {key: value for key, value in about.items() if value}
    labels = dict.fromkeys(run.values["problem"] for run in runs)
    own, built_in = (
        {
            name: _moved(canonical_problem(problems.keys(name)), folder)
            for name in labels
            if (name in problems.own) == is_own
        }
        for is_own in (True, False)
    )
    text = as_yaml({"studies": {study.name: about | _nested(keys, folder)}} | ({"problems": own} if own else {}))
    comment = as_yaml({"built in": built_in}).splitlines(keepends=True) if built_in else []
    return text + "".join(f"# {line}" for line in comment)


def _nested(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """With the constants back under `define`, and numbers as numbers."""
    found: dict[str, Any] = {}
    for key, value in keys.items():
        if key == "table":
            found[key] = [_nested(row, folder) for row in value]
        elif key.startswith(DEFINE):
            found.setdefault("define", {})[key.removeprefix(DEFINE)] = _moved(canonical(value), folder)
        elif key == "style":
            found[key] = relative(value, folder)
        elif key == "columns":  # they keep their order
            found[key] = _moved(value, folder)
        else:
            found[key] = value if key in ("problem", "sample", "figures") else _moved(canonical(value), folder)
    return found


def _moved(value: Any, folder: Path) -> Any:
    """With paths relative to the folder."""
    if isinstance(value, Mapping):
        return {
            key: relative(item, folder) if key == "file" and isinstance(item, str) else _moved(item, folder)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_moved(item, folder) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e9:
        return int(value)
    return relative(value, folder) if names_a_file(value) else value


class _Dumper(yaml.SafeDumper):
    """It quotes any text that AVEM would read as a number, such as the name 08."""


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+.0-9eE]+$"), list("-+.0123456789"))


def as_yaml(content: Any) -> str:
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
