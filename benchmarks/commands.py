"""Whole commands, as a user waits for them."""

import json
import os
import statistics
import tempfile
from pathlib import Path
from unittest.mock import patch

from avem.scaffold import init

from .report import Report, seconds_of


def start_up(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        times = [seconds_of("avem", "run", "config/examples/paper.yaml", "--out", folder) for _ in range(8)]
    report.target("seconds for `avem run` on the paper's case", statistics.median(times[1:]), at_most=2)


def workflow(report: Report) -> None:
    def grid(gammas: int, thetas: int) -> list[str]:
        study = {
            "problem": "paper",
            "gamma": list(range(1, gammas + 1)),
            "theta": [0.4 + 0.2 * k / thetas for k in range(thetas)],
        }
        (folder / "grid.yaml").write_text(json.dumps({"studies": {"grid": study}}))
        return ["--configfile", "grid.yaml"]

    with tempfile.TemporaryDirectory() as name, patch.dict(os.environ, NUMBA_CACHE_DIR=f"{name}/kernels"):
        init(folder := Path(name))
        paper = seconds_of("snakemake", "--cores", "2", "paper", cwd=folder)
        rest = seconds_of("snakemake", "--cores", "2", cwd=folder)
        report.target("seconds for the target `paper`, with compilation", paper, at_most=60)
        report.target("seconds for all shipped studies, with compilation", paper + rest, at_most=240)
        hundred = seconds_of("snakemake", "--cores", "2", *grid(10, 10), cwd=folder)
        report.target("seconds for a grid of 100 paper-size runs", hundred, at_most=120)
        dry = seconds_of("snakemake", "--cores", "2", "--dry-run", *grid(50, 40), cwd=folder)
        report.target("seconds for a dry run of 2,000 runs", dry, at_most=15)
