"""The slopes that the paper reads off its estimators' figure, judged on a run with enough calls of DATA."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from avem.plots.convergence import plot_convergence
from avem.results.result import load_history

from ..planning.outputs import runs_of
from ..tables.files import write_table
from ..tables.measures import data_results, slope
from .paper import SLOPE_TOLERANCE, row, slopes_of_solves

LAST = 4  # calls of DATA in a fit
NOTES = [
    f"Slopes are least-squares fits against #T, and agree if within {SLOPE_TOLERANCE}. Those of η and the error use "
    f"the last decade of #T. Those of ζ use the ends of the last {LAST} calls of DATA, since ζ(A) and ζ(c) start below "
    "their thresholds."
]


def rows(history: pd.DataFrame) -> Iterator[dict[str, Any]]:
    yield from slopes_of_solves(history)
    data = data_results(history).tail(LAST)
    for datum, column in {"D": "zeta", "A": "zeta_A", "c": "zeta_c", "f": "zeta_f"}.items():
        ours = slope(data.n_elements, data[column])
        if datum in "DA":
            yield row(f"slope of ζ({datum})", -0.5, ours, abs(ours + 0.5) <= SLOPE_TOLERANCE)
        else:
            yield row(f"slope of ζ({datum})", "below −0.5", ours, ours < -0.5)


def analyse(study: Path) -> None:
    (result,) = (load_history(folder / "run.nc") for folder in runs_of(study).values())
    table = pd.DataFrame(rows(result.history), dtype=object)
    write_table(table, study / "slopes", f"The paper's slopes, on a run to tol = {result.case['tol']:g}", NOTES)
    plot_convergence(result, study / "figures" / "slopes")
