"""`avem init`: copy the workflow into a folder."""

import shutil
from pathlib import Path

from .support.errors import InputError
from .support.files import atomic

PARTS = ("Snakefile", "environment.yml", "workflow", "config", "profiles")


def init(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the files written and those that were there already. Nothing is overwritten."""
    package = Path(__file__).parent
    template = package / "template" if (package / "template").is_dir() else package.parent  # a wheel, or a checkout
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder.")
    written, kept = [], []
    for part in PARTS:
        for source in [template / part, *sorted((template / part).rglob("*"))]:
            if source.is_file() and "__pycache__" not in source.parts:
                target = folder / source.relative_to(template)
                if target.exists() or target.is_symlink():
                    kept.append(target)
                else:
                    with atomic(target) as scratch:
                        shutil.copyfile(source, scratch)
                    written.append(target)
    return written, kept
