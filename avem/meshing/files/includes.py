"""Files that a mesh file includes."""

from collections.abc import Callable
from pathlib import Path

from avem_core.support.errors import InputError

from ...support.messages import within


def included(name: str, lines_of: Callable[..., list[str]], files: list[Path], outer: tuple[Path, ...]) -> list[str]:
    """Look beside the including file, the last of `outer`, then beside the first, then in the working folder."""
    name = name.strip().strip("\"'").replace("\\", "/")
    places = [folder / name for folder in (outer[-1].parent, outer[0].parent, Path())]
    path = next(filter(Path.exists, places), places[0])
    with within(name):
        if path.resolve() in map(Path.resolve, outer):
            raise InputError("it includes itself. Remove that line.")
        return lines_of(path, files, outer)
