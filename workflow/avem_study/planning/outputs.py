"""The files that a study gives."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plan import Study

STAMP = ".content-{digest}"
STUDY_FIGURES = ("convergence", "constants", "heat_maps")  # from 0, 1 and 2 axes on
PAPER_FIGURES = {
    "curves": ["estimators", "solution"],
    "coefficients": ["data_a", "data_c"],
    "load": ["data_f", "data_f_paper_window"],
    "meshes": ["meshes", "meshes_peak", "meshes_corner"],
}
THEORY_FIGURES = ["stabilization", "equivalence", "contraction", "iterations", "complexity", "greedy"]
ANALYSES = {  # their tables and figures
    "paper": (["comparison"], []),
    "conventions": (["counts"], ["counts"]),
    "vem_vs_fem": (["equal_error"], ["equal_error"]),
    "theory": (["verdicts"], THEORY_FIGURES),
}


def of_study(study: "Study") -> list[str]:
    tables, figures = ANALYSES[study.analysis] if study.analysis else ([], [])
    if study.analysis == "paper":
        figures = [name for names in PAPER_FIGURES.values() for name in names]
    else:
        figures = [*figures, *STUDY_FIGURES[: 1 + (len(study.layout["axes"]) if study.layout["is_grid"] else 1)]]
    return _files(tables, figures)


def possible() -> list[str]:
    """The files of any study."""
    figures = [*PAPER_FIGURES.values(), STUDY_FIGURES, *(names for _, names in ANALYSES.values())]
    tables = [name for names, _ in ANALYSES.values() for name in names]
    return _files(tables, [name for names in figures for name in names])


def _files(tables: list[str], figures: list[str]) -> list[str]:
    return [
        *("summary.csv", "summary.html", "history.csv", "history.nc"),
        *(f"{name}.{ending}" for name in tables for ending in ("csv", "md", "html")),
        *(f"figures/{name}.{ending}" for name in figures for ending in ("png", "pdf")),
    ]
