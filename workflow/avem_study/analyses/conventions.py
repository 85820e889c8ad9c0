"""The paper's counts beside ours, over choices that the paper leaves open."""

from pathlib import Path

import numpy as np
import pandas as pd

from avem import load
from avem.plots.style import figure

from ..planning.outputs import runs_of
from ..tables.files import read_study, write_table
from .published import COUNTS, POLYGON_NOTE, counts, departures


def analyse(study: Path) -> None:
    summary = read_study(study)[0]
    columns = {}
    notes: dict[str, None] = {}
    for label, run in zip(summary.diagonal if summary.diagonal.is_unique else summary.run, summary.run, strict=True):
        result = load(runs_of(study)[run])
        columns[label] = counts(result)
        notes |= dict.fromkeys(departures(result))
    ours, paper = pd.DataFrame(columns), pd.Series(COUNTS)
    is_within = (ours.min(axis=1) <= paper) & (paper <= ours.max(axis=1))
    table = pd.concat([paper.rename("paper"), ours], axis=1).assign(paper_within_range=np.where(is_within, "yes", "no"))
    title = "The paper's counts over the first mesh's diagonals"
    write_table(table.rename_axis("quantity").reset_index(), study / "counts", title, [*notes, POLYGON_NOTE])

    drawn = [name for name in COUNTS if name.endswith(("nodes", "elements", "polygons"))]
    with figure(study / "figures" / "counts", 3.2) as canvas:
        axes = canvas.subplots()
        axes.axvline(0, color="k", linewidth=0.8, label="paper")
        for k, label in enumerate(ours):
            rows = np.arange(len(drawn)) + 0.5 * ((k + 0.5) / ours.shape[1] - 0.5)
            axes.plot(100 * (ours[label][drawn] / paper[drawn] - 1), rows, "osD^"[k % 4], markersize=5, label=label)
        axes.set_yticks(range(len(drawn)), drawn)
        axes.set(xlabel="difference from the paper's count (%)", ylim=(len(drawn) - 0.5, -0.5))
        axes.grid(True)
        canvas.legend(loc="outside lower center", ncols=5)
