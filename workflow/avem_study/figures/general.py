"""The figures that every study gets."""

from pathlib import Path
from typing import Any

from avem.plots.canvas import figure
from avem.plots.style import plain

from ..tables.files import read_csv, read_study
from ..tables.statistics import other_axes
from .curves import compensated, convergence
from .heat_maps import heat_maps
from .samples import histograms, scatter
from .sweeps import constants, quantities
from .view import View

ALL_FAILED = "All runs have failed. summary.csv has their messages."
DRAWINGS = {draw.__name__: draw for draw in (convergence, compensated, constants, heat_maps, quantities)}
OF_SAMPLES = {draw.__name__: draw for draw in (histograms, scatter)}


def draw_study(folder: Path, names: list[str], layout: dict[str, Any]) -> None:
    every_run, (summary, histories) = read_csv(folder / "summary.csv"), read_study(folder)
    view = {key: value for key, value in layout.items() if key != "sampled"}
    if "sampled" in layout:  # the curves' colour follows one of its constants
        first = next(iter(layout["sampled"]))
        view |= {"axes": [first, *other_axes(layout)], "is_grid": True}
    for name in names:
        stem = folder / "figures" / name
        if summary.empty:
            draw_note(stem, ALL_FAILED)
        elif name in OF_SAMPLES:
            OF_SAMPLES[name](every_run, layout, stem)
        else:
            DRAWINGS[name](View(summary, failed=len(every_run) - len(summary), **view), histories, stem)


def draw_note(stem: Path, text: str) -> None:
    """In place of a figure that cannot be drawn."""
    with figure(stem, 1, is_list=True) as canvas:
        canvas.text(0.5, 0.5, plain(text), ha="center", va="center")
