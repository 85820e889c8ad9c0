"""The keys of a problem: the one source of their checks and JSON schema."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from avem_core.support.errors import InputError

from ..support.messages import shown, unknown, within
from .expression import Scope
from .graph import Graph
from .grids.keys import GridKeys
from .keys import ANY_CASE, Keys, Number, Point, Size, check, spell
from .mesh_keys import MeshKeys
from .text import is_yaml, read_yaml

BUILT_IN = Path(__file__).parent.parent / "problems" / "built_in"
_SOURCES = {"domain", "file", "shapes", "points", "triangles"}  # of a mesh
Named = Callable[[str], dict[str, Any]]


class Robin(Keys):
    """A∇u·n + αu = g."""

    alpha: Any
    g: Any


class Periodic(Keys):
    """u here = sign × u there + jump, and what leaves one side enters the other."""

    partner: str = Field(alias="with")
    jump: Any = 0
    sign: Number = 1

    @model_validator(mode="after")
    def _has_a_sign(self) -> Self:
        if abs(self.sign) != 1:
            raise InputError(f"sign: must be 1 or -1, not {self.sign:g}.")
        return self


def _with_partner(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("name the other side, as in `periodic: left`.")
    return {"with": value} if isinstance(value, str | int) else value


class Condition(Keys):
    """One boundary condition. The value `exact` takes it from the exact solution."""

    dirichlet: Any = None
    neumann: Any = None
    robin: Robin | None = None
    periodic: Annotated[Periodic | None, BeforeValidator(_with_partner, json_schema_input_type=Periodic | str)] = None
    floating: Any = Field(default=None, description="u is one unknown number, and this is the whole flux")
    contact: Any = Field(default=None, description="The flux across an inner line is this times the jump of u")

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise InputError(
                "give one of `dirichlet: g`, `neumann: g`, `robin: {alpha: a, g: g}`, `periodic: NAME`, "
                "`floating: FLUX` and `contact: h`."
            )
        return self


class QuantityKeys(Keys):
    """A number to compute from each solution."""

    value: Point | None = Field(None, description="u at a point")
    flux: str | None = Field(None, description="∫ A∇u·n over a boundary, with the outward normal")
    integral: str | None = Field(None, description="∫ u over a region, or all")
    mean: str | None = Field(None, description="The mean of u over a region or a boundary")
    energy: str | None = Field(None, description="∫ A∇u·∇u + c u² over a region, or all")
    min: str | None = Field(None, description="The least u on a boundary, in a region, or in all")
    max: str | None = Field(None, description="The largest u on a boundary, in a region, or in all")
    formula: str | None = Field(None, description="An expression of other quantities and of constants")
    rtol: Size | None = Field(None, description="Refine until the error bar is at most this share of the value")
    atol: Size | None = Field(None, description="Refine until the error bar is at most this")

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if len(self.what) != 1:
            raise InputError(
                "give one of `value: [x, y]`, `flux: NAME`, `integral: NAME`, `mean: NAME`, `energy: NAME`, "
                "`min: NAME`, `max: NAME`, `formula: TEXT`."
            )
        for key in (key for key in ("rtol", "atol") if key in self.model_fields_set and getattr(self, key) is None):
            raise InputError(f"{key}: this key has no value. Give one, or remove the key.")
        if self.rtol and self.rtol >= 1:
            raise InputError(f"rtol: must be less than 1, not {self.rtol:g}. For six digits, write 1e-6.")
        return self

    @property
    def what(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude={"rtol", "atol"})

    @property
    def places(self) -> list[str]:
        """The name in it that may be a boundary's."""
        return [name for name in (self.flux, self.mean, self.min, self.max) if name]


class ProblemKeys(Keys):
    """−div(A∇u) + cu = f. A value is a number, an expression, or a mapping from regions to these."""

    base: str | None = Field(None, description="A problem or a case file to start from")
    mesh: Any = Field(description="The first mesh: a built-in domain, shapes, a file or arrays")
    define: dict[str, Any] = Field({}, description="Constants and expressions, by name")
    A: Any = Field(1, description="The diffusion: a scalar, or a symmetric matrix")
    c: Any = Field(0, description="The reaction")
    f: Any = Field(None, description="The source; 0 if absent, or derived from `exact`")
    exact: Any = Field(None, description="The solution, for true errors")
    gradient: Any = Field(None, description="∇u, needed only if `exact` is a Python callable")
    dirichlet: Any = Field(None, description="u on the sides that `boundary` does not name")
    boundary: dict[str, Condition] = Field({}, description="A condition for each named side or inner line")
    grids: dict[str, Any] = Field({}, description="Data from files, by name")  # checked later, like the mesh
    quantities: dict[str, Any] = Field({}, description="Numbers to report, each with an error bar")
    symmetry: Annotated[Literal["plane", "axial"], ANY_CASE] = Field(
        "plane", description="With axial, x is the radius and y the axis of a body of revolution"
    )
    level: Any = Field(None, description="The mean of u on each part that no condition and no c holds")

    @model_validator(mode="after")
    def _has_no_blank(self) -> Self:
        for key in sorted(self.model_fields_set):
            if getattr(self, key) is None:
                raise InputError(f"{key}: this key has no value. Give one, or remove the key.")
        return self


@cache
def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def is_built_in(keys: Mapping[str, Any]) -> bool:
    return repr(keys) in _built_in_keys()


@cache
def _built_in_keys() -> set[str]:
    return {repr(problem_keys(name, Path())) for name in built_in_names()}


def quantity_keys(keys: Mapping[str, Any]) -> dict[str, QuantityKeys]:
    """Those of a problem, checked as far as that needs no mesh."""
    scope, found = Scope(Graph(), keys.get("define", {}), keys.get("grids")), {}
    for name, given in keys.get("quantities", {}).items():
        with within(f"quantities.{name}"):
            found[name] = check(QuantityKeys, given, scope)
    return found


def periodic_pairs(conditions: Mapping[str, Condition]) -> list[tuple[str, str]]:
    pairs = [(name, given.periodic.partner) for name, given in conditions.items() if given.periodic]
    for name in (name for name, other in pairs if name == other):
        raise InputError(f"boundary.{name}: a side cannot be periodic with itself. Name the side across from it.")
    return pairs


def goal_rtols(keys: Mapping[str, Any]) -> list[float]:
    """For each of a problem's quantities that has a tolerance: its rtol, or 1 if it has only an atol."""
    return [given.rtol or 1 for given in quantity_keys(keys).values() if given.rtol or given.atol]


def without_goals(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The same problem, with no tolerance on a quantity."""
    if not goal_rtols(keys):
        return dict(keys)
    return {**keys, "quantities": {name: given.what for name, given in quantity_keys(keys).items()}}


def unused(keys: Mapping[str, Any]) -> list[str]:
    """The names under `define` that the problem does not depend on."""
    scope = Scope(Graph(), keys.get("define", {}), keys.get("grids"))
    used = scope.uses([value for key, value in keys.items() if key != "define"])
    return [name for name in keys.get("define", {}) if name not in used]


def derived(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`define` and `boundary` merge by name, and so does a `mesh` that names no source. Other keys replace."""
    keys = {**base, **changes}
    for key in ("define", "boundary", *(["mesh"] if is_partial(changes.get("mesh")) else [])):
        if key in base and isinstance(changes.get(key), Mapping):
            keys[key] = base[key] | (
                spell(changes[key], MeshKeys.model_fields) if key == "mesh" else dict(changes[key])
            )
    check(ProblemKeys, keys)
    idle = unused(keys)
    for name in (name for name in idle if name in changes.get("define", {})):
        with within(f"define.{name}: nothing in the problem uses it"):
            raise unknown("constant", name, [other for other in keys["define"] if other not in idle])
    return keys | ({"define": {k: v for k, v in keys["define"].items() if k not in idle}} if idle else {})


def is_partial(mesh: Any) -> bool:
    return isinstance(mesh, Mapping) and _SOURCES.isdisjoint(str(key).lower() for key in mesh)


def on_its_base(problem: Any, folder: Path, named: Named | None = None, files: tuple[Path, ...] = ()) -> Any:
    """The keys with those of their `base`: one of the `named` problems, a built-in one, or that of a case file."""
    if not isinstance(problem, Mapping) or "base" not in (keys := spell(problem, ProblemKeys.model_fields)):
        return problem
    with within("base"):
        if not isinstance(name := keys.pop("base"), str):
            raise InputError(f"expected the name of a problem or of a case file, not {shown(name)}.")
        if not is_yaml(name):
            base = named(name) if named else problem_keys(name, folder)
        elif (file := folder / name).resolve() in files:
            raise InputError(f"{name} is its own base. Break the circle.")
        else:
            content = {str(key).lower(): value for key, value in read_yaml(file).items()}
            with within(f"{file}: problem"):
                inner = on_its_base(content.get("problem"), file.parent, None, (*files, file.resolve()))
                base = problem_keys(inner, file.parent)
    return derived(base, keys)


def problem_keys(problem: Any, folder: Path, named: Named | None = None) -> dict[str, Any]:
    """A problem's keys, from a built-in name or a mapping, with its files' paths made absolute and no `base` left."""
    if isinstance(problem, str):
        if (name := problem.strip().lower()) not in built_in_names():
            raise unknown("problem", problem, built_in_names())
        problem = read_yaml(BUILT_IN / f"{name}.yaml")
    problem = on_its_base(problem, folder, named)
    keys = check(ProblemKeys, problem).model_dump(exclude_unset=True, by_alias=True)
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
    used = scope.uses(
        [place.model_dump(exclude={"segment", "between"}) for group in groups for place in group.values()]
    )
    pairs = periodic_pairs(check(ProblemKeys, {"mesh": 0, "boundary": problem.get("boundary", {})}).boundary)
    return (
        mesh.plain()
        | ({"periodic": pairs} if pairs else {})
        | ({"define": {name: define[name] for name in sorted(used)}} if used else {})
    )


def source_of(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The problem's `mesh`, from what `mesh_keys` gives."""
    return {key: value for key, value in keys.items() if key not in ("define", "periodic")}
