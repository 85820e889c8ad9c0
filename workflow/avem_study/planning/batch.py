"""A batch is the runs that one job computes, one after another in one process. A large run is a batch by itself.

Each batch has a folder in results/batches/. The call that plans it writes all that the job needs into a file there,
so a cluster job finds the same batch, whatever has finished in the meantime.
"""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from .resources import SHORT, expected_seconds, expected_size
from .runs import Run

RUNS = "runs.json"
JOURNAL = "under_way"  # a line with the run's place in the batch, the count of ended runs and the try; then its rows
DONE = "done"
LEAST_SECONDS = 5  # of expected work that is worth starting another process for
MOST_SECONDS = 60


@dataclass(frozen=True)
class Batch:
    runs: list[Run]
    solver: str  # its digest
    tries: int  # on a cluster, where each has more memory; else 0

    def is_past_last_try(self, number: int) -> bool:
        """On a cluster the last of several retries computes nothing, and makes each run that is left a row."""
        return 0 < self.tries < number

    @property
    def meshes(self) -> dict[str, dict[str, Any]]:
        """The keys of its first meshes, by their names."""
        return {run.mesh: run.mesh_keys for run in self.runs}

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def read(cls, folder: Path) -> Self:
        content = json.loads((folder / RUNS).read_bytes())
        return cls(**content | {"runs": list(map(Run.from_json, content["runs"]))})


def _shared(run: Run) -> tuple[str, str]:
    """What a job keeps from one run to the next."""
    return run.mesh, run.reference.name if run.reference else ""


def split(runs: list[Run], cores: int) -> list[list[Run]]:
    """Into batches. Runs that can start with the first kernels do not wait for the others."""
    small = [run for run in runs if expected_size(run) <= SHORT]
    batches = [[run] for run in runs if expected_size(run) > SHORT]
    for needs_more in (False, True):
        alike = sorted((run for run in small if run.needs_more_kernels == needs_more), key=_shared)
        seconds = sum(map(expected_seconds, alike))
        in_whole_rounds = cores * math.ceil(seconds / MOST_SECONDS / cores)
        count = min(len(alike), math.ceil(seconds / LEAST_SECONDS), in_whole_rounds)
        batches += [alike[k::count] for k in range(count)]  # dealt out, since neighbours cost about the same
    return batches
