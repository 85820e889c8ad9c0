"""A job writes only to its log, unless it fails."""

import gc
import os
import shutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from avem.support.command import command

MOST_LINES = 30
gc.set_threshold(200_000)  # as `command` does, but before a script's other imports, which are much of a short job


@contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """For the whole work of a script."""
    os.environ["AVEM_THREADS"] = str(snakemake.threads)
    log, screen = Path(snakemake.log[0]), os.dup(2)
    with log.open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    try:
        with command():
            yield
    except BaseException as error:
        if not isinstance(error, SystemExit):
            traceback.print_exc()
        os.dup2(screen, 2)
        say(_failure_in(log))
        sys.exit(error.code if isinstance(error, SystemExit) else 1)


def say(text: str) -> None:
    """On the screen, in place of the line that shows the progress."""
    print("\r\033[K" * sys.stderr.isatty() + text, file=sys.stderr, flush=True)


def _failure_in(log: Path) -> str:
    """The job's own error if it gave one, or else the end of its log."""
    lines = log.read_text("utf-8", "replace").splitlines()[-MOST_LINES:]
    starts = [k for k, line in enumerate(lines) if line.startswith(("avem: error", "avem: interrupted", "Traceback"))]
    if not starts and shutil.disk_usage(log).free < 2**16:  # the job could not even say so
        return f"avem: error: {log}: cannot write it, since the disk is full. Free some space."
    return "\n".join(lines[max(starts, default=0) :])
