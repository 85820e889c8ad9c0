"""Paths, and whole-or-nothing writing."""

import errno
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from avem_core.support.errors import InputError

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def absolute(path: str | Path) -> Path:
    """Without `..`, which after a linked folder leads to the parent of the link's target. Other links stay."""
    parts = Path(path).absolute().parts
    last = max((k for k, part in enumerate(parts) if part == ".."), default=0)
    return Path(os.path.realpath(Path(*parts[: last + 1])), *parts[last + 1 :])


def relative(path: str | Path, folder: str | Path = ".") -> str:
    """A path that leads to the same file from the folder."""
    return os.path.relpath(absolute(path), os.path.realpath(folder))


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    path = Path(path)
    scratch = path.parent / f".{secrets.token_hex(4)}.{path.name}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def check_writable(folder: Path) -> None:
    """Fail before a long run rather than after it. Leaves nothing behind."""
    try:
        existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise _unwritable(folder, error) from None


@contextmanager
def out_of_space() -> Iterator[None]:
    """For what is written bit by bit, such as a log."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        raise _unwritable(error.filename or "a scratch file or log", error) from None


def _unwritable(path: Path | str, error: OSError) -> InputError:
    reason = os.strerror(error.errno) if error.errno else error
    mend = (
        "Free some space, or choose another disk."
        if error.errno in _NO_SPACE
        else "Choose a folder that you can write to."
    )
    return InputError(f"{path}: cannot write it ({reason}). {mend}")
