"""The job that computes a batch of runs. A process of its own does the work, so that a crash costs only one run."""

import gc
import multiprocessing
import signal
import sys
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import avem
from avem import InputError
from avem.inputs.user_code import function_digest, names_a_file
from avem.results.history import own_columns, write_journal_as_csv
from avem.support.command import INTERRUPTED, as_command
from avem.support.files import out_of_space

from ..planning import outcome
from ..planning.batch import JOURNAL, Batch
from ..planning.mesh_files import name_of_file
from ..planning.outcome import Outcome
from ..planning.runs import Run, name_of_mesh
from ..tables.histories import keep_history
from .meshes import stored_mesh
from .opened import files_opened

_CHANGED = "it has changed since this call of snakemake began. Call snakemake again."
_LESS_MEMORY = "If memory ran out, lower max_elements."


class Try:
    """One of Snakemake's tries at a batch. They count from 1."""

    def __init__(self, folder: Path, meshes: Path, number: int) -> None:
        self.batch, self.name, self.number = Batch.read(folder), folder.name, number
        self._journal, self._runs, self._meshes = folder / JOURNAL, folder.parent.parent / "runs", meshes

    def supervise(self, log: Path) -> None:
        """On a cluster a crash fails the job, once the other runs have ended, so that it is tried with more memory."""
        self.take_over()
        while due := self._due():
            if self.batch.is_past_last_try(self.number):
                return self._give_up(due)
            worker = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(as_command(self.compute)))
            worker.start()
            worker.join()
            code = worker.exitcode or 0
            if code in (INTERRUPTED, -signal.SIGINT, -signal.SIGTERM):
                raise KeyboardInterrupt
            said = log.read_text("utf-8", "replace").strip().rpartition("\n")[2].removeprefix("avem: error: ")
            cause = _LESS_MEMORY if code < 0 else said if code else "A function of yours may have ended it."
            message = f"its process ended with code {code if code >= 0 else 128 - code}; see {log}. {cause}"
            if not self._fail_run_under_way(message, self.number) and (code or self._due() == due):
                sys.exit(code or 1)  # no run is to blame
        if self.number < self.batch.tries and (crashed := [run for run in self.batch.runs if self._crashed_at(run)]):
            raise InputError(f"{crashed[0].name} has crashed. The next try has more memory and time.")

    def take_over(self) -> None:
        """From a job that was killed. If that was this same try, the scheduler has only put it back into its queue."""
        if head := self._read_journal()[0]:
            if (earlier := head[2]) < self.number:
                message = f"its job was killed, perhaps for lack of time or memory. {_LESS_MEMORY}"
                self._fail_run_under_way(message, crashed_at=earlier)
            self._journal.unlink(missing_ok=True)

    def _give_up(self, due: list[Run]) -> None:
        if not any(map(self._crashed_at, due)):
            raise InputError("no try at this batch has got as far as its runs. The reason is above.")
        for run in (run for run in due if self._crashed_at(run) is None):
            self.fail(run, "its job was killed before this run's turn.", [], self.number)

    def _crashed_at(self, run: Run) -> int | None:
        """The try at which the run last crashed, 0 if it has ended well or by its data, or None before its turn."""
        ended = outcome.read(self._runs / run.name)
        return ended.crashed_at if ended.batch == self.name else None

    def _due(self) -> list[Run]:
        """Those that crashed at an earlier try come last, in case they take the whole job with them."""
        crashes = [(self._crashed_at(run), run) for run in self.batch.runs]
        return [run for at, run in crashes if at is None] + [run for at, run in crashes if at and at < self.number]

    def compute(self) -> None:
        """The runs that are due, in this process."""
        due = self._due()
        for ended, run in enumerate(due, len(self.batch.runs) - len(due)):
            try:
                with out_of_space():
                    self._compute(run, ended)
            except InputError:  # such as a full disk: the job stops, and the run is not to blame
                self._journal.unlink(missing_ok=True)
                raise
            gc.collect()  # or a run's arrays would wait for the collector
            gc.freeze()

    def _compute(self, run: Run, ended: int) -> None:
        from avem.jobs import solve_on  # the supervisor does without the solver

        files: dict[str, str] = {}
        with self._journal.open("w") as journal:
            print(self.batch.runs.index(run), ended, self.number, file=journal, flush=True)
            try:
                mesh, reference = _mesh(self._meshes / run.mesh), self._reference(run)
                with files_opened(run) as files:
                    result = solve_on(mesh, run.case, journal, reference)
            except InputError as error:
                result, message = None, str(error)
        if result is None:
            self._fail_run_under_way(message, files=files)
        else:  # a run that stopped at a limit is a result too
            self._check_unchanged(run)
            result.save(folder := self._runs / run.name)
            keep_history(result, folder)
            made = Outcome(result.status, result.message, result.notices, result.versions, files=files)
            self._record(run, replace(made, sizes=outcome.sizes_of(folder)))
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

    def _read_journal(self) -> tuple[list[int], list[str]]:
        """The numbers of its first line, if a run is under way, and that run's rows."""
        head, *rows = (self._journal.read_text().splitlines(True) if self._journal.exists() else []) or [""]
        return list(map(int, head.split())) if head.endswith("\n") else [], rows

    def _fail_run_under_way(self, message: str, crashed_at: int = 0, files: dict[str, str] | None = None) -> bool:
        """It keeps its history so far. False if no run was under way."""
        head, rows = self._read_journal()
        if not head:
            return False
        run = self.batch.runs[head[0]]
        if self._crashed_at(run) != 0:  # else it had just ended
            self._check_unchanged(run)
            self.fail(run, message, rows, crashed_at, files)
        self._journal.unlink()
        return True

    def fail(
        self, run: Run, message: str, rows: list[str], crashed_at: int, files: dict[str, str] | None = None
    ) -> None:
        """Only a whole new result replaces a finished one. That stays in use if this solver has made it."""
        folder = self._runs / run.name
        if (earlier := outcome.valid(folder, self.batch.solver)) and earlier.status != "failed":
            notice = f"It was to be computed again, and failed. The earlier result is kept. The failure: {message}"
            self._record(run, replace(earlier, notices=[*earlier.notices, notice]))
        else:
            write_journal_as_csv(rows, own_columns(run.case), outcome.history_so_far(folder))
            self._record(run, Outcome("failed", message, crashed_at=crashed_at, files=files or {}))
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
            elif names_a_file(source):
                now = function_digest(source)
            else:
                now = name_of_file(Path(source), is_mesh=False)
            if now == name:
                continue
        return str(source)
    return None


_mesh = lru_cache(maxsize=1)(stored_mesh)  # a batch is sorted by mesh
_loaded = lru_cache(maxsize=1)(lambda folder: avem.load(folder))  # and by reference
