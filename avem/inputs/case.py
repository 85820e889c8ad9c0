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

from ..support.messages import unknown, within
from .keys import ANY_CASE, Keys, Number, Whole, check, spell
from .problem_keys import ProblemKeys, built_in_names, problem_keys
from .text import read_yaml
from .user_code import located, names_a_file

PAPER = core.Parameters()
MARKINGS = ("doerfler", "maximum")
LARGEST_MESH = 200_000_000  # the most that max_elements may be


class Parameters(Keys):
    """The method's parameters. The defaults are the paper's."""

    gamma: Number = Field(PAPER.gamma, gt=0, le=1e8, description="Weight of the stabilization")
    Lambda: Whole = Field(PAPER.Lambda, ge=0, le=1000, description="Largest global index; 0 gives conforming meshes")
    theta: Number = Field(PAPER.theta, gt=0, le=1, description="Dörfler's share of η²; 1 marks every element")
    omega: Number = Field(PAPER.omega, gt=0, le=1, description="DATA's tolerance as a share of GALERKIN's")
    theta_data: Number = Field(THETA_DATA, gt=0, le=1, description="Threshold of pseudo-greedy marking")
    eps0: Number = Field(PAPER.eps0, gt=0, description="First tolerance; it is halved until it reaches tol")
    tol: Number = Field(PAPER.tol, gt=0, description="Target tolerance, absolute")
    max_elements: Whole = Field(MAX_ELEMENTS, ge=1, le=LARGEST_MESH, description="Largest mesh; 5e6 / order² if absent")
    solver: Annotated[Literal["multigrid", "direct"], ANY_CASE] = Field("multigrid", description="Linear solver")
    order: Whole = Field(1, ge=1, le=6, description="Degree of the element's polynomials; 3 if absent with rtol")
    rtol: Number | None = Field(None, ge=1e-14, lt=1, description="Target for the relative error in energy")

    @model_validator(mode="after")
    def _follow_other_keys(self) -> Self:
        """These keys still count as not given."""
        follows: dict[str, Any] = {}
        if self.rtol:
            follows = {"tol": self.rtol, "eps0": self.rtol * 2 ** math.floor(-math.log2(self.rtol))}
            for key in sorted(follows.keys() & self.model_fields_set):
                if getattr(self, key) != follows[key]:
                    raise InputError(f"rtol takes the place of {key}. Remove one of the two.")
        follows["order"] = order = self.order if "order" in self.model_fields_set or not self.rtol else 3
        follows["max_elements"] = core.usual_limit(order)
        self.__dict__.update({key: value for key, value in follows.items() if key not in self.model_fields_set})
        return self

    @model_validator(mode="after")
    def _has_a_pass(self) -> Self:
        if self.eps0 <= self.tol / 2:
            if "eps0" not in self.model_fields_set:
                return self.model_copy(update={"eps0": self.tol})
            raise InputError(f"eps0 = {self.eps0:g} is at most tol/2, so nothing would be solved. Set eps0 >= tol.")
        return self


def _marking(value: Any) -> Any:
    if callable(value) or names_a_file(value):
        return value
    name = str(value).strip().lower().replace("ö", "oe").replace("dorfler", "doerfler")
    if name not in MARKINGS:
        raise InputError(f"{unknown('rule', value, MARKINGS)} For a function of your own, write FILE.py:FUNCTION.")
    return name


class Method(Parameters):
    """The parameters and the rules. Released workflows know only Parameters, and would trip over more keys."""

    marking: Annotated[Any, BeforeValidator(_marking), WithJsonSchema({"type": "string"})] = Field(
        "doerfler", description="GALERKIN's marking: doerfler, maximum, or FILE.py:FUNCTION"
    )
    stabilization: Annotated[Literal["interpolant", "projection"], ANY_CASE] = Field(
        "interpolant", description="What S measures: the paper's v − Iv, or v − Πv"
    )

    def for_core(self) -> core.Parameters:
        return core.Parameters(**self.model_dump(exclude={"rtol", "marking"}), relative=bool(self.rtol))

    @property
    def last_eps(self) -> float:
        """tol, rounded down to ε₀/2ᵏ."""
        eps = self.eps0
        while eps > self.tol:
            eps /= 2
        return eps


def overridden(general: Mapping[str, Any], special: Mapping[str, Any]) -> dict[str, Any]:
    """general | special, where one kind of tolerance also overrides the other."""
    replaced = ("tol", "eps0") if special.get("rtol") is not None else ("rtol",) if "tol" in special else ()
    return {key: value for key, value in general.items() if key not in replaced} | dict(special)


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
        if "marking" in keys:
            keys["marking"] = located(keys["marking"], path.parent)
        return problem, check(Method, keys)
