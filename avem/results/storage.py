"""run.nc: netCDF-4, through h5py alone: xarray takes longer than a paper-size solve, and h5netcdf half as long."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from avem_core.mesh.triangles import Triangles
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from ..inputs.text import read_bytes
from ..support.files import atomic
from ..support.messages import within
from .history import COLUMNS, History, bar_column, own_columns

FORMAT_VERSION = 3
_LATER_COLUMNS = {"l2_error": 2, "energy_error": 2, "effectivity": 3}  # with the format that brought each
# As older runs had them.
_LATER_KEYS = {
    "order": 1,
    "rtol": None,
    "budget": None,
    "marking": "doerfler",
    "stabilization": "interpolant",
    "loop": "two_step",
    "estimator": "residual",
    "columns": None,
    "reference": None,
}
Variables = dict[str, tuple[tuple[str, ...], NDArray[Any]]]

# Locks fail on some network file systems, and a file that appears whole needs none.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


class Arrays(Protocol):
    """The variables of run.nc by name, as a Result gives them."""

    def __getitem__(self, name: str) -> NDArray[Any]: ...


class Run(Arrays, Protocol):
    """What figures need of a Result."""

    status: str
    case: dict[str, Any]

    @property
    def quantities(self) -> dict[str, float]: ...

    def __contains__(self, name: str) -> bool: ...

    def evaluate(self, x: Floats, y: Floats) -> Floats: ...

    def gradient(self, x: Floats, y: Floats) -> Floats: ...

    def _values_in(self, element: Ints, points: Floats) -> Floats: ...

    def _mesh(self, prefix: str = "") -> Triangles: ...

    def _gradients_in(self, element: Ints, points: Floats) -> Floats: ...

    def _diffusion_in(self, element: Ints, points: Floats) -> Floats: ...


def write(path: Path, variables: Variables, attributes: dict[str, Any]) -> None:
    """netCDF-4 is HDF5 with a scale for each dimension, which is unlimited if it is empty."""
    import h5py

    def create(name: str, shape: tuple[int, ...], dtype: Any, **data: Any) -> Any:
        limits = None if all(shape) else tuple(n or None for n in shape)
        return file.create_dataset(name, shape, dtype, maxshape=limits, track_order=True, **data)

    with h5py.File(image := io.BytesIO(), "w", track_order=True) as file:  # on a full disk, HDF5 would crash
        file.attrs.update(attributes)
        sizes = {d: n for dims, values in variables.values() for d, n in zip(dims, values.shape, strict=True)}
        scales = {name: create(name, (n,), ">f4") for name, n in sizes.items()}
        for name, scale in scales.items():
            scale.make_scale(f"This is a netCDF dimension but not a netCDF variable.{sizes[name]:10}")
        for name, (dims, values) in variables.items():
            if values.dtype.kind in "UO":
                values = values.astype(h5py.string_dtype())
            variable = create(name, values.shape, values.dtype, data=values)
            for axis, dim in zip(variable.dims, dims, strict=True):
                axis.attach_scale(scales[dim])
            if name in COLUMNS:
                variable.attrs["long_name"] = COLUMNS[name]
    with atomic(path) as scratch:
        scratch.write_bytes(image.getbuffer())


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    with within(path):
        read_bytes(path, 1)
        try:
            with h5py.File(path, "r") as file:
                if _scalar(file.attrs["format_version"]) > FORMAT_VERSION:
                    raise InputError("a newer version of AVEM wrote it. Upgrade AVEM to open it.")
                if _is_study(file):
                    raise InputError("this is a study's history, with no mesh. Name a run.nc from results/runs/.")
                yield file
        except (OSError, KeyError, TypeError):
            raise InputError("this is not a whole run.nc file. Name one that `avem run` wrote.") from None


def _is_study(file: Any) -> bool:
    return "case" not in file.attrs and "run" in file and "eta" in file


def is_study_history(path: Path) -> bool:
    import h5py

    with suppress(OSError), h5py.File(path, "r") as file:
        return _is_study(file)
    return False


def _scalar(value: Any) -> Any:
    value = np.asarray(value).item()
    return value.decode() if isinstance(value, bytes) else value if isinstance(value, str | int | float) else ""


def _column(item: Any) -> NDArray[Any]:
    return item.asstr()[:].astype(str) if item.dtype == object else item[:]


def read(path: Path, with_fields: bool) -> tuple[History, dict[str, Any], Variables]:
    """The history, the attributes, and the meshes with what lives on them."""
    with _opened(path) as file:
        attributes = {name: _scalar(value) for name, value in file.attrs.items() if not name.startswith("_")}
        case, version = json.loads(attributes["case"]), attributes["format_version"]
        absent = [name for name, since in _LATER_COLUMNS.items() if version < since]
        if version < 3:
            absent += [bar_column(name, case) for name in case["problem"].get("quantities", {})]
        attributes["format_version"] = FORMAT_VERSION
        attributes["case"] = json.dumps(case | {key: value for key, value in _LATER_KEYS.items() if key not in case})
        history = {
            name: np.full(len(file["k"]), np.nan) if name in absent else _column(file[name])
            for name in (*COLUMNS, *own_columns(case))
        }
        fields: Variables = {}
        for name, item in file.items() if with_fields else []:
            if name not in history and not item.is_scale:
                fields[name] = tuple(axis[0].name[1:] for axis in item.dims), item[...]
        return history, attributes, fields
