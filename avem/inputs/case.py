"""The keys of a case: the one source of their defaults, checks and JSON schema."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    WithJsonSchema,
    model_validator,
)

from avem_core import parameters as core
from avem_core.parameters import MAX_ELEMENTS, THETA_DATA
from avem_core.support.errors import InputError

from ..support.messages import shown, unknown, within
from ..support.names import FUNCTION_KEYS, check_name
from ..support.relative import is_relative
from .keys import ANY_CASE, Keys, Number, Whole, check, spell
from .problem_keys import ProblemKeys, built_in_names, problem_keys
from .text import read_yaml
from .user_code import located, names_a_file

PAPER = core.Parameters()
TOLERANCES = ("tol", "eps0", "rtol")
LARGEST_MESH = 200_000_000  # the most that max_elements may be


def is_function(value: Any) -> bool:
    """A user's: a callable, or FILE.py:FUNCTION."""
    return callable(value) or names_a_file(value)


def _rule(*built_in: str) -> Any:
    """The validator of a key that takes one of these names, or a user's function."""

    def checked(value: Any) -> Any:
        if is_function(value):
            return value
        name = "_".join(str(value).lower().replace("-", " ").split()).replace("ö", "oe").replace("dorfler", "doerfler")
        if name not in built_in:
            raise InputError(f"{unknown('rule', value, built_in)} For a function of your own, write FILE.py:FUNCTION.")
        return name

    return BeforeValidator(checked)


def _columns(value: Any) -> dict[str, Any] | None:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"expected names with functions, as in {{angle: mine.py:function}}, not {shown(value)}.")
    for name, function in (value or {}).items():
        with within(name):
            check_name(str(name), Method.model_fields)
            if not is_function(function):
                raise InputError(f"expected a function, written FILE.py:FUNCTION, not {shown(function)}.")
    return {str(name): function for name, function in value.items()} if value else None


def _reference(value: Any) -> Any:
    """None, True, the keys that are given, or a Result."""
    if hasattr(value, "evaluate"):
        return value
    if not isinstance(value, Mapping):
        word = str(value).strip().lower()
        if word not in ("true", "yes", "false", "no", "none"):
            raise InputError(f"expected true, or a run's keys, as in {{order: 6, rtol: 1e-7}}, not {shown(value)}.")
        return word in ("true", "yes") or None
    keys = check(Method, value).model_dump(exclude_unset=True)
    for key in keys.keys() & {"reference", *FUNCTION_KEYS}:
        raise InputError(f"{key}: a reference is solved by AVEM's own method. Remove this key.")
    return keys or True


class Method(Keys):
    """The keys of a case, beside its problem. The defaults are the paper's."""

    gamma: Number = Field(PAPER.gamma, gt=0, le=1e8, description="Weight of the stabilization")
    Lambda: Whole = Field(PAPER.Lambda, ge=0, le=1000, description="Largest global index; 0 gives conforming meshes")
    theta: Number = Field(PAPER.theta, gt=0, le=1, description="Dörfler's share of η²; 1 marks every element")
    omega: Number = Field(PAPER.omega, gt=0, le=1, description="DATA's tolerance as a share of GALERKIN's")
    theta_data: Number = Field(THETA_DATA, gt=0, le=1, description="Threshold of pseudo-greedy marking")
    eps0: Number | None = Field(PAPER.eps0, gt=0, description="First tolerance; it is halved until it reaches tol")
    tol: Number | None = Field(PAPER.tol, gt=0, description="Target tolerance, absolute")
    max_elements: Whole = Field(MAX_ELEMENTS, ge=1, le=LARGEST_MESH, description="Largest mesh; 5e6 / order² if absent")
    solver: Annotated[Literal["multigrid", "direct"], ANY_CASE] = Field("multigrid", description="Linear solver")
    order: Whole = Field(1, ge=1, le=6, description="Degree of the polynomials; under rtol it follows the case")
    rtol: Number | None = Field(None, ge=1e-14, lt=1, description="Target for the relative error in energy")
    budget: Whole | None = Field(None, ge=1, description="End with the first solve that has so many unknowns")
    marking: Annotated[Any, _rule("doerfler", "maximum"), WithJsonSchema({"type": "string"})] = Field(
        "doerfler", description="GALERKIN's marking: doerfler, maximum, or FILE.py:FUNCTION"
    )
    stabilization: Annotated[Any, _rule("interpolant", "projection"), WithJsonSchema({"type": "string"})] = Field(
        "interpolant", description="What S measures: interpolant, as in the paper, projection, or FILE.py:FUNCTION"
    )
    loop: Annotated[Any, _rule("two_step", "one_step", "ahead"), WithJsonSchema({"type": "string"})] = Field(
        "two_step", description="two_step, one_step, ahead or FILE.py:FUNCTION; under rtol, ahead if absent"
    )
    estimator: Annotated[Any, _rule("residual"), WithJsonSchema({"type": "string"})] = Field(
        "residual", description="What marks and stops the run: residual, or FILE.py:FUNCTION"
    )
    columns: Annotated[
        Any, BeforeValidator(_columns), WithJsonSchema({"type": "object", "additionalProperties": {"type": "string"}})
    ] = Field(None, description="Your own numbers for each solve, each as NAME: FILE.py:FUNCTION")
    reference: Annotated[Any, BeforeValidator(_reference), WithJsonSchema({"type": ["boolean", "object"]})] = Field(
        None, description="True errors against a much more accurate run: true, or that run's keys"
    )

    @model_validator(mode="after")
    def _follow_other_keys(self) -> Self:
        """These keys still count as not given."""
        follows: dict[str, Any] = {}
        if self.rtol:
            follows = {"tol": self.rtol, "eps0": self.rtol * 2 ** math.floor(-math.log2(self.rtol))}
            for key in sorted(follows.keys() & self.model_fields_set):
                if getattr(self, key) != follows[key]:
                    raise InputError(f"rtol takes the place of {key}. Remove one of the two.")
        follows["max_elements"] = core.usual_limit(self.order)
        self.__dict__.update({key: value for key, value in follows.items() if key not in self.model_fields_set})
        return self

    @model_validator(mode="after")
    def _has_a_pass(self) -> Self:
        if self.tol and (self.eps0 or 0) <= self.tol / 2:
            if "eps0" not in self.model_fields_set or self.eps0 is None:
                return self.model_copy(update={"eps0": self.tol})
            raise InputError(f"eps0 = {self.eps0:g} is at most tol/2, so nothing would be solved. Set eps0 >= tol.")
        return self

    @model_validator(mode="after")
    def _can_mark_ahead(self) -> Self:
        if self.loop == "ahead" and is_function(self.marking):
            raise InputError(
                "marking: your function needs a solution on each mesh, and `loop: ahead` marks without one. Write "
                "`loop: two_step`, or remove one of the two keys."
            )
        return self

    def for_core(self, stabilization: Any) -> core.Parameters:
        """`stabilization` has a user's function loaded. Without a tolerance, the loop never ends by itself."""
        shared = self.model_dump(exclude={"tol", "eps0", "rtol", "reference", *FUNCTION_KEYS})
        shared |= {"tol": self.tol or 0, "eps0": self.eps0 or 1, "loop": "two_step" if self.has_own_loop else self.loop}
        return core.Parameters(**shared, relative=self.is_relative, stabilization=stabilization)

    @property
    def is_relative(self) -> bool:
        return is_relative(vars(self))

    @property
    def has_own_loop(self) -> bool:
        return is_function(self.loop)

    @property
    def last_eps(self) -> float | None:
        """tol, which the two steps round down to ε₀/2ᵏ."""
        eps = self.eps0 if self.loop == "two_step" else self.tol
        while eps and self.tol and eps > self.tol:
            eps /= 2
        return self.tol and eps


def overridden(general: Mapping[str, Any], special: Mapping[str, Any]) -> dict[str, Any]:
    """general | special, where one kind of tolerance also overrides the other."""
    replaced = ("tol", "eps0") if special.get("rtol") is not None else ("rtol",) if "tol" in special else ()
    return {key: value for key, value in general.items() if key not in replaced} | dict(special)


def functions_of(keys: Mapping[str, Any]) -> dict[str, str]:
    """The functions in users' files that a case names, each by its key."""
    places = {key: keys.get(key) for key in FUNCTION_KEYS}
    places |= {f"columns.{name}": function for name, function in (keys.get("columns") or {}).items()}
    return {place: str(function) for place, function in places.items() if names_a_file(function)}


def with_located(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """With the paths of users' functions made absolute, also in lists."""

    def moved(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: moved(item) for name, item in value.items()}
        return list(map(moved, value)) if isinstance(value, list) else located(value, folder)

    return {key: moved(value) if key in FUNCTION_KEYS else value for key, value in keys.items()}


def reference_keys(p: Method, has_exact: bool) -> dict[str, Any] | None:
    """Those of the run that p's errors are measured against. Runs of ordinary tolerances all choose the same."""
    if not (isinstance(p.reference, dict) or (p.reference is True and not has_exact)):
        return None
    chosen = {"order": 6, "rtol": 1e-7 if (p.tol or 1) >= 1e-5 else 1e-10}
    return overridden(chosen, {} if p.reference is True else p.reference)


def read_case(path: Path) -> tuple[dict[str, Any], Method]:
    """The problem's keys and the parameters in a case file."""
    content = read_yaml(path)
    with within(path):
        if "problem" not in content and (misplaced := sorted(content.keys() & ProblemKeys.model_fields.keys())):
            raise InputError(f"`{misplaced[0]}` belongs to the problem. Indent the problem's keys under `problem:`.")
        keys = spell(content, {"problem": None, **Method.model_fields})
        with within("problem"):
            if keys.get("problem") is None:
                raise InputError(f"this key is missing. Give a mapping or one of: {', '.join(built_in_names())}.")
            problem = problem_keys(keys.pop("problem"), path.parent)
        if keys.get("rtol", 0) is None:
            raise InputError("rtol: this key has no value. Give one, or remove the key.")
        return problem, check(Method, with_located(keys, path.parent))
