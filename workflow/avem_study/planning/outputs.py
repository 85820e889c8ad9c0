"""The files that a study gives."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import outcome

TABLES = ("summary.html", "summary.csv", "history.csv", "history.nc", "summary.tex", "eoc.csv", "eoc.tex")
STATISTICS = ("statistics.html", "statistics.csv", "statistics.md", "statistics.tex")
CARD = ".card.json"  # the study's entry in results/index.html
PAGE = ("index.html", "config.yaml", CARD)
COMMON_FIGURES = ("convergence", "compensated")
GENERAL_FIGURES = (*COMMON_FIGURES, "constants", "heat_maps", "quantities", "histograms", "scatter")
_OF_DATA = ["data_a", "data_c", "data_f", "data_f_paper_window"]
# The tables and figures of each, as rules/analyses.smk makes them.
ANALYSES = {
    "paper": (["comparison"], ["estimators", *_OF_DATA, "meshes", "meshes_peak", "meshes_corner", "solution"]),
    "slopes": (["slopes"], ["slopes"]),
    "conventions": (["counts"], ["counts"]),
    "vem_vs_fem": (["equal_error"], ["equal_error"]),
    "theory": (
        ["verdicts"],
        ["stabilization", "equivalence", "contraction", "iterations", "complexity", "optimality", "greedy"],
    ),
    "order": (["hanging_nodes"], ["orders", "order_meshes"]),
    "benchmarks": (["references"], ["references"]),
}
FIGURE_NAMES = {*GENERAL_FIGURES, *(name for _, figures in ANALYSES.values() for name in figures)}


def files(tables: Sequence[str], figures: Sequence[str]) -> list[str]:
    return [
        *(f"{name}.{ending}" for name in tables for ending in ("html", "csv", "md")),
        *(f"figures/{name}.{ending}" for name in figures for ending in ("png", "pdf")),
    ]


def general_figures(layout: dict[str, Any], analysis: str | None) -> list[str]:
    if analysis in ("paper", "slopes"):
        return []
    if "sampled" in layout:
        return ["histograms", "scatter", "convergence"]
    n_axes = len(layout["axes"]) if layout["is_grid"] else 1
    return [*COMMON_FIGURES, *["constants", "heat_maps"][:n_axes], *["quantities"] * ("quantities" in layout)]


def plan_file(study: Path, step: str) -> Path:
    """In which a job of the study in this folder gets its share of the plan."""
    return study / ".plan" / f"{step}.json"


def read_plan(file: Path | str) -> Any:
    return json.loads(Path(file).read_bytes())


def outcomes_of(study: Path) -> dict[str, outcome.Outcome]:
    return {run: outcome.read(study.parent / "runs" / run) for run in read_plan(plan_file(study, "tables"))["runs"]}


def runs_of(study: Path) -> dict[str, Path]:
    """The folder of each run of the study in this folder, less those that have failed."""
    return {run: study.parent / "runs" / run for run, ended in outcomes_of(study).items() if ended.status != "failed"}
