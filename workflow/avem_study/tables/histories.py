"""What the tables need of a run. A file beside its run.nc keeps that, since a run.nc is slow to open."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from avem.results.history import COLUMNS, own_columns
from avem.support.files import atomic

if TYPE_CHECKING:
    from avem import Result

_KEPT = ".history.json"


class Kept(NamedTuple):
    """The fields are those of a Result."""

    history: dict[str, Any]
    case: dict[str, Any]
    status: str
    message: str
    notices: list[str]
    versions: dict[str, str]
    exact_norm: float
    quantities: dict[str, float]
    columns: dict[str, float]


def history_of(run: Path) -> Kept:
    with suppress(OSError, ValueError, TypeError):
        version, history, *rest = json.loads((run / _KEPT).read_bytes())
        if version == _version(run):
            return Kept({name: np.array(values) for name, values in history.items()}, *rest)
    from avem.results.result import load_history  # and with it the solver

    return keep_history(load_history(run / "run.nc"), run)


def keep_history(result: "Result", run: Path) -> Kept:
    """The result must be that in the run's folder."""
    history = {name: result[name] for name in (*COLUMNS, *own_columns(result.case))}
    rest = [getattr(result, name) for name in Kept._fields[1:]]
    with atomic(run / _KEPT) as scratch:
        scratch.write_text(json.dumps([_version(run), history, *rest], default=lambda array: array.tolist()))
    return Kept(history, *rest)


def _version(run: Path) -> list[int]:
    status = (run / "run.nc").stat()
    return [status.st_size, status.st_mtime_ns]
