"""A run's identity: its content, and a short readable name made from it."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self

from avem import InputError
from avem.inputs.case import TOLERANCES, Method, functions_of, reference_keys
from avem.inputs.defaults import accuracy_of, usual_order, with_tolerance
from avem.inputs.keys import check, to_constant
from avem.inputs.mesh_keys import MeshKeys
from avem.inputs.problem_keys import (
    built_in_names,
    derived,
    goal_rtols,
    is_built_in,
    mesh_keys,
    source_of,
    unused,
    without_goals,
)
from avem.inputs.text import to_number
from avem.inputs.user_code import function_digest, names_a_file
from avem.results.history import own_columns
from avem.support.files import relative
from avem.support.messages import within
from avem.support.relative import is_relative

from ..columns import joint_case
from .mesh_files import name_of_file
from .problems import Problems
from .settings import DEFINE, IF_SET, MESH_KEYS

AWAITED = "made_"  # starts the name of a mesh that a rule has yet to make
_DEFAULTS = {key: field.default for key, field in (MeshKeys.model_fields | Method.model_fields).items()}
_SHORT = {"gamma": "g", "Lambda": "L", "theta": "th", "omega": "om", "theta_data": "thd", "max_elements": "max"}
_STOPPING = {*TOLERANCES, "budget", "loop", "marking"}  # these decide which tolerance and loop a run gets
_UNNAMED = [("order", 1), *((key, _DEFAULTS[key]) for key in ("rtol", "marking", "stabilization", *IF_SET))]


@dataclass(frozen=True)
class Run:
    name: str
    mesh: str  # its name
    mesh_keys: dict[str, Any]  # all that it is made from
    case: dict[str, Any]  # as in a case file
    values: dict[str, Any]  # of every key that can be an axis
    watched: dict[str, str]  # its grid files and functions, each with the name of its content
    reference: "Run | None" = None  # the run that its true errors are measured against
    goals: list[float] = field(default_factory=list)  # the rtol of each quantity with a tolerance; 1 for an atol

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        reference: Any = fields.get("reference") and cls.from_json(fields["reference"])
        return cls(**fields | {"reference": reference})

    @property
    def quantities(self) -> list[str]:
        return list(self.case["problem"].get("quantities", {}))

    @property
    def numbers(self) -> list[str]:
        """Its quantities and the user's columns, without the bars and places that go with them."""
        return [*self.quantities, *self.case.get("columns", {})]

    @property
    def has_errors(self) -> bool:
        return "exact" in self.case["problem"] or bool(self.reference)

    @property
    def needs_more_kernels(self) -> bool:
        return bool(self.values["order"] > 1 or is_relative(self.case) or self.quantities or self.reference)

    @property
    def has_own_loop(self) -> bool:
        return names_a_file(self.case["loop"])

    def constant(self, name: str) -> float | None:
        return _constant(self.case["problem"], name)


def make_run(
    keys: Mapping[str, Any], problems: Problems, is_awaited: Callable[[Path], bool], is_reference: bool = False
) -> Run:
    """While its mesh file is awaited, a run has a provisional name."""
    if keys.get("problem") is None:
        raise InputError(f"problem: this key is missing. Choose from: {', '.join([*problems.own, *built_in_names()])}.")
    label = problems.label(keys["problem"])
    given = base = problems.keys(label)
    constants = {}
    for key in (key for key in keys if key.startswith(DEFINE)):
        with within(key):
            constants[key.removeprefix(DEFINE)] = to_constant(keys[key])
    if constants:
        with within(label):
            given = derived(base, {"define": constants})
    goals = _goals(given)
    if goals and is_reference:
        given, goals = _for_reference(given), []
        constants = {name: value for name, value in constants.items() if name in given["define"]}
    with within(label):
        tolerances = {key: keys[key] for key in keys.keys() & _STOPPING}
        usual = with_tolerance(tolerances, given if goals else {}, is_own=not is_built_in(base))
    keys = {**usual, **keys}
    problem, axes = canonical_problem(given), {key: keys[key] for key in MESH_KEYS if key in keys}
    names = {"define": problem.get("define", {}), "grids": dict.fromkeys(problem.get("grids", {}))}
    tied = {name: given for name, given in problem.get("boundary", {}).items() if "periodic" in str(given).lower()}
    names |= {"boundary": tied} if tied else {}
    mesh = _resolved(json.dumps({"mesh": given["mesh"] | axes, **names}, default=str))
    method = check(Method, stated := {key: keys[key] for key in keys.keys() & Method.model_fields.keys()})
    left_open = {}
    if accuracy := accuracy_of(method, goals):  # the run lowers this order if its mesh or its data ask for that
        left_open = dict.fromkeys({"order", "max_elements"} - stated.keys())
        method = check(Method, stated | {"order": usual_order(accuracy)})
    parameters = _with_functions(method.model_dump(), relative)
    if parameters["rtol"]:
        parameters |= {"eps0": None, "tol": None}
    is_made = "file" in mesh and is_awaited(Path(mesh["file"]))
    if "file" in mesh:
        mesh = mesh | {"file": relative(mesh["file"])}
    with within(f"{label}: mesh"):
        mesh_name = AWAITED + content_hash(mesh) if is_made else name_of_mesh(mesh)
    source, shape = source_of(mesh), {key: mesh.get(key) for key in MESH_KEYS}
    if isinstance(shape["h"], tuple):  # a column holds one number
        if "h" in axes:
            raise InputError("h: a study takes one number. Put [width, height] into the problem's mesh, as constants.")
        shape["h"] = None
    grid_files = {}
    for grid, item in problem.get("grids", {}).items():
        with within(f"{label}: grids.{grid}"):
            grid_files[item["file"]] = name_of_file(Path(item["file"]), is_mesh=False)
    watched = dict(grid_files)
    for place, function in functions_of(parameters).items():
        with within(place):
            watched[function] = _digest_of_function(function)
    for column in parameters["columns"] or {}:
        if column in problem.get("quantities", {}):
            raise InputError(f"columns.{column}: {label} has a quantity of this name. Rename one of the two.")
        if column in own_columns(joint_case([{"problem": problem}], [])):
            raise InputError(f"columns.{column}: a quantity of {label} has this column already. Choose another name.")
    values = {"problem": label, **shape, **parameters, "reference": _in_words(parameters["reference"])}
    parameters |= left_open
    reference = None
    if (own_keys := reference_keys(method, "exact" in problem)) is None:
        parameters["reference"] = None
    else:
        with within("reference"):
            of_problem = {key: keys[key] for key in keys if key not in Method.model_fields}
            reference = make_run(of_problem | own_keys, problems, is_awaited, is_reference=True)
    changed = {key: value for key, value in constants.items() if value != _constant(base, key)}
    spoken = _with_functions(parameters, lambda function: function.rpartition(":")[2])
    words = _words(label, changed, shape | spoken | {"columns": None, "reference": None}, usual)
    named = parameters | {"reference": reference and reference.name}
    named |= {"rtol": 1.0} if goals and not method.tol else {}  # no tolerance, as the names of stored runs have it
    name = f"{words}_{_identity(problem | {'mesh': mesh_name}, watched, named)}"
    case = {key: value for key, value in parameters.items() if value is not None}
    case = {"problem": problem | {"mesh": source}, **case}
    return Run(name, mesh_name, mesh, case, values, watched, reference, goals)


def _goals(problem: Mapping[str, Any]) -> list[float]:
    """A faulty quantity is left to the problem's check, so that in a sample's tail it fails only its own run."""
    try:
        return list(goal_rtols(problem))
    except InputError:
        return []


def _for_reference(problem: Mapping[str, Any]) -> dict[str, Any]:
    """Without the quantities' tolerances and their constants, so that runs which differ in these share a reference."""
    plain = without_goals(problem)
    idle = unused(plain)
    return dict(plain) | {
        "define": {name: value for name, value in plain.get("define", {}).items() if name not in idle}
    }


def _with_functions(value: Any, changed: Callable[[str], str]) -> Any:
    """Parameters, with each FILE.py:FUNCTION changed."""
    if isinstance(value, Mapping):
        return {key: _with_functions(item, changed) for key, item in value.items()}
    return changed(value) if names_a_file(value) else value


def _in_words(reference: Any) -> str:
    """For a table's cell, where `true` would be read as a number."""
    if not isinstance(reference, Mapping):
        return "automatic" if reference else "none"
    return " ".join(f"{key} {value}" for key, value in reference.items())  # pgfplots cannot read a comma


def _constant(problem: Mapping[str, Any], name: str) -> float | None:
    try:
        return float(to_constant(problem.get("define", {}).get(name)))
    except InputError:
        return None


def _words(label: str, constants: dict[str, float], values: dict[str, Any], tolerances: dict[str, Any]) -> str:
    """The problem, and each value that is not the default and does not follow from the others."""
    goes_ahead = is_relative(values) and not values["budget"] and values["marking"] == "doerfler"
    usual = _DEFAULTS | {
        "order": tolerances.get("order", 1),
        "loop": "ahead" if goes_ahead else "two_step",
        "max_elements": check(Method, {"order": values["order"] or 1}).max_elements,
    }
    changed = [f"{name}{value:.5g}".replace("e+0", "e") for name, value in constants.items()]
    changed += [
        value if isinstance(value, str) else f"{_SHORT.get(key, key)}{value:.5g}".replace("e+0", "e")
        for key, value in values.items()
        if value not in (None, usual[key])
    ]
    words = [re.sub(r"[^A-Za-z0-9]+", "-", label)[:20].strip("-") or "problem", *changed]
    return re.sub(r"[^A-Za-z0-9_.+-]", "-", "_".join(words))[:50]


def _identity(problem: dict[str, Any], watched: dict[str, str], parameters: dict[str, Any]) -> str:
    """Some defaults are left out, so that runs keep their names when a key is added."""
    parameters = _with_functions(parameters, watched.__getitem__)
    parameters["columns"] = list((parameters["columns"] or {}).items()) or None  # in their order
    if problem.get("grids"):
        grids = {name: grid | {"file": watched[grid["file"]]} for name, grid in problem["grids"].items()}
        problem = problem | {"grids": grids}
    if "quantities" in problem:  # their order is that of the columns
        problem = problem | {"quantities": list(problem["quantities"].items())}
    return content_hash([problem, dict(item for item in parameters.items() if item not in _UNNAMED)])


def name_of_mesh(mesh: dict[str, Any]) -> str:
    """One name for the runs that can share a mesh."""
    if "file" in mesh:
        places = {key: mesh[key] for key in mesh if key != "file"}
        return name_of_file(Path(mesh["file"])) + (f"_{content_hash(places)}" if places else "")
    size = f"_h{mesh['h']:.4g}" if isinstance(mesh.get("h"), float) else ""
    return f"{mesh.get('domain', 'shapes')}{size}_{content_hash(mesh)}"


_digest_of_function = cache(function_digest)


@cache
def _resolved(problem: str) -> dict[str, Any]:
    return dict(mesh_keys(json.loads(problem)))


def canonical_problem(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Quantities keep their order, and the name of a region, a boundary or a variable stays as it was typed."""

    def as_typed(part: Any) -> Any:
        return canonical(part) if isinstance(part, list | tuple) else str(part) if type(part) is int else part

    def with_names(item: Any) -> Any:
        if not isinstance(item, Mapping):
            return item  # the solver will refuse it
        return {key: as_typed(part) for key, part in item.items()}

    named = {key: keys[key] for key in ("grids", "quantities") if key in keys}
    rest = canonical({key: keys[key] for key in keys if key not in named})
    return dict(rest) | {key: {name: with_names(item) for name, item in named[key].items()} for key in named}


def canonical(value: Any) -> Any:
    """The same for 1, 1.0 and "1e0", for any order of keys, and for any run of spaces in an expression."""
    if isinstance(value, Mapping):
        return {key: item if _is_name(key, item) else canonical(item) for key, item in sorted(value.items())}
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    try:
        return to_number(value)
    except InputError:
        return " ".join(value.split()) if isinstance(value, str) else value


def _is_name(key: str, value: Any) -> bool:
    """As a number, the name 01 would become 1."""
    is_label = key in ("region", "boundary") and isinstance(value, str) and not re.fullmatch("0|[1-9][0-9]{0,8}", value)
    return key in ("file", "with", "between") or is_label


def content_hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:10]
