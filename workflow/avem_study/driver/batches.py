"""The batches of one call of Snakemake: which runs are due, and which job computes each."""

import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..planning import outcome
from ..planning.batch import DONE, JOURNAL, RUNS, Batch, split
from ..planning.runs import Run
from .steps import scratch_folder


class Batches:
    """Snakemake reruns a job whose list of inputs changes. So a study waits for the batch of each of its runs, also
    of those that ended long ago. Only the names of this call's batches end in `token`, and only they match the rule.
    """

    def __init__(self, results: Path, solver: str) -> None:
        self._results, self._solver = results, solver
        self.token = secrets.token_hex(3)
        self.is_real = False  # else jobs are only listed, and nothing is written into the results
        self.is_forced = False
        self.cores, self.tries = 1, 0
        self._batches: dict[str, Batch] = {}
        self._awaited: dict[str, str | None] = {}  # by run
        self.references: dict[str, list[str]] = {}  # the files that each batch waits for
        self._ended: dict[str, int] = {}  # by batch

    def files_to_await(self, runs: Iterable[Run], label: str) -> list[str]:
        """As inputs of a rule. The due runs that no other study has asked for get batches, named after `label`."""
        runs, due = list(runs), []
        for run in (run for run in runs if run.name not in self._awaited):
            if ended := self._final_outcome(run):  # its batch may have been killed, or deleted
                files = (f"batches/{ended.batch}/{name}" for name in (DONE, RUNS))
                self._awaited[run.name] = next((file for file in files if (self._results / file).exists()), None)
            else:
                due.append(run)
        if references := {run.reference.name: run.reference for run in due if run.reference}:
            self.files_to_await(references.values(), f"{label}.references")
            due = [run for run in due if run.name not in references]
        for members in split(due, self.cores):
            words = members[0].name if len(members) == 1 else f"{label}.{len(members)}runs"
            name = f"{words}.{len(self._batches) + 1}-{self.token}"
            self._batches[name] = Batch(members, self._solver, self.tries)
            self._batches[name].write(self.folder(name))
            self.references[name] = self._files(run.reference for run in members if run.reference)
            self._awaited |= {run.name: f"batches/{name}/{DONE}" for run in members}
        return self._files(runs)

    def _files(self, runs: Iterable[Run]) -> list[str]:
        return sorted({f"results/{file}" for run in runs if (file := self._awaited[run.name])})

    def _final_outcome(self, run: Run) -> outcome.Outcome | None:
        """None if the run is due. One that has failed for lack of its reference is due unless that stays failed."""
        ended = outcome.valid(self._results / "runs" / run.name, self._solver)
        if not ended or self.is_forced or (ended.crashed_at and self.is_real):
            return None
        if run.reference and ended.message.startswith(outcome.NO_REFERENCE):
            cause = self._final_outcome(run.reference)
            return ended if cause and cause.status == "failed" else None
        return ended

    def __getitem__(self, name: str) -> Batch:
        """A cluster job reads the batch that the call has written."""
        if name not in self._batches:
            self._batches[name] = Batch.read(self.folder(name))
        return self._batches[name]

    def folder(self, name: str) -> Path:
        return (self._results / "batches" if self.is_real else scratch_folder()) / name

    def progress(self) -> tuple[int, int]:
        """How many of this call's runs have ended, and how many it has."""
        sizes = {name: len(batch.runs) for name, batch in list(self._batches.items())}
        for name in (name for name, size in sizes.items() if self._ended.get(name) != size):
            if (self.folder(name) / DONE).exists():
                self._ended[name] = sizes[name]
            else:
                with suppress(OSError, IndexError), (self.folder(name) / JOURNAL).open() as journal:
                    self._ended[name] = int(journal.readline().split()[1])
        return sum(self._ended.values()), sum(sizes.values())
