"""How a run ended. Its folder says so in outcome.json, which is written last.

No job declares a run's files as outputs, since Snakemake deletes those of a job that fails.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from avem import InputError
from avem.support.files import atomic

from .mesh_files import state_of

OUTCOME = "outcome.json"
RESULTS = ("run.nc", "history.csv")
NO_REFERENCE = "its reference has failed"  # starts such a run's message


@dataclass(frozen=True)
class Outcome:
    status: str = "not finished"
    message: str = ""
    notices: Sequence[str] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    solver: str = ""  # its digest
    batch: str = ""  # the one that computed the run
    crashed_at: int = 0  # that batch's try, after a failure that the data did not cause
    sizes: Sequence[int] = ()  # of the results, in bytes
    files: Mapping[str, str] = field(default_factory=dict)  # that the user's functions opened, each with its state


def record(run: Path, outcome: Outcome) -> None:
    with atomic(run / OUTCOME) as scratch:
        scratch.write_text(json.dumps(asdict(outcome)) + "\n")


def read(run: Path) -> Outcome:
    """One that is missing, damaged or of another version counts as not finished."""
    try:
        return Outcome(**json.loads((run / OUTCOME).read_bytes()))
    except (OSError, ValueError, TypeError):
        return Outcome()


def valid(run: Path, solver: str) -> Outcome | None:
    """None also if a user has deleted or changed the results, or put those of an interrupted run in their place."""
    outcome = read(run)
    if outcome.solver != solver or changed_file(outcome):
        return None
    return outcome if outcome.status == "failed" or _has_results(run, outcome) else None


def changed_file(outcome: Outcome) -> str | None:
    return next((file for file, state in outcome.files.items() if state_of(file) != state), None)


def history_so_far(run: Path) -> Path:
    """Of a failed run, whose folder may keep an earlier result."""
    return run / ("failed_history.csv" if (run / "run.nc").exists() else "history.csv")


def sizes_of(run: Path) -> list[int]:
    return [(run / name).stat().st_size for name in RESULTS if (run / name).exists()]


def _has_results(run: Path, outcome: Outcome) -> bool:
    if sizes_of(run) != outcome.sizes:
        return False
    if (run / "run.nc").stat().st_mtime <= (run / OUTCOME).stat().st_mtime:  # only a changed file is worth opening
        return True
    from avem.results.result import load_history  # and with it the solver

    try:
        return bool(load_history(run / "run.nc").status != "interrupted")
    except InputError:
        return False
