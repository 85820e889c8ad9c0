"""The small jobs around the runs: compile the kernels, check a mesh, and claim a run's files."""

import json
from pathlib import Path

from avem import InputError, __version__, toolkit

from ..planning import outcome


def compile_kernels(output: Path, everything: str = "") -> None:
    toolkit.compile_kernels(bool(everything))
    for other in output.parent.glob(f"*{output.suffix}"):  # so that going back to an earlier solver is noticed too
        other.unlink()
    with toolkit.atomic(output) as scratch:
        scratch.write_text(f"avem {__version__}\n")


def check_mesh(output: Path, problems: str) -> None:
    """What the plan does for other problems before any job starts."""
    for place, keys, max_elements in json.loads(Path(problems).read_bytes()):
        with toolkit.within(place):
            toolkit.check_problem(keys, max_elements)
    output.touch()


def claim_run(output: Path) -> None:
    if (ended := outcome.read(output.parent)).status == "failed":
        raise InputError(f"{output.parent.name}: {ended.message}")
