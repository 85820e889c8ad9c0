"""The files that a study gives."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import outcome

STAMP = ".content-{digest}"  # named after the study's content, which it holds
CHECKED = ".study.json"  # the same content, once all runs are in
TABLES = ("summary.html", "summary.csv", "history.csv", "history.nc", "summary.tex", "eoc.csv", "eoc.tex")
CARD = ".card.json"  # the study's entry in results/index.html
PAGE = ("index.html", "config.yaml", CARD)
_BY_AXES = {  # for no axis, one, and more
    "convergence": ["convergence", "compensated"],
    "constants": ["convergence", "compensated", "constants"],
    "heat_maps": ["convergence", "compensated", "constants", "heat_maps"],
}
# The general figures of each kind of study. One job draws them all, and a rule's outputs are fixed, so each kind has
# a rule.
FIGURES = {
    "page": [],
    **_BY_AXES,
    **{f"{kind}_and_quantities": [*names, "quantities"] for kind, names in _BY_AXES.items()},
    "sample": ["histograms", "scatter", "convergence"],
}
Analyses = Mapping[str, tuple[Sequence[str], Sequence[str]]]  # the tables and figures of each


def files(tables: Sequence[str], figures: Sequence[str]) -> list[str]:
    return [
        *(f"{name}.{ending}" for name in tables for ending in ("html", "csv", "md")),
        *(f"figures/{name}.{ending}" for name in figures for ending in ("png", "pdf")),
    ]


def kind_of(layout: dict[str, Any], analysis: str | None) -> str:
    if analysis == "paper" or "sampled" in layout:
        return "page" if analysis == "paper" else "sample"
    n_axes = len(layout["axes"]) if layout["is_grid"] else 1
    return list(_BY_AXES)[min(n_axes, 2)] + "_and_quantities" * ("quantities" in layout)


def drawn(kind: str) -> list[str]:
    """What the job of the page makes beside it."""
    statistics = [*files(["statistics"], []), "statistics.tex"] if kind == "sample" else []
    return statistics + files([], FIGURES[kind])


def of_study(layout: dict[str, Any], analysis: str | None, analyses: Analyses) -> list[str]:
    """All but the page."""
    return [*TABLES, *(files(*analyses[analysis]) if analysis else []), *drawn(kind_of(layout, analysis))]


def possible(analyses: Analyses) -> list[str]:
    """The files of any study."""
    groups = [*map(drawn, FIGURES), *(files(*both) for both in analyses.values())]
    return [CHECKED, *TABLES, *PAGE, *dict.fromkeys(name for names in groups for name in names)]


def figure_names(analyses: Analyses | Collection[str]) -> set[str]:
    """Those of any study. The analyses' figures are unknown if only their names are given."""
    of_analyses = [figures for _, figures in analyses.values()] if isinstance(analyses, Mapping) else []
    return {name.lower() for names in (*FIGURES.values(), *of_analyses) for name in names}


def remove_damaged(results: Path, studies: Iterable[str]) -> None:
    """Of the scratch files that jobs read. Snakemake then makes them again."""
    patterns = [f"{study}/{name}" for study in studies for name in (STAMP.format(digest="*"), CHECKED, CARD)]
    for file in (file for pattern in (*patterns, "greedy/rates.csv") for file in results.glob(pattern)):
        with suppress(OSError):
            if not _is_whole(file):
                file.unlink()


def _is_whole(file: Path) -> bool:
    try:
        return file.read_bytes().endswith(b"\n") if file.suffix == ".csv" else bool(json.loads(file.read_bytes()))
    except ValueError:
        return False


def content_of(study: Path) -> Any:
    return json.loads((study / CHECKED).read_bytes())


def runs_of(study: Path) -> dict[str, Path]:
    """The folder of each run of the study in this folder, less those that have failed."""
    folders = {run: study.parent / "runs" / run for run in content_of(study)["runs"]}
    return {run: folder for run, folder in folders.items() if outcome.read(folder).status != "failed"}
