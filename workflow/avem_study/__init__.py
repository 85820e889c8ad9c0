"""Studies with AVEM: what the rules of the workflow call. Only SNAKEFILE and `runs` are public."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

_PACKAGE = Path(__file__).parent
WORKFLOW = _PACKAGE / "workflow" if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parent  # a wheel, or a checkout
SNAKEFILE = str(WORKFLOW / "Snakefile")


def runs(config: Mapping[str, Any], study: str) -> "pandas.DataFrame":
    """A row for each of a study's runs, with its name as `run`, and its axes."""
    import pandas

    from .driver.planner import study_of

    found = study_of(config, study)
    rows = [[name, *(run.values[axis] for axis in found.axes)] for name, run in found.runs.items()]
    return pandas.DataFrame(rows, columns=["run", *found.axes])
