"""A run's identity: its content, and a short readable name made from it."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from avem_core import InputError
from avem_core.toolkit import (
    MeshKeys,
    Parameters,
    built_in_problems,
    check,
    mesh_keys,
    problem_keys,
    to_number,
    unknown,
    within,
)

from .mesh_files import name_of_file
from .settings import MESH_KEYS

AWAITED = "made_"  # starts the name of a mesh that a rule has yet to make
_DEFAULTS = {key: field.default for key, field in (MeshKeys.model_fields | Parameters.model_fields).items()}
_SHORT = {"gamma": "g", "Lambda": "L", "theta": "th", "omega": "om", "theta_data": "thd", "max_elements": "max"}


@dataclass(frozen=True)
class Run:
    name: str
    mesh: str  # its name
    mesh_keys: dict[str, Any]  # all that it is made from
    case: dict[str, Any]  # as in a case file
    values: dict[str, Any]  # of every key that can be an axis


def make_run(
    keys: Mapping[str, Any], problems: Mapping[str, dict[str, Any]], is_awaited: Callable[[Path], bool]
) -> Run:
    """While its mesh file is awaited, a run has a provisional name."""
    if keys.get("problem") is None:
        raise InputError(f"problem: this key is missing. Choose from: {', '.join([*problems, *built_in_problems()])}.")
    label = str(keys["problem"])
    if label not in problems and label not in _built_in():
        raise unknown("problem", label, [*problems, *_built_in()])
    given = problems.get(label) or _built_in()[label]
    problem, axes = canonical(given), {key: keys[key] for key in MESH_KEYS if key in keys}
    mesh = _resolved(json.dumps({"mesh": given["mesh"] | axes, "define": problem.get("define", {})}, default=str))
    parameters = check(Parameters, {key: keys[key] for key in keys.keys() - {"problem", *MESH_KEYS}}).model_dump()
    is_made = "file" in mesh and is_awaited(Path(mesh["file"]))
    if "file" in mesh:
        mesh = mesh | {"file": os.path.relpath(mesh["file"])}
    with within(f"{label}: mesh"):
        mesh_name = AWAITED + content_hash(mesh) if is_made else name_of_mesh(mesh)
    source, shape = {key: mesh[key] for key in mesh if key != "define"}, {key: mesh.get(key) for key in MESH_KEYS}
    values = {"problem": label, **shape, **parameters}
    changed = [
        value if isinstance(value, str) else f"{_SHORT.get(key, key)}{value:.5g}".replace("e+0", "e")
        for key, value in (shape | parameters).items()
        if value not in (None, _DEFAULTS[key])
    ]
    words = "_".join([re.sub(r"[^A-Za-z0-9]+", "-", label)[:20].strip("-") or "problem", *changed])
    name = f"{words[:50]}_{content_hash([problem | {'mesh': mesh_name}, parameters])}"
    return Run(name, mesh_name, mesh, {"problem": problem | {"mesh": source}, **parameters}, values)


def name_of_mesh(mesh: dict[str, Any]) -> str:
    """One name for the runs that can share a mesh."""
    if "file" in mesh:
        places = {key: mesh[key] for key in mesh if key != "file"}
        return name_of_file(Path(mesh["file"])) + (f"_{content_hash(places)}" if places else "")
    size = f"_h{mesh['h']:.4g}" if "h" in mesh else ""
    return f"{mesh.get('domain', 'shapes')}{size}_{content_hash(mesh)}"


@cache
def _resolved(problem: str) -> dict[str, Any]:
    return dict(mesh_keys(json.loads(problem)))


@cache
def _built_in() -> dict[str, dict[str, Any]]:
    return {name: problem_keys(name, Path()) for name in built_in_problems()}


def canonical(value: Any) -> Any:
    """The same for 1, 1.0 and "1e0", for any order of keys, and for any run of spaces in an expression."""
    if isinstance(value, Mapping):
        return {key: item if key == "file" else canonical(item) for key, item in sorted(value.items())}
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    try:
        return to_number(value)
    except InputError:
        return " ".join(value.split()) if isinstance(value, str) else value


def content_hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:10]
