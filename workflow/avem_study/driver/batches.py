"""The batches of one call of Snakemake: which runs are due, and which job computes each."""

import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..planning import outcome
from ..planning.batch import DONE, JOURNAL, Batch, split
from ..planning.runs import Run


class Batches:
    """Only runs that are due get a batch, so nothing that makes Snakemake rerun a job can cost a finished run.

    Snakemake reruns a job whose list of inputs changes. So a study still names the batches that ended long ago. Only
    the names of this call's end in `token`, and only they match the rule.
    """

    def __init__(self, results: Path, solver: str) -> None:
        self._results, self._solver = results, solver
        self.token = secrets.token_hex(3)
        self.cores, self.tries = 1, 0
        self.is_forced = self.retries_crashes = False
        self.due: dict[str, Batch] = {}
        self._of_run: dict[str, str] = {}
        self._ended: dict[str, int] = {}  # how many runs, by batch

    def add(self, runs: Iterable[Run], label: str) -> None:
        """The due runs that no other study has asked for get batches, named after `label`."""
        due = []
        for run in (run for run in runs if run.name not in self._of_run):
            if ended := self._final_outcome(run):
                self._of_run[run.name] = ended.batch
            else:
                due.append(run)
        if references := {run.reference.name: run.reference for run in due if run.reference}:
            self.add(references.values(), f"{label}.references")
            due = [run for run in due if run.name not in references]
        for members in split(due, self.cores):
            words = members[0].name if len(members) == 1 else f"{label}.{len(members)}runs"
            name = f"{words}.{len(self.due) + 1}-{self.token}"
            self.due[name] = Batch(members, self._solver, self.tries)
            self._of_run |= {run.name: name for run in members}

    def names(self, runs: Iterable[Run]) -> list[str]:
        """Of the batches that have computed these runs, or are to."""
        return sorted({self._of_run[run.name] for run in runs})

    def marks(self, runs: Iterable[Run]) -> list[str]:
        """As inputs of a rule. An earlier batch may have been killed, or deleted."""
        marks = {name: f"batches/{name}/{DONE}" for name in self.names(runs)}
        return [
            f"results/{mark}" for name, mark in marks.items() if name in self.due or (self._results / mark).exists()
        ]

    def _final_outcome(self, run: Run) -> outcome.Outcome | None:
        """None if the run is due. One that has failed for lack of its reference is due unless that stays failed."""
        ended = outcome.valid(self._results / "runs" / run.name, self._solver)
        if not ended or self.is_forced or (ended.crashed_at and self.retries_crashes):
            return None
        if run.reference and ended.message.startswith(outcome.NO_REFERENCE):
            cause = self._final_outcome(run.reference)
            return ended if cause and cause.status == "failed" else None
        return ended

    def progress(self) -> tuple[int, int]:
        """How many of this call's runs have ended, and how many it has."""
        sizes = {name: len(batch.runs) for name, batch in list(self.due.items())}
        for name in (name for name, size in sizes.items() if self._ended.get(name) != size):
            folder = self._results / "batches" / name
            if (folder / DONE).exists():
                self._ended[name] = sizes[name]
            else:
                with suppress(OSError, IndexError), (folder / JOURNAL).open() as journal:
                    self._ended[name] = int(journal.readline().split()[1])
        return sum(self._ended.values()), sum(sizes.values())
