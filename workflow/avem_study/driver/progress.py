"""What a call shows while its jobs run, in place of Snakemake's log."""

import logging
import shutil
import sys
import threading
import time
from collections.abc import Callable

from avem import toolkit

BETWEEN_LINES = 10  # seconds, in a file; a line also needs a twentieth more of the runs or the jobs
_COMPILED = {
    "compile_kernels": (False, "the solver"),
    "compile_more_kernels": (True, "the higher orders, rtol and quantities"),
}
# Snakemake's words for a failed job that has its own line already.
_REPEATS = ("$AVEM_PYTHON", "Exiting because a job execution failed")


class Progress:
    """A line that changes in a terminal, and a few lines in a file. `count_runs` gives the ended runs, and all."""

    def __init__(self, count_runs: Callable[[], tuple[int, int]]) -> None:
        self._count_runs, self._start = count_runs, time.monotonic()
        self._jobs = (0, 0)  # done, and all
        self._has_failed = False
        self._is_terminal, self._is_drawn = sys.stderr.isatty(), False
        self._last_line = (self._start, [0, 0])  # its time, and its twentieths
        self._lock, self._ended = threading.RLock(), threading.Event()
        threading.Thread(target=self._tick, daemon=True).start()

    def lets_pass(self, record: logging.LogRecord) -> bool:
        """A filter for Snakemake's messages to the screen."""
        event, text = str(getattr(record, "event", "")), str(record.msg)
        rule, command = getattr(record, "rule_name", ""), getattr(record, "shellcmd", None) or ""
        if event == "run_info":
            self._jobs = (0, getattr(record, "stats", {}).get("total", 0))
        elif event == "progress":
            self._jobs = (getattr(record, "done", 0), getattr(record, "total", 0))
        elif event == "job_info" and rule in _COMPILED and not toolkit.is_compiled(_COMPILED[rule][0]):
            self.say(f"compiling {_COMPILED[rule][1]}. This can take a minute, and is needed only once.")
        self._has_failed |= event == "job_error"
        if event == "job_error" and "$AVEM_PYTHON" in command:
            self.say(f"a job of the rule {rule} has failed. See {' and '.join(getattr(record, 'log', []))}.")
            return False
        is_shown = record.levelno >= logging.WARNING and not any(words in text for words in _REPEATS)
        is_shown |= text.startswith("Nothing to be done") or (self._has_failed and text.startswith("Complete log"))
        if is_shown:
            self._clear()
        return is_shown

    def say(self, text: str) -> None:
        with self._lock:
            self._clear()
            print(f"avem: {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        with self._lock:
            self._ended.set()
            self._clear()

    def _clear(self) -> None:
        with self._lock:
            if self._is_drawn:
                print("\r\033[K", end="", file=sys.stderr, flush=True)
            self._is_drawn = False

    def _tick(self) -> None:
        while not self._ended.wait(1):
            counts = {"runs": self._count_runs(), "jobs": self._jobs}
            with self._lock:
                if self._jobs[1] and not self._ended.is_set():
                    self._show({name: pair for name, pair in counts.items() if pair[1]})

    def _show(self, counts: dict[str, tuple[int, int]]) -> None:
        now = time.monotonic()
        text = ", ".join(f"{done:,} of {total:,} {name}" for name, (done, total) in counts.items())
        text += " after {}:{:02}".format(*divmod(int(now - self._start), 60))
        twentieths = [20 * done // total for done, total in counts.values()]
        if self._is_terminal:
            filled = sum(twentieths) // len(twentieths)
            line = f"avem: [{'#' * filled:.<20}] {text}"[: shutil.get_terminal_size().columns - 1]
            print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)
            self._is_drawn = True
        elif now >= self._last_line[0] + BETWEEN_LINES and twentieths != self._last_line[1]:
            self._last_line = now, twentieths
            self.say(text)
