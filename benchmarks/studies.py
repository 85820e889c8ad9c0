"""Studies, beside those of an earlier release."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import avem_study

from .release import RELEASE, checkout
from .report import ROOT, Report


class Project:
    """A folder from the `avem init` of the code in this checkout."""

    def __init__(self, code: Path, folder: Path) -> None:
        self.folder = folder
        self.environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (code, code / "workflow")))}
        folder.mkdir()
        subprocess.run([sys.executable, "-m", "compileall", "-q", code / "avem", code / "avem_core", code / "workflow"])
        self.seconds_of("avem", "init", ".")

    def seconds_of(self, *words: str) -> float:
        start, command = time.perf_counter(), [sys.executable, "-m", *words]
        finished = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        if finished.returncode:
            raise SystemExit(finished.stderr)
        return time.perf_counter() - start


@contextmanager
def _ours_and_the_releases() -> Iterator[list[Project]]:
    with tempfile.TemporaryDirectory() as name:
        yield [Project(ROOT, Path(name, "ours")), Project(checkout(), Path(name, "theirs"))]


def shipped_studies(report: Report) -> None:
    """What `make results` does once it has installed, with the compilation."""
    with _ours_and_the_releases() as projects:
        for project in projects:
            project.environment["NUMBA_CACHE_DIR"] = str(project.folder / "kernels")
        ours, theirs = (project.seconds_of("snakemake", "--cores", "2") for project in projects)
    report.table("All shipped studies, s", ["this version", RELEASE], [[f"{ours:.0f}", f"{theirs:.0f}"]])
    report.target("time of all shipped studies over the release's", ours / theirs, at_most=1)


def _config(gammas: int, thetas: int) -> dict[str, object]:
    study = {"gamma": list(range(1, gammas + 1)), "theta": [0.5 + k / 1000 for k in range(thetas)]}
    return {"studies": {"grid": {"problem": "paper"} | study}}


def with_3000_runs(project: Project) -> None:
    """One run is computed, and the others are links to its files. That costs the tables and figures the same."""
    (config := project.folder / "config/config.yaml").write_text(json.dumps(_config(1, 1)))
    project.seconds_of("snakemake", "--cores", "2")
    (first,) = (runs := project.folder / "results/runs").iterdir()
    for name in set(avem_study.runs(_config(100, 30), "grid").run) - {first.name}:
        shutil.copytree(first, runs / name, copy_function=os.link)
    config.write_text(json.dumps(_config(101, 30)))


def large_study(report: Report) -> None:
    seconds = []
    with _ours_and_the_releases() as projects:
        for project in projects:
            with_3000_runs(project)
            adding = project.seconds_of("snakemake", "--cores", "2")
            assert len(list(project.folder.glob("results/runs/*"))) == 3030
            seconds.append([adding, project.seconds_of("avem", "pack", "results/grid", "--out", "grid.zip")])
    rows = list(zip(["adding 30 runs", "packing it"], *seconds, strict=True))
    report.table(
        "A study of 3,000 runs, s", ["", "this version", RELEASE], [[a, f"{b:.1f}", f"{c:.1f}"] for a, b, c in rows]
    )
    for name, ours, theirs in rows:
        report.target(f"a study of 3,000 runs: time for {name} over the release's", ours / theirs, at_most=0.333)
