"""How a run ended, as Snakemake sees it.

The only output that a run's job declares is its outcome. Snakemake deletes the declared outputs of a whole group when
one member fails, and retries any job that lacks one. So `run.nc` is not declared, and bad data is an outcome too.
"""

import json
from pathlib import Path

from avem_core import InputError
from avem_core.toolkit import atomic

OUTCOME = "outcome.json"
RESULTS = ("run.nc", "history.csv")
_SPARE = ".outcome-{solver}"  # outlasts the clean-up after a group, until a later job has claimed the run


def clear(run: Path) -> None:
    for path in [*_spares(run), *map(run.joinpath, RESULTS)]:
        path.unlink(missing_ok=True)


def record(run: Path, solver: str, status: str, message: str) -> None:
    for name in (_SPARE.format(solver=solver), OUTCOME):
        with atomic(run / name) as scratch:
            scratch.write_text(json.dumps({"status": status, "message": message}) + "\n")


def unclaimed(run: Path, solver: str) -> dict[str, str] | None:
    """The outcome of a run that this solver has ended, in a job that Snakemake then gave up."""
    spare = run / _SPARE.format(solver=solver)
    return json.loads(spare.read_bytes()) if spare.exists() and not _lacks_results(spare) else None


def claim(runs: list[Path]) -> None:
    """Take the runs as ended, so that their next job computes them again. Raise InputError if some failed."""
    for spare in [spare for run in runs for spare in _spares(run)]:
        spare.unlink(missing_ok=True)
    outcomes = [json.loads((run / OUTCOME).read_bytes()) for run in runs]
    if failures := [outcome["message"] for outcome in outcomes if outcome["status"] == "failed"]:
        count = f"{len(failures)} of {len(runs)} runs failed on their data. The others are kept."
        raise InputError("\n  ".join([count, *failures[:10]]))


def forget_if_deleted(run: Path) -> None:
    """Let Snakemake see that a user has deleted the results."""
    if (run / OUTCOME).exists() and _lacks_results(run / OUTCOME):
        (run / OUTCOME).unlink(missing_ok=True)


def _spares(run: Path) -> list[Path]:
    return list(run.glob(_SPARE.format(solver="*")))


def _lacks_results(outcome: Path) -> bool:
    is_whole = all(outcome.with_name(name).exists() for name in RESULTS)
    return not is_whole and json.loads(outcome.read_bytes())["status"] != "failed"
