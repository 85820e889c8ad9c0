"""Our values for the problems in config/examples/, beside published and reference ones."""

import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from avem import InputError
from avem.toolkit import as_command, figure, plain
from avem_study.for_scripts import read_study, write_table

NGSOLVE = "NGSolve at orders 4 to 7 on graded meshes"
ISO = "ISO 10211, ± 0.1, as Blocon's HEAT2 report quotes it"
NOTES = [
    "A difference is ours minus theirs. Published values and most references are rounded, so a difference below their "
    "last digit says nothing. rtol is a target for the estimated error in energy, and no bound on a quantity's error."
]


class Known(NamedTuple):
    reference: float
    reference_source: str
    published: float = math.nan
    published_source: str = ""


def column_temperature(x: float, y: float) -> float:
    """The series of ISO 10211's case 1, for y ≤ 7."""
    n = np.pi * np.arange(1, 200, 2)
    return float((80 / n * np.sin(n * x / 8) * np.sinh(n * y / 8) / np.sinh(n)).sum())


_ROOF = {
    "T_A": (7.0642, 7.1),
    "T_B": (0.7613, 0.8),
    "T_C": (7.897, 7.9),
    "T_D": (6.272, 6.3),
    "T_E": (0.8275, 0.8),
    "T_F": (16.4079, 16.4),
    "T_G": (16.3336, 16.3),
    "T_H": (16.7672, 16.8),
    "T_I": (18.3337, 18.3),
    "heat": (9.4914, 9.5),
}
_BATTERY = {"total": 21718.27, "u_middle": 199.21, "u_end": 82.922}
_BATTERY |= {"flux_top": -6.1046, "flux_right": -93.4729, "flux_bottom": -19.9825}
_WELL = {"head_1m": 89.3359, "head_10m": 92.9894, "head_100m": 96.5453}
KNOWN = {
    "t4": {"probe": Known(18.25376, NGSOLVE, 18.25, "NAFEMS T4"), "heat": Known(10287.95, NGSOLVE)},
    "iso_10211_1": {
        name: Known(column_temperature(*point), "exact: Fourier series")
        for name, point in {"near_jump": (1, 7), "centre": (4, 4)}.items()
    },
    "iso_10211_2": {name: Known(reference, NGSOLVE, published, ISO) for name, (reference, published) in _ROOF.items()},
    "battery": {name: Known(value, NGSOLVE) for name, value in _BATTERY.items()},
    "capacitor": {"charge": Known(100 * 8.85e-12 * 2 * math.pi / math.log(3.5), "exact: 100 A 2π / ln 3.5")},
    "well": {name: Known(value, "the method of images") for name, value in _WELL.items()},
    "reaction_layer": {"in_layer": Known(1 - math.exp(-1), "exact away from the corners: 1 − 1/e")},
}


def compare(summary: pd.DataFrame) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for _, run in summary.iterrows():
        for name, known in KNOWN.get(run.problem, {}).items():
            if pd.notna(ours := run.get(name)):
                row = {"problem": run.problem, "quantity": name, "ours": ours, "reference": known.reference}
                row |= {"difference": ours - known.reference, "relative_difference": ours / known.reference - 1}
                row |= {"published": known.published, "difference_from_published": ours - known.published}
                row |= {key: run[key] for key in ("order", "rtol", "n_elements", "status")}
                rows.append(row | {key: getattr(known, key) for key in ("reference_source", "published_source")})
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame, stem: Path) -> None:
    with figure(stem, 1.2 + 0.18 * len(table), 6) as canvas:
        axes, rows = canvas.subplots(), np.arange(len(table))
        axes.plot(table.relative_difference.abs(), rows, "o", label="from the reference")
        published = (table.difference_from_published / table.published).abs()
        axes.plot(published, rows, "s", markerfacecolor="white", label="from the published value")
        axes.plot(table.rtol, rows, "|", color="0.3", markersize=9, label="rtol")
        stopped = np.where(table.status == "done", "", " (stopped early)")
        axes.set_yticks(rows, list(map(plain, table.problem + ": " + table.quantity + stopped)), size=8)
        axes.set(
            xscale="log", xlabel="relative difference; most known values are rounded", ylim=(len(table) - 0.5, -0.5)
        )
        axes.grid(True)
        canvas.legend(loc="outside lower center", ncols=3)


def main(study: str) -> None:
    summary = read_study(Path(study))[0]
    table = compare(summary)
    if table.empty:
        raise InputError(f"{study}: analysis: 'benchmarks' knows none of these problems. Use {', '.join(KNOWN)}.")
    notices = [f"{run.problem}: {run.notices}" for run in summary.dropna(subset="notices").itertuples()]
    digits = {name: table[name].map("{:.8g}".format) for name in ("ours", "reference")}  # a page would show four
    write_table(table.assign(**digits), Path(study, "references"), "Our values and known ones", NOTES + notices)
    draw(table, Path(study, "figures", "references"))


if __name__ == "__main__":
    sys.exit(as_command(lambda: main(*sys.argv[1:])))
