"""`avem init`: copy the parts of the workflow that a user may want to edit into a folder."""

import shutil
from pathlib import Path

from avem_core.support.errors import InputError

from .support.files import atomic

_WORKFLOW = [f"workflow/{part}" for part in ("Snakefile", "rules", "scripts", "report", "schemas", "profiles")]
_COPIED = ["Snakefile", "config", "profiles", *_WORKFLOW]
PARTS = {"workflow/template/README.md": "README.md"} | {part: part for part in _COPIED}  # each with its target


def init(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the files written and those that were there already. Nothing is overwritten."""
    package = Path(__file__).parent
    template = package / "template" if (package / "template").is_dir() else package.parent  # a wheel, or a checkout
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder.")
    written, kept = [], []
    for part, place in PARTS.items():
        for source in [template / part, *sorted((template / part).rglob("*"))]:
            if source.is_file() and "__pycache__" not in source.parts:
                target = folder / place / source.relative_to(template / part)
                if target.exists() or target.is_symlink():
                    kept.append(target)
                else:
                    with atomic(target) as scratch:
                        shutil.copyfile(source, scratch)
                    written.append(target)
    return written, kept
