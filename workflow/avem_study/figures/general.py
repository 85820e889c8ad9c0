"""The figures that every study gets."""

import textwrap
from pathlib import Path
from typing import Any

from avem.toolkit import figure, plain

from ..tables.files import read_csv, read_study
from .curves import compensated, convergence
from .heat_maps import heat_maps
from .sweeps import constants, quantities
from .view import View

DRAWINGS = {draw.__name__: draw for draw in (convergence, compensated, constants, heat_maps, quantities)}


def draw_study(folder: Path, names: list[str], layout: dict[str, Any]) -> None:
    summary, histories = read_study(folder)
    failed = len(read_csv(folder / "summary.csv")) - len(summary)
    for name in names:
        if summary.empty:
            draw_note(folder / "figures" / name, "All runs have failed. summary.csv has their messages.")
        else:
            DRAWINGS[name](View(summary, failed=failed, **layout), histories, folder / "figures" / name)


def draw_note(stem: Path, text: str) -> None:
    """In place of a figure that cannot be drawn."""
    with figure(stem, 1) as canvas:
        canvas.text(0.5, 0.5, plain(textwrap.fill(text, 100)), ha="center", va="center")
