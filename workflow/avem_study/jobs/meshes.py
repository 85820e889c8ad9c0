"""Hand a first mesh from the job that makes it to the batches. The files serve one call only."""

import pickle
from pathlib import Path
from typing import Any

from avem import InputError
from avem.support.files import atomic


def store_mesh(keys: dict[str, Any], file: Path) -> None:
    """If there can be no such mesh, the reason is stored, and fails only the runs that need it."""
    from avem.jobs import first_mesh  # a batch's supervisor does without the solver

    made: Any
    try:
        made = first_mesh(keys)
    except InputError as error:
        made = str(error)
    with atomic(file) as scratch:
        scratch.write_bytes(pickle.dumps(made, pickle.HIGHEST_PROTOCOL))


def stored_mesh(file: Path) -> Any:
    if isinstance(made := pickle.loads(file.read_bytes()), str):
        raise InputError(made)
    return made
