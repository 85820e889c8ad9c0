"""Let Ctrl-C end a run between two steps, where its state is whole."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from avem_core.support.errors import Stopped

_ASKED = threading.Event()


@contextmanager
def deferred() -> Iterator[None]:
    """The first Ctrl-C waits for `stop_if_asked`. The second is a KeyboardInterrupt."""

    def ask(*_: object) -> None:
        _ASKED.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.write(2, b"\navem: stopping after this step, to keep the results. Ctrl-C again gives them up.\n")

    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield
        return
    before = signal.signal(signal.SIGINT, ask)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        _ASKED.clear()


def stop_if_asked() -> None:
    if _ASKED.is_set():
        raise Stopped("interrupted", "Ctrl-C came before the tolerance was reached.")


@contextmanager
def as_stop() -> Iterator[None]:
    """For a user's function, which may never return: the second Ctrl-C ends it, and the results are still kept."""
    try:
        yield
    except KeyboardInterrupt:
        stop_if_asked()
        raise
