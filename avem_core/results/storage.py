"""run.nc: netCDF-4, written without xarray, whose import takes longer than a paper-size solve."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..inputs.text import read_bytes
from ..support.arrays import Floats, Ints
from ..support.errors import InputError, within
from ..support.files import atomic
from .history import COLUMNS, History

FORMAT_VERSION = 2
# As older runs had them.
_LATER_KEYS = {
    "order": 1,
    "rtol": None,
    "marking": "doerfler",
    "stabilization": "interpolant",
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

    def _values_in(self, element: Ints, points: Floats) -> Floats: ...


def write(path: Path, variables: Variables, attributes: dict[str, Any]) -> None:
    import h5netcdf
    import h5py

    with atomic(path) as scratch, h5netcdf.File(scratch, "w") as file:
        file.attrs.update(attributes)
        file.dimensions = {d: n for dims, values in variables.values() for d, n in zip(dims, values.shape, strict=True)}
        for name, (dims, values) in variables.items():
            if values.dtype.kind in "UO":
                values = values.astype(h5py.string_dtype())
            variable = file.create_variable(name, dims, values.dtype, data=values if values.size else None)
            if name in COLUMNS:
                variable.attrs["long_name"] = COLUMNS[name]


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
        case, history = json.loads(attributes["case"]), {}
        if attributes["format_version"] == 1:
            attributes["format_version"] = 2
            history = {name: np.full(len(file["k"]), np.nan) for name in ("l2_error", "energy_error")}
        attributes["case"] = json.dumps(case | {key: value for key, value in _LATER_KEYS.items() if key not in case})
        names = [*COLUMNS, *case["problem"].get("quantities", {})]
        history = {name: history[name] if name in history else _column(file[name]) for name in names}
        fields: Variables = {}
        for name, item in file.items() if with_fields else []:
            if name not in history and not item.is_scale:
                fields[name] = tuple(axis[0].name[1:] for axis in item.dims), item[...]
        return history, attributes, fields
