"""How a run ended, as Snakemake sees it.

The only output that a run's job declares is its outcome. Snakemake deletes the declared outputs of a whole group when
one member fails, and retries any job that lacks one. So `run.nc` is not declared, and bad data is an outcome too.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from avem import InputError, toolkit
from avem.toolkit import atomic

OUTCOME = "outcome.json"
LOCAL = "AVEM_LOCAL_CALL"  # in the environment, if no retry would get more memory
RESULTS = ("run.nc", "history.csv")
_SPARE = ".outcome-{solver}"  # outlasts the clean-up after a group, until a later job has claimed the run


def clear(run: Path) -> None:
    for path in [*_spares(run), *map(run.joinpath, RESULTS)]:
        path.unlink(missing_ok=True)


def record(run: Path, solver: str, status: str, message: str, notices: Sequence[str] = (), again: bool = False) -> None:
    """`again` is for a failure that the data did not cause: the next call tries once more."""
    content = {"status": status, "message": message, "notices": notices, "again": again, "solver": solver}
    for name in (_SPARE.format(solver=solver), OUTCOME):
        with atomic(run / name) as scratch:
            scratch.write_text(json.dumps(content) + "\n")


def read(run: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((run / OUTCOME).read_bytes()))
    except FileNotFoundError:
        return {"status": "not finished"}


def unclaimed(run: Path, solver: str) -> dict[str, Any] | None:
    """The outcome of a run that this solver has ended, in a job that Snakemake then gave up."""
    spare = run / _SPARE.format(solver=solver)
    ended = json.loads(spare.read_bytes()) if spare.exists() and not _lacks_results(spare) else None
    return None if not ended or ended["again"] else ended


def claim(runs: list[Path]) -> None:
    """Take the runs as ended, so that their next job computes them again."""
    for spare in [spare for run in runs for spare in _spares(run)]:
        spare.unlink(missing_ok=True)


def forget_if_incomplete(run: Path) -> None:
    """Let Snakemake see that a user has deleted the results, or put those of an interrupted run in their place."""
    if (run / OUTCOME).exists() and _lacks_results(run / OUTCOME):
        (run / OUTCOME).unlink(missing_ok=True)


def forget_if_crashed(run: Path) -> None:
    if read(run).get("again"):
        (run / OUTCOME).unlink(missing_ok=True)


def _spares(run: Path) -> list[Path]:
    return list(run.glob(_SPARE.format(solver="*")))


def _lacks_results(outcome: Path) -> bool:
    if not all(outcome.with_name(name).exists() for name in RESULTS):
        return bool(json.loads(outcome.read_bytes())["status"] != "failed")
    stored = outcome.with_name("run.nc")
    try:  # only a file that has changed is worth opening
        return stored.stat().st_mtime > outcome.stat().st_mtime and toolkit.load_history(stored).status == "interrupted"
    except InputError:
        return True
