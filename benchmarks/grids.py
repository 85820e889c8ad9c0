"""What it costs to follow a grid of 300 × 300 cells, and to find its corners."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .report import Report, measure, median

CELLS, REPEATS = 300, 3
FIELDS = {
    "log-normal, ln A has the spread 1": lambda rng: rng.lognormal(0, 1, (CELLS, CELLS)),
    "two materials at random, of the contrast 100": lambda rng: rng.choice([1.0, 100.0], (CELLS, CELLS)),
}


def _problem(file: Path) -> dict[str, Any]:
    return {
        "mesh": {"domain": "square"},
        "grids": {"K": {"file": str(file), "bounds": [0, 1, 0, 1]}},
        "A": "K",
        "boundary": {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "default": {"neumann": 0}},
        "quantities": {"flow": {"flux": "right"}},
    }


def grids(report: Report) -> None:
    """rtol: 0.9 asks for the first mesh alone, so a longer run has a smaller share."""
    rows, shares = [], []
    with tempfile.TemporaryDirectory() as folder:
        for name, field in FIELDS.items():
            np.savetxt(file := Path(folder, "K.csv"), field(np.random.default_rng(0)), "%.4g", ",")
            run = median([measure("on_grid", problem=_problem(file), rtol=0.9) for _ in range(REPEATS)])
            added = run["seams"] + run["corners"]
            shares.append(added / (run["seconds"] - added))
            seconds = (f"{run[stage]:.2f}" for stage in ("seconds", "seams", "corners"))
            rows.append([name, f"{run['n_dofs']:,}", *seconds, f"{shares[-1]:.0%}"])
    header = ["", "unknowns", "seconds", "to follow", "for the corners", "these add"]
    report.table(f"A grid of {CELLS} × {CELLS} cells", header, rows)
    report.target("what following a grid and finding its corners add to a run", max(shares), at_most=0.2)
