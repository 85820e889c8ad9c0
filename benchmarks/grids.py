"""A rough grid of 300 × 300 cells as the coefficient, beside the release."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .release import RELEASE, checkout
from .report import ROOT, Report, measure

CELLS, RTOL = 300, 0.9  # which asks for little more than the first mesh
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
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, field in FIELDS.items():
            np.savetxt(file := Path(folder, "K.csv"), field(np.random.default_rng(0)), "%.4g", ",")
            runs = [measure("whole", code, problem=_problem(file), rtol=RTOL) for code in (ROOT, checkout())]
            rows.append([name, *(f"{run['seconds']:.1f} s, {run['n_dofs']:,} unknowns" for run in runs)])
            report.target(f"{name}: time over the release's", runs[0]["seconds"] / runs[1]["seconds"], at_most=1 / 3)
    report.table(f"A grid of {CELLS} × {CELLS} cells, at rtol = {RTOL}", ["", "this version", RELEASE], rows)
