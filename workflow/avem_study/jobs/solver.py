"""The solver's jobs: compile the kernels, check or make a mesh, and run a case."""

import json
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from avem import InputError, __version__, toolkit

from ..planning import outcome
from ..planning.mesh_files import name_of_file
from ..planning.runs import name_of_mesh

_CHANGED = "it has changed since this call of snakemake began. Call snakemake again."


def compile_kernels(output: Path, everything: str = "") -> None:
    toolkit.compile_kernels(bool(everything))
    for other in output.parent.glob(f"*{output.suffix}"):  # so that going back to an earlier solver is noticed too
        other.unlink()
    with toolkit.atomic(output) as scratch:
        scratch.write_text(f"avem {__version__}\n")


def check_mesh(output: Path, *problems: str) -> None:
    """What the plan does for other problems before any job starts."""
    for place, keys, max_elements in map(json.loads, problems):
        with toolkit.within(place):
            toolkit.check_problem(keys, max_elements)
    output.touch()


def make_mesh(output: Path, source: str) -> None:
    keys = json.loads(source)
    print(toolkit.make_mesh(keys, output))
    if "file" in keys and name_of_mesh(keys) != output.stem:
        raise InputError(f"{keys['file']}: {_CHANGED}")


def run_avem(output: Path, case: str, mesh: str, solver: str, watched: str) -> None:
    run = output.parent
    if ended := outcome.unclaimed(run, solver):
        print(f"{run.name}: kept from an earlier job")
        return outcome.record(run, **ended)
    outcome.clear(run)
    try:
        result = toolkit.run_case(json.loads(case), Path(mesh))
    except InputError as error:
        print(f"avem: error: {run.name}: {error}")
        return outcome.record(run, solver, "failed", str(error))
    finally:
        _check_unchanged(watched, output)
    result.save(run)  # a run that stopped at a limit is a result too
    outcome.record(run, solver, result.status, result.message, result.notices)
    print(f"{run.name}: {result}")


def rescue_run(output: Path, solver: str, watched: str, code: str, log: str) -> None:
    """After a crash, such as for lack of memory. On a cluster the job fails, so that it is retried with more."""
    if outcome.LOCAL not in os.environ or int(code) - 128 in (signal.SIGINT, signal.SIGTERM):
        sys.exit(int(code))
    _check_unchanged(watched, output)
    lines = [] if int(code) > 128 else Path(log).read_text("utf-8", "replace").strip().splitlines()
    cause = lines[-1].removeprefix("avem: error: ") if lines else "If memory ran out, lower max_elements."
    outcome.clear(output.parent)
    outcome.record(
        output.parent, solver, "failed", f"its process ended with code {code}; see {log}. {cause}", again=True
    )


def _check_unchanged(watched: str, output: Path) -> None:
    """No outcome is due to a file that the run is not named after."""
    for source, name in json.loads(watched).items():
        with suppress(InputError):
            if name == (
                toolkit.function_digest(source)
                if toolkit.names_a_file(source)
                else name_of_file(Path(source), is_mesh=False)
            ):
                continue
        outcome.clear(output.parent)
        output.unlink(missing_ok=True)
        raise InputError(f"{source}: {_CHANGED}")


def claim_run(output: Path) -> None:
    outcome.claim([output.parent])
    if (ended := outcome.read(output.parent))["status"] == "failed":
        raise InputError(f"{output.parent.name}: {ended['message']}")


JOBS: list[Callable[..., None]] = [compile_kernels, check_mesh, make_mesh, run_avem, rescue_run, claim_run]
