"""The keys of a case and of a problem: the one source of their defaults, checks and JSON schema."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from ..support.errors import InputError, shown, unknown, within
from .expression import Scope
from .graph import Graph
from .text import read_yaml, to_number

BUILT_IN = Path(__file__).parent.parent / "problem" / "built_in"
THETA_DATA = math.sqrt(0.75)
MAX_ELEMENTS = 5_000_000
LARGEST_MESH = 200_000_000  # the most that max_elements may be
MOST_SHAPES = 1000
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


def check(model: type[K], keys: Any, scope: Scope | None = None) -> K:
    """Validate, and report the first fault in plain words."""
    try:
        return model.model_validate(keys, context=scope)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "value_error":
            message = str(fault["ctx"]["error"])
        elif fault["type"] == "missing":
            message = "this key is missing. Add it."
        elif fault["type"] in ("too_short", "too_long"):
            message = fault["msg"].replace("List should", "must").replace(" after validation", "") + "."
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
        follows["max_elements"] = int(float(f"{MAX_ELEMENTS / order**2:.2g}"))  # about order² / 2 unknowns each
        self.__dict__.update({key: value for key, value in follows.items() if key not in self.model_fields_set})
        return self

    @model_validator(mode="after")
    def _has_a_pass(self) -> Self:
        if self.eps0 <= self.tol / 2:
            if "eps0" not in self.model_fields_set:
                return self.model_copy(update={"eps0": self.tol})
            raise InputError(f"eps0 = {self.eps0:g} is at most tol/2, so nothing would be solved. Set eps0 >= tol.")
        return self


def overridden(general: Mapping[str, Any], special: Mapping[str, Any]) -> dict[str, Any]:
    """general | special, where one kind of tolerance also overrides the other."""
    replaced = ("tol", "eps0") if special.get("rtol") is not None else ("rtol",) if "tol" in special else ()
    return {key: value for key, value in general.items() if key not in replaced} | dict(special)


def _measure(value: Any, info: ValidationInfo) -> float:
    """A number, or an expression of constants. The context is the Scope that names them."""
    try:
        return to_number(value)
    except InputError:
        if not isinstance(value, str) or ("," in value and "(" not in value):
            raise
    scope = info.context or Scope(Graph(), {})
    number = scope.graph.constant(scope.parse(value))
    if number is None or not math.isfinite(number):
        raise InputError(f"{shown(value)} is not a finite constant. Use only numbers, and constants from `define`.")
    return float(number) + 0.0


def _numbers(count: int, meaning: str) -> BeforeValidator:
    def has_them(value: Any) -> Any:
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != count:
            raise InputError(f"expected {meaning}, not {shown(value)}.")
        return value

    return BeforeValidator(has_them)


_OR_TEXT: dict[str, Any] = {"type": ["number", "string"]}
Measure = Annotated[float, Field(gt=-1e30, lt=1e30), BeforeValidator(_measure), WithJsonSchema(_OR_TEXT)]
Size = Annotated[
    float, Field(gt=0, lt=1e30), BeforeValidator(_measure), WithJsonSchema(_OR_TEXT | {"exclusiveMinimum": 0})
]
Point = Annotated[tuple[Measure, Measure], _numbers(2, "a point [x, y]")]
Bounds = Annotated[tuple[Measure, Measure, Measure, Measure], _numbers(4, "[x0, x1, y0, y1]")]


def _check_bounds(key: str, bounds: Bounds | None) -> None:
    if bounds and not (bounds[0] < bounds[1] and bounds[2] < bounds[3]):
        raise InputError(f"{key} [x0, x1, y0, y1], with x0 < x1 and y0 < y1.")


class Shape(Keys):
    """A part of the domain, or a hole in it. It lies on top of the shapes before it."""

    rectangle: Bounds | None = None
    polygon: list[Point] | None = Field(None, min_length=3)
    circle: Annotated[tuple[Measure, Measure, Size], _numbers(3, "[x, y, radius]")] | None = None
    ellipse: Annotated[tuple[Measure, Measure, Size, Size], _numbers(4, "[x, y, semi-axis in x, in y]")] | None = None
    region: str | None = None
    hole: bool = False
    boundary: str | None = Field(None, description="A name for the part of its outline that bounds the domain")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(kind is not None for kind in (self.rectangle, self.polygon, self.circle, self.ellipse)) != 1:
            raise InputError("give one of `rectangle`, `polygon`, `circle` and `ellipse`.")
        if self.hole and self.region is not None:
            raise InputError("a hole is no region. Remove `region`, or name its edge with `boundary`.")
        _check_bounds("a rectangle is", self.rectangle)
        return self

    @property
    def corners(self) -> list[tuple[float, float]] | None:
        if self.rectangle:
            x0, x1, y0, y1 = self.rectangle
            return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
        return self.polygon

    @property
    def oval(self) -> tuple[float, ...]:
        return (*self.circle, self.circle[2]) if self.circle else self.ellipse or ()


class RegionPlace(Keys):
    """The elements at whose centroids a test holds."""

    where: str


class BoundaryPlace(Keys):
    """The sides on a segment, or those at whose midpoints a test holds."""

    segment: Annotated[tuple[Point, Point], _numbers(2, "[[x0, y0], [x1, y1]]")] | None = None
    where: str | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.segment is None) == (self.where is None):
            raise InputError("give either `segment: [[x0, y0], [x1, y1]]` or `where: TEST`.")
        if self.segment and self.segment[0] == self.segment[1]:
            raise InputError("the segment has no length. Give two different ends.")
        return self


class Places(Keys):
    boundaries: dict[str, BoundaryPlace] | None = None
    regions: dict[str, RegionPlace] | None = None


class MeshKeys(Places):
    """The first mesh: a built-in domain, shapes, or a file."""

    domain: Domain | None = None
    h: Size = Field(0.125, description="Side of the squares; with shapes it is optional, and the elements' size")
    diagonal: Diagonal = Field("rising", description="How the squares are cut")
    bounds: Bounds | None = Field(None, description="x0, x1, y0, y1 of a rectangle")
    file: Path | None = None
    shapes: list[Shape] | None = Field(None, min_length=1, max_length=MOST_SHAPES)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(kind is not None for kind in (self.domain, self.file, self.shapes)) != 1:
            raise InputError(f"give one of `shapes`, `file` and `domain` ({', '.join(get_args(Domain))}).")
        allowed = {"file", "boundaries", "regions", *(["shapes", "h"] if self.shapes else [])}
        if not self.domain and (extra := sorted(self.model_fields_set - allowed)):
            kind = "a mesh file" if self.file else "shapes"
            raise InputError(f"`{extra[0]}` applies to built-in domains, not to {kind}. Remove it.")
        if (self.domain == "rectangle") != (self.bounds is not None):
            raise InputError("`domain: rectangle` and `bounds: [x0, x1, y0, y1]` go together. Give both or neither.")
        _check_bounds("bounds are", self.bounds)
        return self

    def plain(self) -> dict[str, Any]:
        """The keys that apply, with each constant's value in its place."""
        keys = self.model_dump(exclude_none=True, exclude_unset=not self.domain)
        return keys | ({"file": str(self.file)} if self.file else {})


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


class GridKeys(Keys):
    """A raster that expressions can use by its name. It is constant on each cell."""

    file: Path
    bounds: Bounds | None = Field(None, description="x0, x1, y0, y1 of a CSV file, whose first row is on top")
    variable: str | None = Field(None, description="Which variable of a netCDF file, if it has several")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _check_bounds("bounds are", self.bounds)
        return self


class QuantityKeys(Keys):
    """A number to compute from each solution."""

    value: Point | None = Field(None, description="u at a point")
    flux: str | None = Field(None, description="∫ A∇u·n over a boundary, with the outward normal")
    integral: str | None = Field(None, description="∫ u over a region, or all")
    mean: str | None = Field(None, description="The mean of u over a region or a boundary")
    energy: str | None = Field(None, description="∫ A∇u·∇u + c u² over a region, or all")

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise InputError(
                "give one of `value: [x, y]`, `flux: NAME`, `integral: NAME`, `mean: NAME`, `energy: NAME`."
            )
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
    grids: dict[str, Any] = {}  # checked once the constants are known, like the mesh
    quantities: dict[str, Any] = {}

    @model_validator(mode="after")
    def _has_no_blank(self) -> Self:
        for key in sorted(self.model_fields_set):
            if getattr(self, key) is None:
                raise InputError(f"{key}: this key has no value. Give one, or remove the key.")
        return self


def built_in_problems() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def is_built_in(keys: Mapping[str, Any]) -> bool:
    return any(repr(keys) == repr(problem_keys(name, Path())) for name in built_in_problems())


def problem_keys(problem: Any, folder: Path) -> dict[str, Any]:
    """A problem's keys, from a built-in name or a mapping, with its files' paths made absolute."""
    if isinstance(problem, str):
        if problem not in built_in_problems():
            raise unknown("problem", problem, built_in_problems())
        problem = read_yaml(BUILT_IN / f"{problem}.yaml")
    keys = check(ProblemKeys, problem).model_dump(exclude_unset=True)
    scope = Scope(Graph(), keys.get("define", {}), keys.get("grids"))
    with within("mesh"):
        mesh = check(MeshKeys, keys["mesh"], scope)
    # What uses a constant stays as it was typed, so that it follows a later change of `define`.
    typed = {key: value for key, value in spell(keys["mesh"], MeshKeys.model_fields).items() if scope.uses(value)}
    keys["mesh"] = mesh.plain() | typed | ({"file": str((folder / mesh.file).absolute())} if mesh.file else {})
    for name, grid in keys.get("grids", {}).items():
        with within(f"grids.{name}"):
            file = str((folder / check(GridKeys, grid, scope).file).absolute())
        keys["grids"][name] = spell(grid, GridKeys.model_fields) | {"file": file}
    return keys


def mesh_keys(problem: Mapping[str, Any]) -> dict[str, Any]:
    """All that decides a problem's first mesh, but for files' contents. `define` holds what its `where` tests use."""
    define = problem.get("define", {})
    scope = Scope(Graph(), define, problem.get("grids"))
    with within("mesh"):
        mesh = check(MeshKeys, problem["mesh"], scope)
    groups = (mesh.boundaries or {}, mesh.regions or {})
    used = scope.uses([place.where for group in groups for place in group.values()])
    return mesh.plain() | ({"define": {name: define[name] for name in sorted(used)}} if used else {})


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
        if keys.get("rtol", 0) is None:
            raise InputError("rtol: this key has no value. Give one, or remove the key.")
        return problem, check(Parameters, keys)
