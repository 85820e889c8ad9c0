"""The paper's counts beside ours, over choices that the paper leaves open."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from avem import load, solve
from avem.plots.canvas import figure
from avem.plots.style import labelled

from ..planning.outputs import runs_of
from ..tables.files import read_study, write_table
from .published import COUNTS, PARAMETERS, POLYGON_NOTE, counts, departures
from .true_maximum import with_true_maximum

NOTE = (
    "AVEM takes the maxima in ζ(A) and ζ(c) over seven inner points of an element. The columns with the true maximum "
    "take them over 45 points that include its corners and sides. The range is that of the columns before them."
)


def analyse(study: Path) -> None:
    summary = read_study(study)[0]
    columns, with_maximum = {}, {}
    notes: dict[str, None] = {}
    for label, run in zip(summary.diagonal if summary.diagonal.is_unique else summary.run, summary.run, strict=True):
        result = load(runs_of(study)[run])
        columns[label] = counts(result)
        notes |= dict.fromkeys(departures(result))
        if result.status == "done" and result.case["tol"] and not result.case["rtol"]:
            keys = {key: result.case[key] for key in (*PARAMETERS, "max_elements") if key != "h"}
            other = solve(result.case["problem"], loop=with_true_maximum, progress=False, **keys)
            with_maximum[label] = counts(other) | {"last pass K": len(other["k"]) - 1}
    ours, paper = pd.DataFrame(columns), pd.Series(COUNTS)
    is_within = (ours.min(axis=1) <= paper) & (paper <= ours.max(axis=1))
    table = pd.concat([paper.rename("paper"), ours], axis=1).assign(paper_within_range=np.where(is_within, "yes", "no"))
    true = pd.DataFrame(with_maximum, ours.index)
    table = table.join(true.add_suffix(", true maximum"))
    title = "The paper's counts over the first mesh's diagonals"
    write_table(table.rename_axis("quantity").reset_index(), study / "counts", title, [*notes, NOTE, POLYGON_NOTE])

    drawn = [name for name in COUNTS if name.endswith(("nodes", "elements", "polygons"))]
    with figure(study / "figures" / "counts", 2.7, is_list=True) as canvas:
        axes = canvas.subplots()
        axes.axvline(0, color="k", linewidth=0.8, label="paper")
        for k, label in enumerate(ours):
            rows = np.arange(len(drawn)) + 0.6 * ((k + 0.5) / ours.shape[1] - 0.5)
            style: dict[str, Any] = {"marker": "osD^"[k % 4], "color": f"C{k}", "markersize": 4.5, "linestyle": ""}
            axes.plot(100 * (ours[label][drawn] / paper[drawn] - 1), rows, label=label, **style)
            if label in true:
                axes.plot(100 * (true[label][drawn] / paper[drawn] - 1), rows, mfc="white", **style)
        axes.plot([], "o", color="0.2", mfc="white", label="with the true maximum")
        axes.set_yticks(range(len(drawn)), [name.replace(": ", ":\n") for name in drawn])
        axes.set(xlabel="difference from the paper's count (%)", ylim=(len(drawn) - 0.5, -0.5))
        axes.grid(True)
        canvas.key(labelled([axes]))
