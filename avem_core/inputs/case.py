"""The keys of a case and of a problem: the one source of their defaults, checks and JSON schema."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ..support.errors import InputError, shown, unknown, within
from .text import read_yaml, to_number

BUILT_IN = Path(__file__).parent.parent / "problem" / "built_in"
THETA_DATA = math.sqrt(0.75)
MAX_ELEMENTS = 5_000_000
LARGEST_MESH = 200_000_000  # the most that max_elements may be
SPELLINGS = {
    **{"γ": "gamma", "λ": "Lambda", "lambda": "Lambda", "θ": "theta", "ω": "omega", "θ_data": "theta_data"},
    **{"ε0": "eps0", "ε₀": "eps0", "ε_0": "eps0"},
}


def _whole_number(value: Any) -> int:
    number = to_number(value)
    if number != int(number):
        raise InputError(f"{shown(value)} is not a whole number.")
    return int(number)


Number = Annotated[float, BeforeValidator(to_number)]
Whole = Annotated[int, BeforeValidator(_whole_number)]
Diagonal = Literal["rising", "falling", "checker_rising", "checker_falling"]
Domain = Literal["square", "rectangle", "lshape", "slit"]
DIAGONALS = get_args(Diagonal)


def spell(keys: Mapping[Any, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """The same mapping with each key in its official spelling."""
    official = {name.lower(): name for name in known} | {k: v for k, v in SPELLINGS.items() if v in known}
    spelt: dict[str, Any] = {}
    for key, value in keys.items():
        name = official.get("_".join(str(key).lower().split()))
        if name is None:
            raise unknown("key", key, known)
        if name in spelt:
            raise InputError(f"{name} is given twice, once as {shown(key)}. Keep one of the two.")
        spelt[name] = value
    return spelt


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _spell(cls, keys: Any) -> Any:
        if isinstance(keys, Keys):
            return keys
        if not isinstance(keys, Mapping):
            raise InputError(f"expected a mapping with keys from {', '.join(cls.model_fields)}, not {shown(keys)}.")
        return spell(keys, cls.model_fields)


K = TypeVar("K", bound=Keys)


def check(model: type[K], keys: Any) -> K:
    """Validate, and report the first fault in plain words."""
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "value_error":
            message = str(fault["ctx"]["error"])
        elif fault["type"] == "missing":
            message = "this key is missing. Add it."
        else:
            message = f"{fault['msg'].replace('Input should', 'must')}, not {shown(fault['input'])}."
        with within(".".join(map(str, fault["loc"]))):
            raise InputError(message.replace("a valid dictionary", "a mapping")) from None


class Parameters(Keys):
    """The method's parameters. The defaults are the paper's."""

    gamma: Number = Field(1.0, gt=0, le=1e8, description="Weight of the stabilization")
    Lambda: Whole = Field(10, ge=0, le=1000, description="Largest global index; 0 gives conforming meshes")
    theta: Number = Field(0.5, gt=0, le=1, description="Dörfler's share of η²; 1 marks every element")
    omega: Number = Field(1.0, gt=0, le=1, description="DATA's tolerance as a share of GALERKIN's")
    theta_data: Number = Field(THETA_DATA, gt=0, le=1, description="Threshold of pseudo-greedy marking")
    eps0: Number = Field(1.0, gt=0, description="First tolerance; it is halved until it reaches tol")
    tol: Number = Field(0.125, gt=0, description="Target tolerance, absolute")
    max_elements: Whole = Field(MAX_ELEMENTS, ge=1, le=LARGEST_MESH, description="Largest mesh; 5e6 / order² if absent")
    solver: Literal["multigrid", "direct"] = Field("multigrid", description="Linear solver")
    order: Whole = Field(1, ge=1, le=6, description="Degree of the element's polynomials")

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        """An element has about order² / 2 unknowns. The key still counts as not given."""
        if "max_elements" not in self.model_fields_set:
            self.__dict__["max_elements"] = int(float(f"{MAX_ELEMENTS / self.order**2:.2g}"))
        return self

    @model_validator(mode="after")
    def _has_a_pass(self) -> Self:
        if self.eps0 <= self.tol / 2:
            if "eps0" not in self.model_fields_set:
                return self.model_copy(update={"eps0": self.tol})
            raise InputError(f"eps0 = {self.eps0:g} is at most tol/2, so nothing would be solved. Set eps0 >= tol.")
        return self


class MeshKeys(Keys):
    """The first mesh: a built-in domain, or a file."""

    domain: Domain | None = None
    h: Number = Field(0.125, gt=0, description="Side of the squares")
    diagonal: Diagonal = Field("rising", description="How the squares are cut")
    bounds: tuple[Number, Number, Number, Number] | None = Field(None, description="x0, x1, y0, y1 of a rectangle")
    file: Path | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.domain is None) == (self.file is None):
            raise InputError(f"give either `file` or `domain` ({', '.join(get_args(Domain))}).")
        if self.file and (extra := sorted(self.model_fields_set - {"file"})):
            raise InputError(f"`{extra[0]}` applies to built-in domains, not to a mesh file. Remove it.")
        if (self.domain == "rectangle") != (self.bounds is not None):
            raise InputError("`domain: rectangle` and `bounds: [x0, x1, y0, y1]` go together. Give both or neither.")
        if self.bounds and not (self.bounds[0] < self.bounds[1] and self.bounds[2] < self.bounds[3]):
            raise InputError("bounds are [x0, x1, y0, y1], with x0 < x1 and y0 < y1.")
        return self


class Robin(Keys):
    """A∇u·n + αu = g."""

    alpha: Any
    g: Any


class Condition(Keys):
    """One boundary condition. The value `exact` takes it from the exact solution."""

    dirichlet: Any = None
    neumann: Any = None
    robin: Robin | None = None

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if sum(value is not None for value in (self.dirichlet, self.neumann, self.robin)) != 1:
            raise InputError("give one of `dirichlet: g`, `neumann: g` and `robin: {alpha: a, g: g}`.")
        return self


class ProblemKeys(Keys):
    """−div(A∇u) + cu = f. A value is a number, an expression, or a mapping from regions to these."""

    mesh: Any
    define: dict[str, Any] = {}
    A: Any = 1
    c: Any = 0
    f: Any = None
    exact: Any = None
    gradient: Any = Field(None, description="∇u, needed only if `exact` is a Python callable")
    dirichlet: Any = None
    boundary: dict[str, Condition] = {}

    @model_validator(mode="after")
    def _has_no_blank(self) -> Self:
        for key in sorted(self.model_fields_set):
            if getattr(self, key) is None:
                raise InputError(f"{key}: this key has no value. Give one, or remove the key.")
        return self


def built_in_problems() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def problem_keys(problem: Any, folder: Path) -> dict[str, Any]:
    """A problem's keys, from a built-in name or a mapping, with a mesh file's path made absolute."""
    if isinstance(problem, str):
        if problem not in built_in_problems():
            raise unknown("problem", problem, built_in_problems())
        problem = read_yaml(BUILT_IN / f"{problem}.yaml")
    keys = check(ProblemKeys, problem).model_dump(exclude_unset=True)
    with within("mesh"):
        mesh = check(MeshKeys, keys["mesh"])
    keys["mesh"] = {"file": str((folder / mesh.file).absolute())} if mesh.file else mesh.model_dump(exclude_none=True)
    return keys


def read_case(path: Path) -> tuple[dict[str, Any], Parameters]:
    """The problem's keys and the parameters in a case file."""
    content = read_yaml(path)
    with within(path):
        if "problem" not in content and (misplaced := sorted(content.keys() & ProblemKeys.model_fields.keys())):
            raise InputError(f"`{misplaced[0]}` belongs to the problem. Indent the problem's keys under `problem:`.")
        keys = spell(content, {"problem": None, **Parameters.model_fields})
        with within("problem"):
            if keys.get("problem") is None:
                raise InputError(f"this key is missing. Give a mapping or one of: {', '.join(built_in_problems())}.")
            problem = problem_keys(keys.pop("problem"), path.parent)
        return problem, check(Parameters, keys)
