"""`avem init`: start a folder for studies. The rules stay in the installed package."""

import shutil
from pathlib import Path

from avem_core.support.errors import InputError

from .support.files import atomic

_PACKAGE = Path(__file__).parent
TEMPLATE = _PACKAGE / "template" if (_PACKAGE / "template").is_dir() else _PACKAGE.parent  # a wheel, or a checkout
_COPIED = ["Snakefile", "config", "profiles", "workflow/profiles"]
PARTS = {"workflow/template/README.md": "README.md"} | {part: part for part in _COPIED}  # each with its target


def template_files() -> dict[Path, Path]:
    """The files of PARTS, each by its path in a checkout."""
    found = [path for part in PARTS for path in [TEMPLATE / part, *sorted((TEMPLATE / part).rglob("*"))]]
    return {path.relative_to(TEMPLATE): path for path in found if path.is_file() and "__pycache__" not in path.parts}


def init(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the files written and those that were there already. Nothing is overwritten."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder.")
    written, kept = [], []
    for name, source in template_files().items():
        target = folder / PARTS.get(name.as_posix(), name)
        if target.exists() or target.is_symlink():
            kept.append(target)
        else:
            with atomic(target) as scratch:
                shutil.copyfile(source, scratch)
            written.append(target)
    return written, kept
