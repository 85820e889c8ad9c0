"""Name a grid or a mesh file after its content, and that of every other file that it is read from."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from avem import InputError, toolkit


def name_of_file(path: Path, is_mesh: bool = True) -> str:
    try:
        files = _files_of(path, _versions([path])) if is_mesh else (path,)
        return f"file_{_digest_of(files, _versions(files))}"
    except OSError as error:
        mend = "Paths are relative to the file that names them."
        raise InputError(f"{os.path.relpath(error.filename)}: cannot read it ({error.strerror}). {mend}") from None


def _versions(paths: Iterable[Path]) -> tuple[tuple[int, int], ...]:
    return tuple((status.st_mtime_ns, status.st_size) for status in map(Path.stat, paths))


@cache
def _files_of(path: Path, _: object) -> tuple[Path, ...]:
    return tuple(toolkit.mesh_files(path))


@cache
def _digest_of(files: tuple[Path, ...], _: object) -> str:
    return str(toolkit.digest(files))
