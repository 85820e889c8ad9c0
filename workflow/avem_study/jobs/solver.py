"""The solver's jobs: compile the kernels, check or make a mesh, and run a case."""

import json
from collections.abc import Callable
from pathlib import Path

from avem_core import InputError, __version__, toolkit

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


def run_avem(output: Path, case: str, mesh: str, solver: str, grid_files: str) -> None:
    run = output.parent
    if ended := outcome.unclaimed(run, solver):
        print(f"{run.name}: kept from an earlier job")
        return outcome.record(run, solver, **ended)
    outcome.clear(run)
    try:
        with toolkit.within(run.name):
            result = toolkit.run_case(json.loads(case), Path(mesh))
    except InputError as error:
        print(f"avem: error: {error}")
        return outcome.record(run, solver, "failed", str(error))
    finally:  # no outcome is due to a file that the run is not named after
        _check_unchanged(json.loads(grid_files), output)
    result.save(run)  # a run that stopped at a limit is a result too
    outcome.record(run, solver, result.status, result.message)
    print(f"{run.name}: {result}")


def _check_unchanged(grid_files: dict[str, str], output: Path) -> None:
    for file, name in grid_files.items():
        if not Path(file).exists() or name_of_file(Path(file), is_mesh=False) != name:
            outcome.clear(output.parent)
            output.unlink(missing_ok=True)
            raise InputError(f"{file}: {_CHANGED}")


def claim_run(output: Path) -> None:
    outcome.claim([output.parent])


JOBS: list[Callable[..., None]] = [compile_kernels, check_mesh, make_mesh, run_avem, claim_run]
