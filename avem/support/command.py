"""The frame of a process: its settings, and how bad input ends it."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from avem_core.support.errors import InputError

from .files import out_of_space

DONE, DIFFERENT, BAD_INPUT, STOPPED_EARLY, INTERRUPTED = 0, 1, 2, 3, 130


def as_command(action: Callable[[], int | None]) -> int:
    """The exit code of `command`."""
    try:
        with command():
            return action() or DONE
    except SystemExit as stop:
        return int(stop.code or 0)


@contextmanager
def command() -> Iterator[None]:
    """For the whole job of a process. Bad input ends it with a message and an exit code."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # BLAS has next to no work here, and its idle threads spin
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may have no ±
    logging.basicConfig(format="avem: %(message)s")
    gc.set_threshold(200_000)  # searching the libraries' objects for cycles costs a tenth of a short run ...
    atexit.register(gc.freeze)  # ... and as much again on the way out
    try:
        with out_of_space():
            yield
    except InputError as error:
        print(f"avem: error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        print("avem: error: out of memory. Lower max_elements, or raise tol.", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        print("avem: interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)
