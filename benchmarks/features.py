"""Each feature through `solve`, `avem run` and a study, at a usual size and at ten times that."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from avem.scaffold import init

from .report import ROOT, Report, measure, median, seconds_of

SIZES = (10_000, 100_000)  # unknowns, at order 3
EXAMPLES = ROOT / "config/examples"
_PLATE = {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "default": {"neumann": 0}}
_HOLE = [{"rectangle": [0, 3, 0, 2]}, {"rectangle": [1, 1.5, 0.5, 1], "hole": True, "boundary": "hole"}]
_FILM = [{"rectangle": [0, 1, 0, 1]}, {"rectangle": [0, 1, 0.5, 0.50001], "region": "film"}]
CELL = {"base": str(EXAMPLES / "composite.yaml"), "quantities": {"conductivity": {"flux": "right"}}}


def _features(folder: Path) -> dict[str, dict[str, Any]]:
    np.savetxt(folder / "K.csv", np.random.default_rng(0).lognormal(0, 1, (20, 20)), "%.4g", ",")
    grid = {"grids": {"K": {"file": str(folder / "K.csv"), "bounds": [0, 1, 0, 1]}}, "A": "K", "boundary": _PLATE}
    return {
        "constant data": {"base": "lshape"},
        "variable data, true errors": {"base": "paper"},
        "Robin sides, bars": {"base": str(EXAMPLES / "t4.yaml")},
        "curves": {"base": str(EXAMPLES / "capacitor.yaml")},
        "revolution": {"mesh": {"domain": "square"}, "symmetry": "axial", "f": 1},
        "a mesh file": {"mesh": {"file": str(EXAMPLES / "two_materials.msh")}, "A": {"steel": 50, "foam": 1}, "f": 1},
        "a grid": {"mesh": {"domain": "square"}, **grid},
        "a narrow source": {"base": str(EXAMPLES / "well.yaml")},
        "periodic sides": CELL,
        "a contact": CELL | {"boundary": {"coat": {"contact": 20}}},
        "a conductor": {"mesh": {"shapes": _HOLE}, "boundary": {"hole": {"floating": 1}, "default": {"dirichlet": 0}}},
        "a thin layer": {"mesh": {"shapes": _FILM}, "A": {"film": 1e-4, "default": 1}, "f": 1},
    }


def features(report: Report) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        init(folder := Path(name))
        for feature, problem in _features(folder).items():
            case, row = {"problem": problem, "order": 3, "loop": "ahead"}, [feature]
            for size in SIZES:
                (folder / "case.yaml").write_text(json.dumps(case | {"budget": size}))
                run = measure("whole", **case, budget=size)
                command = seconds_of("avem", "run", "case.yaml", "--out", "results/one", cwd=folder)
                row += [f"{run['seconds']:.2f}", f"{command:.1f}"]
            (folder / "config/config.yaml").write_text(json.dumps({"studies": {"s": case | {"budget": SIZES}}}))
            rows.append([*row, f"{seconds_of('snakemake', '--cores', '2', cwd=folder):.1f}"])
    header = [f"{interface}, {size:,}" for size in SIZES for interface in ("solve", "avem run")]
    report.table("Seconds for each feature, by unknowns", ["", *header, "a study of both"], rows)


def periodic_cell(report: Report) -> None:
    case = {"problem": CELL, "order": 3, "loop": "ahead"}
    rounds = [[measure("whole", **case, budget=size) for size in (50_000, 500_000)] for _ in range(3)]
    small, large = runs = list(map(median, zip(*rounds, strict=True)))
    report.table(
        "A periodic cell", ["unknowns", "seconds"], [[f"{r['n_dofs']:,}", f"{r['seconds']:.2f}"] for r in runs]
    )
    growth = large["seconds"] / small["seconds"] * 10 * small["n_dofs"] / large["n_dofs"]
    report.target("a periodic cell: time for ten times the unknowns", growth, at_most=25)
