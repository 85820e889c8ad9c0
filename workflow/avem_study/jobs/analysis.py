"""The jobs that draw."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from avem.plots.look import styled

from ..figures.general import draw_note
from ..planning.outputs import outcomes_of, read_plan
from ..tables.files import write_table
from .log import logged


@contextmanager
def drawing(snakemake: Any) -> Iterator[dict[str, Any]]:
    """Give the job's share of the plan, and the study's look to the figures."""
    with logged(snakemake):
        share = read_plan(snakemake.input.plan)
        with styled(share["look"]["style"], share["look"]["width"]):
            yield share


@contextmanager
def analysing(snakemake: Any) -> Iterator[Path]:
    """Give the study's folder. If the analysis needs a run that has failed, its tables and figures say so."""
    folder = Path(snakemake.input.summary).parent
    with drawing(snakemake):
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
