"""What a run leaves behind."""

import json
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avem_core.mesh.extension import extended
from avem_core.mesh.field import Field
from avem_core.mesh.search import Locator, evaluate_at
from avem_core.support.arrays import Floats, Ints, take
from avem_core.support.dense import times
from avem_core.support.errors import InputError, at
from avem_core.support.polynomials import interpolator, terms, values_at
from avem_core.support.public import Drawn

from ..support.digits import with_bar
from ..support.relative import is_relative
from . import storage
from .caps import CapLocator
from .history import COLUMNS, History, bar_column, place_columns, write_csv
from .profile import profile
from .stored_mesh import StoredMesh, straight
from .vtu import write_vtu

if TYPE_CHECKING:
    import pandas
    import xarray


class Result(Drawn):
    """Made by `solve` and `load`. `result[name]` gives any variable of run.nc as an array."""

    public = """status message notices history dataset case versions exact_norm quantities error_bars columns evaluate
        gradient plot save export"""

    def __init__(self, history: History, attributes: dict[str, Any], fields: Callable[[], storage.Variables]) -> None:
        self._history, self._attributes, self._get_fields = history, attributes, fields
        self.status: str = attributes["status"]
        self.message: str = attributes["message"]
        self.notices: list[str] = json.loads(attributes["notices"])
        self.case: dict[str, Any] = json.loads(attributes["case"])
        self.versions: dict[str, str] = json.loads(attributes["versions"])
        self.exact_norm: float = attributes["exact_norm"]

    def __repr__(self) -> str:
        error, relative = self["h1_error"][-1], is_relative(self.case)
        figures = f"{self['n_elements'][-1]} elements, {self['n_dofs'][-1]} unknowns, eta = {self['eta'][-1]:.4g}"
        figures += " (relative)" * relative + ("" if np.isnan(error) else f", relative H1 error = {error:.4g}")
        lines, bars = [f"{self.status}: {figures}"], self.error_bars
        for name, value in self.quantities.items():
            place = [self[column][-1] for column in place_columns(name, self.case)]
            lines.append(f"  {name} = {with_bar(value, bars[name])}" + (f" at {at(*place)}" if place else ""))
        return "\n".join([*lines, *(f"  {name} = {value:.8g}" for name, value in self.columns.items())])

    @property
    def quantities(self) -> dict[str, float]:
        """The problem's quantities, for the last solution."""
        return {name: float(self[name][-1]) for name in self.case["problem"].get("quantities", {})}

    @property
    def error_bars(self) -> dict[str, float]:
        """Their error bars. NaN if the run was interrupted, or made by a version that had none."""
        return {name: float(self[bar_column(name, self.case)][-1]) for name in self.quantities}

    @property
    def columns(self) -> dict[str, float]:
        """The user's own columns, likewise."""
        return {name: float(self[name][-1]) for name in self.case["columns"] or {}}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._history[name] if name in self._history else self._fields[name][1]

    def __contains__(self, name: str) -> bool:
        return name in self._history or name in self._fields

    def __getstate__(self) -> dict[str, Any]:
        """So that a process pool can return it."""
        return self.__dict__ | {"_fields": self._fields, "_get_fields": None}

    @cached_property
    def _fields(self) -> storage.Variables:
        return self._get_fields()

    @property
    def _variables(self) -> storage.Variables:
        return {name: (("row",), values) for name, values in self._history.items()} | self._fields

    @property
    def history(self) -> "pandas.DataFrame":
        """A row for each pass of DATA and each solve of GALERKIN."""
        import pandas

        return pandas.DataFrame(self._history)

    @property
    def dataset(self) -> "xarray.Dataset":
        """All that run.nc holds."""
        import xarray

        dataset = xarray.Dataset(self._variables, attrs=self._attributes)
        for name, meaning in COLUMNS.items():
            dataset[name].attrs["long_name"] = meaning
        return dataset

    def evaluate(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The solution's polynomial at points: Πu at order 1, else Iu. Outside the domain it is NaN."""
        return evaluate_at(self._field.value_in, self._locate, x, y)[0][()]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The projected gradient at points, with ∂x and ∂y along the first axis. Outside the domain it is NaN."""
        return evaluate_at(self._field.gradient_in, self._locate, x, y)

    def _values_in(self, element: Ints, points: Floats) -> Floats:
        """u at points whose elements are known."""
        return evaluate_at(self._field.value_in, self._locate, points[:, 0], points[:, 1], element)

    def _gradients_in(self, element: Ints, points: Floats) -> Floats:
        return evaluate_at(self._field.gradient_in, self._locate, points[:, 0], points[:, 1], element)

    def _diffusion_in(self, element: Ints, points: Floats) -> Floats:
        """A_xx, A_xy and A_yy at points whose elements are known."""
        if "lattice_A" not in self:
            return np.array([self[name][self["ancestor"][element]] for name in ("A_xx", "A_xy", "A_yy")])
        k = self.case["order"]
        A = _polynomials(self["element_A"], self["lattice_A"], k)
        polynomials = partial(extended, lambda elements, at: values_at(take(A, elements), k, at), k, self._mesh())
        return evaluate_at(polynomials, self._locate, points[:, 0], points[:, 1], element)

    @cached_property
    def _field(self) -> Field[StoredMesh]:
        k, gradient = self.case["order"], straight(self._fields, "element_gradient")
        if k == 1:
            return Field(self._mesh(), 1, np.column_stack([gradient, self["element_u"]]))
        gradient = _polynomials(gradient, straight(self._fields, "lattice_gradient"), k)[:, :, : terms(k - 1)]
        value = _polynomials(self["element_u"][:, None], self["lattice_u"][:, None], k)
        return Field(self._mesh(), k, np.hstack([gradient[:, 0], gradient[:, 1], value[:, 0]]))

    def _mesh(self, prefix: str = "") -> StoredMesh:
        return StoredMesh(self._fields, prefix)

    def _locate(self, points: Floats) -> Ints:
        return self._tree.locate(points)

    @cached_property
    def _tree(self) -> Locator:
        mesh = self._mesh()
        vertices = mesh.vertices(slice(None))
        if "caps" not in self._fields:
            return Locator(vertices, mesh.bends, mesh.bend)
        weight = self["cap_weight"] if "cap_weight" in self._fields else np.ones(len(self["caps"]))  # as for parabolas
        return CapLocator(vertices, self["caps"], self["cap_element"], weight)

    def save(self, folder: str | Path) -> None:
        """Write run.nc and history.csv."""
        storage.write(Path(folder, "run.nc"), self._variables, self._attributes)
        write_csv(self._history, Path(folder, "history.csv"))

    def export(self, path: str | Path, line: ArrayLike | None = None) -> None:
        """Write a .vtu file for ParaView, or a .csv file with u and its gradient along `line`, [x0, y0, x1, y1]."""
        if Path(path).suffix.lower() != (".vtu" if line is None else ".csv"):
            raise InputError(f"{path}: the name must end in .vtu, or in .csv if you give a line (--line X0 Y0 X1 Y1).")
        if line is None:
            write_vtu(self, Path(path))
        else:
            write_csv(profile(self, line), Path(path))


def _polynomials(means: Floats, at_lattice: Floats, k: int) -> Floats:
    """Of degree k, from their values. Their rises over the means keep the digits on tiny elements."""
    polynomials = times(at_lattice - means[:, :, None], interpolator(k))
    polynomials[:, :, 0] += means
    return polynomials


def load(path: str | Path) -> Result:
    """Open a run.nc, or the folder that holds one."""
    history, attributes, fields = storage.read(Path(path, "run.nc") if Path(path).is_dir() else Path(path), True)
    return Result(history, attributes, lambda: fields)


def load_history(path: Path) -> Result:
    """A result without its meshes, which are most of the file."""
    history, attributes, _ = storage.read(path, False)
    return Result(history, attributes, dict)
