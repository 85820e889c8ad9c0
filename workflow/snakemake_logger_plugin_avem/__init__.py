"""`snakemake --logger avem`: progress and errors on the screen, in place of a paragraph for each job.

Snakemake's log file stays whole. It imports this for any workflow, so nothing of AVEM is imported here.
"""

import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable

from snakemake_interface_logger_plugins.base import LogHandlerBase

RUN_COUNTERS: list[Callable[[], tuple[int, int]]] = []  # each gives a workflow's ended runs, and all that are due
BETWEEN_LINES = 10  # seconds, in a file; a line also needs a twentieth more of the runs or the jobs
# What a failed script has said better itself, and what is no news for a run's files.
_NOISE = (".snakemake/scripts/", "Exiting because a job execution failed", "claim_run were not present")


class LogHandler(LogHandlerBase):
    """A line that changes in a terminal, and a few lines in a file."""

    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    @property
    def writes_to_stream(self) -> bool:
        """If not, Snakemake shows its own log: in a dry run, and if an option asks for it."""
        asked = ("dryrun", "verbose", "printshellcmds", "debug_dag", "show_failed_logs", "quiet")
        return not any(getattr(self.common_settings, name) for name in asked)

    def __post_init__(self) -> None:
        self._start, self._jobs = time.monotonic(), (0, 0)  # done, and all
        self._has_started = self._is_drawn = False
        self._failures: set[str] = set()
        self._last_line = (self._start, [0, 0])  # its time, and its twentieths
        self._screen, self._ended = threading.RLock(), threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        if not self.writes_to_stream:
            return
        event, text = str(getattr(record, "event", "")), str(record.msg)
        if event == "workflow_started":
            self._has_started = True
            threading.Thread(target=self._tick, daemon=True).start()
        elif event == "run_info":
            self._jobs = (0, getattr(record, "stats", {}).get("total", 0))
        elif event == "progress":
            self._jobs = (getattr(record, "done", 0), getattr(record, "total", 0))
        elif event == "job_error":
            if (failure := self._failure(record)) not in self._failures:  # else it is another try
                self._say(failure)
            self._failures.add(failure)
        elif (
            not self._has_started  # as for --summary and --delete-all-output
            or (record.levelno >= logging.WARNING and not any(words in text for words in _NOISE))
            or text.startswith(("Nothing to be done", "Report created", *["Complete log"] * bool(self._failures)))
        ):
            self._say(self.format(record))

    def _failure(self, record: logging.LogRecord) -> str:
        """A job of the user's own is shown as usual. The reason is a scheduler's, such as for refusing the job."""
        job = vars(record)
        logs = [log for log in job["log"] if os.path.isfile(log) and os.path.getsize(log)]
        if not any("results/logs/" in log for log in job["log"]):
            return self.format(record)
        reason = (job["rule_msg"] or "").partition("For further error details")[0].partition("sbatch call:")[0]
        words = [f"avem: a job of the rule {job['rule_name']} has failed.", reason.strip()]
        return " ".join(filter(None, [*words, f"See {' and '.join(logs)}." * bool(logs)]))

    def close(self) -> None:
        self._ended.set()
        self._clear()
        super().close()

    def _say(self, text: str) -> None:
        with self._screen:
            self._clear()
            print(text, file=sys.stderr, flush=True)

    def _clear(self) -> None:
        with self._screen:
            if self._is_drawn:
                print("\r\033[K", end="", file=sys.stderr, flush=True)
            self._is_drawn = False

    def _tick(self) -> None:
        while not self._ended.wait(1):
            runs = [count() for count in RUN_COUNTERS]
            counts = {"runs": (sum(done for done, _ in runs), sum(due for _, due in runs)), "jobs": self._jobs}
            with self._screen:
                if self._jobs[1] and not self._ended.is_set():
                    self._show({name: pair for name, pair in counts.items() if pair[1]})

    def _show(self, counts: dict[str, tuple[int, int]]) -> None:
        now = time.monotonic()
        text = ", ".join(f"{done:,} of {total:,} {name}" for name, (done, total) in counts.items())
        text += " after {}:{:02}".format(*divmod(int(now - self._start), 60))
        twentieths = [20 * done // total for done, total in counts.values()]
        if sys.stderr.isatty():
            filled = sum(twentieths) // len(twentieths)
            line = f"avem: [{'#' * filled:.<20}] {text}"[: shutil.get_terminal_size().columns - 1]
            print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)
            self._is_drawn = True
        elif now >= self._last_line[0] + BETWEEN_LINES and twentieths != self._last_line[1]:
            self._last_line = now, twentieths
            self._say(f"avem: {text}")
