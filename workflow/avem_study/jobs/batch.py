"""The job that computes a batch of runs, and the one that carries on after a run has taken its process with it."""

import gc
import json
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from avem import InputError, load, toolkit

from ..planning import outcome
from ..planning.batch import JOURNAL, Batch
from ..planning.mesh_files import name_of_file
from ..planning.outcome import Outcome
from ..planning.runs import Run, name_of_mesh
from .failure import show_failure

_CHANGED = "it has changed since this call of snakemake began. Call snakemake again."
_LESS_MEMORY = "If memory ran out, lower max_elements."


class Try:
    """One of Snakemake's tries at a batch. They count from 1."""

    def __init__(self, folder: Path, number: int) -> None:
        self.batch, self.name, self.number = Batch.read(folder), folder.name, number
        self._journal, self._runs = folder / JOURNAL, folder.parent.parent / "runs"

    def crashed_at(self, run: Run) -> int | None:
        """The try at which the run last crashed, 0 if it has ended well or by its data, or None before its turn."""
        ended = outcome.read(self._runs / run.name)
        return ended.crashed_at if ended.batch == self.name else None

    def due(self) -> list[Run]:
        """Those that crashed at an earlier try come last, in case they take the whole job with them."""
        crashes = [(self.crashed_at(run), run) for run in self.batch.runs]
        return [run for at, run in crashes if at is None] + [run for at, run in crashes if at and at < self.number]

    def compute(self, run: Run, ended: int) -> None:
        try:
            with toolkit.out_of_space():
                self._compute(run, ended)
        except InputError:  # such as a full disk: the job stops, and the run is not to blame
            self._journal.unlink(missing_ok=True)
            raise

    def _compute(self, run: Run, ended: int) -> None:
        with self._journal.open("w") as journal:
            print(self.batch.runs.index(run), ended, file=journal, flush=True)
            try:
                result = toolkit.solve_on(_mesh(json.dumps(run.mesh_keys)), run.case, journal, self._reference(run))
            except InputError as error:
                result, message = None, str(error)
        if result is None:
            self.fail_run_under_way(message)
        else:  # a run that stopped at a limit is a result too
            self._check_unchanged(run)
            result.save(folder := self._runs / run.name)
            sizes = outcome.sizes_of(folder)
            self._record(run, Outcome(result.status, result.message, result.notices, result.versions, sizes=sizes))
            print(f"{run.name}: {result}", flush=True)
            self._journal.unlink()

    def _reference(self, run: Run) -> Any:
        """An earlier batch has computed it."""
        if not run.reference:
            return None
        ended = outcome.valid(folder := self._runs / run.reference.name, self.batch.solver)
        if not ended or ended.status == "failed":
            cause = ended.message if ended else "its files are gone. Call snakemake again."
            raise InputError(f"{outcome.NO_REFERENCE}: {run.reference.name}: {cause}")
        return _loaded(folder)

    def fail_run_under_way(self, message: str, crashed_at: int = 0) -> bool:
        """It keeps its history so far. False if no run was under way."""
        head, *rows = (self._journal.read_text().splitlines(True) if self._journal.exists() else []) or [""]
        if not head.endswith("\n"):
            return False
        run = self.batch.runs[int(head.split()[0])]
        if self.crashed_at(run) != 0:  # else it had just ended
            self._check_unchanged(run)
            self.fail(run, message, rows, crashed_at)
        self._journal.unlink()
        return True

    def fail(self, run: Run, message: str, rows: list[str], crashed_at: int) -> None:
        """Only a whole new result replaces a finished one. That stays in use if this solver has made it."""
        folder = self._runs / run.name
        if (earlier := outcome.valid(folder, self.batch.solver)) and earlier.status != "failed":
            notice = f"It was to be computed again, and failed. The earlier result is kept. The failure: {message}"
            self._record(run, replace(earlier, notices=[*earlier.notices, notice]))
        else:
            toolkit.write_journal_as_csv(rows, toolkit.own_columns(run.case), outcome.history_so_far(folder))
            self._record(run, Outcome("failed", message, crashed_at=crashed_at))
        print(f"{run.name}: failed: {message}", flush=True)

    def _record(self, run: Run, ended: Outcome) -> None:
        outcome.record(self._runs / run.name, replace(ended, solver=self.batch.solver, batch=self.name))

    def _check_unchanged(self, run: Run) -> None:
        """No outcome is due to a file that the run is not named after."""
        if file := _changed_file(run):
            self._journal.unlink()
            raise InputError(f"{file}: {_CHANGED}")


def _changed_file(run: Run) -> str | None:
    meshes = {run.mesh_keys["file"]: run.mesh} if "file" in run.mesh_keys else {}
    for source, name in (meshes | run.watched).items():
        with suppress(InputError):
            if source in meshes:
                now = name_of_mesh(run.mesh_keys)
            elif toolkit.names_a_file(source):
                now = toolkit.function_digest(source)
            else:
                now = name_of_file(Path(source), is_mesh=False)
            if now == name:
                continue
        return str(source)
    return None


@lru_cache(maxsize=1)  # a batch is sorted by mesh
def _mesh(keys: str) -> Any:
    return toolkit.first_mesh(json.loads(keys))


_loaded = lru_cache(maxsize=1)(load)  # and by reference


def run_avem(done: Path, number: str) -> None:
    """On a cluster a crash fails the job, once the other runs have ended, so that it is tried with more memory."""
    this = Try(done.parent, int(number))
    killed = f"its job was killed, perhaps for lack of time or memory. {_LESS_MEMORY}"
    this.fail_run_under_way(killed, crashed_at=max(1, this.number - 1))
    runs, tries, due = this.batch.runs, this.batch.tries, this.due()
    for ended, run in enumerate(due, len(runs) - len(due)):
        if not this.batch.is_past_last_try(this.number):
            this.compute(run, ended)
            gc.collect()  # or a run's arrays would wait for the collector
            gc.freeze()
        elif this.crashed_at(run) is None:
            this.fail(run, "its job was killed at every try, before this run's turn.", [], this.number)
    if this.number < tries and (crashed := [run.name for run in runs if this.crashed_at(run)]):
        raise InputError(f"{crashed[0]} has crashed. The next try has more memory and time.")
    done.touch()


def rescue_batch(done: Path, number: str, log: str, code: str) -> int:
    """The run under way becomes a row, and a new process goes on with the others."""
    this, status = Try(done.parent, int(number)), int(code)
    while status and status - 128 not in (signal.SIGINT, signal.SIGTERM):
        lines = [] if status > 128 else Path(log).read_text("utf-8", "replace").strip().splitlines()
        cause = lines[-1].removeprefix("avem: error: ") if lines else _LESS_MEMORY
        if not this.fail_run_under_way(f"its process ended with code {status}; see {log}. {cause}", this.number):
            break
        with open(log, "a") as file:
            command = [sys.executable, "-P", "-m", __package__, "batch.run_avem", str(done), number]
            status = subprocess.call(command, stdout=file, stderr=file)
        status = 128 - status if status < 0 else status  # as a shell reports a signal
    return show_failure(Path(log), str(status)) if status else 0
