"""Whole commands, as a user waits for them."""

import json
import os
import statistics
import tempfile
from pathlib import Path
from unittest.mock import patch

from avem.compiling import compile_kernels
from avem.scaffold import init

from .report import Report, measure, seconds_of


def start_up(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        times = [seconds_of("avem", "run", "config/examples/paper.yaml", "--out", folder) for _ in range(8)]
    report.target("seconds for `avem run` on the paper's case", statistics.median(times[1:]), at_most=2)


def _grid(folder: Path, gammas: int, thetas: int) -> list[str]:
    """Snakemake's arguments for a study of the paper's problem."""
    study = {"gamma": list(range(1, gammas + 1)), "theta": [0.4 + 0.2 * k / thetas for k in range(thetas)]}
    (folder / "grid.yaml").write_text(json.dumps({"studies": {"grid": {"problem": "paper"} | study}}))
    return ["--cores", "2", "--configfile", "grid.yaml"]


def workflow(report: Report) -> None:
    with tempfile.TemporaryDirectory() as name, patch.dict(os.environ, NUMBA_CACHE_DIR=f"{name}/kernels"):
        init(folder := Path(name))
        paper = seconds_of("snakemake", "--cores", "2", "paper", cwd=folder)
        rest = seconds_of("snakemake", "--cores", "2", cwd=folder)
        report.target("seconds for the target `paper`, with compilation", paper, at_most=60)
        report.target("seconds for all shipped studies, with compilation", paper + rest, at_most=160)
        dry = seconds_of("snakemake", "--dry-run", *_grid(folder, 50, 40), cwd=folder)
        report.target("seconds for a dry run of 2,000 runs", dry, at_most=15)


def many_runs(report: Report) -> None:
    """Half of the loop comes before the study and half after, so that a drift of the machine's speed meets both."""
    compile_kernels()
    with tempfile.TemporaryDirectory() as name:
        init(folder := Path(name))
        arguments = _grid(folder, 30, 20)
        axes = json.loads((folder / "grid.yaml").read_text())["studies"]["grid"]
        before = measure("plain_loop", gammas=axes["gamma"][::2], thetas=axes["theta"], folder=name)["seconds"]
        study = seconds_of("snakemake", *arguments, cwd=folder)
        loop = before + measure("plain_loop", gammas=axes["gamma"][1::2], thetas=axes["theta"], folder=name)["seconds"]
        few, many = (measure("batch", size=size, results=f"{name}/results")["megabytes"] for size in (20, 200))
    report.table(
        "600 runs of the paper's size",
        ["the study on two cores, s", "a loop on one, s", "peak MB of a batch of 20", "of 200"],
        [[f"{study:.0f}", f"{loop:.0f}", f"{few:.0f}", f"{many:.0f}"]],
    )
    report.target("time of a study of 600 runs over that of a plain loop", study / loop, at_most=0.7)
    report.target("memory of a batch of 200 runs over that of 20", many / few, at_most=1.1)
