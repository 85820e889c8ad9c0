"""Name a grid or a mesh file after its content, and that of every other file that it is read from."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from avem import InputError
from avem.support.files import relative
from avem_core.support.digest import digest


def name_of_file(path: Path, is_mesh: bool = True) -> str:
    try:
        files = files_of_mesh(path) if is_mesh else (path,)
        return f"file_{_digest_of(files, _versions(files))}"
    except OSError as error:
        mend = "Paths are relative to the file that names them."
        raise InputError(f"{relative(error.filename)}: cannot read it ({error.strerror}). {mend}") from None


def files_of_mesh(path: Path) -> tuple[Path, ...]:
    return _files_of(path, _versions([path]))


def state_of(file: str) -> str:
    """The name of any file's content, which is empty if there is none."""
    try:
        return name_of_file(Path(file), is_mesh=False) if Path(file).is_file() else ""
    except (InputError, OSError, ValueError):
        return ""


def _versions(paths: Iterable[Path]) -> tuple[tuple[int, int], ...]:
    return tuple((status.st_mtime_ns, status.st_size) for status in map(Path.stat, paths))


@cache
def _files_of(path: Path, _: object) -> tuple[Path, ...]:
    from avem.meshing.files.reader import mesh_files  # and with it the solver

    return tuple(mesh_files(path))


@cache
def _digest_of(files: tuple[Path, ...], _: object) -> str:
    return digest(files)
