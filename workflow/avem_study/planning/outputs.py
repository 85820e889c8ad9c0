"""The files that a study gives."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from . import outcome

STAMP = ".content-{digest}"  # named after the study's content, which it holds
CHECKED = ".study.json"  # the same content, once all runs are in
TABLES = ("summary.html", "summary.csv", "history.csv", "history.nc", "summary.tex", "eoc.csv", "eoc.tex")
PAGE = ("index.html", "config.yaml")
# By the job that draws them.
FIGURES = {"convergence": ["convergence", "compensated"]} | {
    kind: [kind] for kind in ("constants", "heat_maps", "quantities")
}
Analyses = Mapping[str, tuple[Sequence[str], Sequence[str]]]  # the tables and figures of each


def files(tables: Sequence[str], figures: Sequence[str]) -> list[str]:
    return [
        *(f"{name}.{ending}" for name in tables for ending in ("html", "csv", "md")),
        *(f"figures/{name}.{ending}" for name in figures for ending in ("png", "pdf")),
    ]


def _drawn(kinds: Iterable[str]) -> list[str]:
    return files([], [name for kind in kinds for name in FIGURES[kind]])


def of_study(layout: dict[str, Any], analysis: str | None, analyses: Analyses) -> list[str]:
    """All but the page."""
    count = 0 if analysis == "paper" else 1 + (len(layout["axes"]) if layout["is_grid"] else 1)
    kinds = [
        *list(FIGURES)[: min(count, 3)],
        *(["quantities"] if "quantities" in layout else []),
    ]  # from 0, 1, 2 axes on
    return [*TABLES, *(files(*analyses[analysis]) if analysis else []), *_drawn(kinds)]


def possible(analyses: Analyses) -> list[str]:
    """The files of any study."""
    return [CHECKED, *TABLES, *PAGE, *_drawn(FIGURES), *(name for both in analyses.values() for name in files(*both))]


def content_of(study: Path) -> Any:
    return json.loads((study / CHECKED).read_bytes())


def runs_of(study: Path) -> dict[str, Path]:
    """The folder of each run of the study in this folder, less those that have failed."""
    folders = {run: study.parent / "runs" / run for run in content_of(study)["runs"]}
    return {run: folder for run, folder in folders.items() if outcome.read(folder)["status"] != "failed"}
