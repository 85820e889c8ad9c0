"""The job of an analysis."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..figures.general import draw_note
from ..planning.outputs import outcomes_of
from ..tables.files import write_table
from .log import logged


@contextmanager
def analysing(snakemake: Any) -> Iterator[Path]:
    """Give the study's folder. If the analysis needs a run that has failed, its tables and figures say so."""
    folder = Path(snakemake.input.summary).parent
    with logged(snakemake):
        try:
            yield folder
        except Exception:
            if all(ended.status != "failed" for ended in outcomes_of(folder).values()):
                raise
            traceback.print_exc()
            note = f"Not made, since runs have failed. See summary.csv and {snakemake.log[0]}."
            for path in map(Path, snakemake.output):
                if path.suffix == ".png":
                    draw_note(path.with_suffix(""), note)
                elif path.suffix == ".csv":
                    write_table(pd.DataFrame({"note": [note]}), path.with_suffix(""), path.stem)
