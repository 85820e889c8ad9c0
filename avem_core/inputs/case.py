"""The keys of a case and of a problem: the one source of their defaults, checks and JSON schema."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from ..support.errors import InputError, unknown, within
from .expression import Scope
from .graph import Graph
from .keys import Bounds, Keys, Number, Point, Whole, check, check_bounds, spell
from .mesh_keys import MeshKeys
from .text import read_yaml

BUILT_IN = Path(__file__).parent.parent / "problem" / "built_in"
THETA_DATA = math.sqrt(0.75)
MAX_ELEMENTS = 5_000_000
LARGEST_MESH = 200_000_000  # the most that max_elements may be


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
        check_bounds("bounds are", self.bounds)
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
    define: dict[str, Any] = Field({})
    A: Any = 1
    c: Any = 0
    f: Any = None
    exact: Any = None
    gradient: Any = Field(None, description="∇u, needed only if `exact` is a Python callable")
    dirichlet: Any = None
    boundary: dict[str, Condition] = Field({})
    grids: dict[str, Any] = Field({})  # checked once the constants are known, like the mesh
    quantities: dict[str, Any] = Field({})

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
