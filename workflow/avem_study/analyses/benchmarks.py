"""Our values for the problems in config/examples/, beside published and reference ones."""

import math
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from avem import InputError
from avem.plots.canvas import figure
from avem.plots.style import plain
from avem.support.digits import to_bar, with_bar

from ..columns import bars_among
from ..tables.files import read_study, write_table

NGSOLVE = "NGSolve at orders 4 to 7 on graded meshes"
ISO = "ISO 10211, ± 0.1, as Blocon's HEAT2 report quotes it"
NOTES = [
    "After ± is our error bar, which is a cautious estimate and no bound. A difference is ours minus theirs.",
    "Most references are rounded, and reference_rounding is half a unit of the last digit. within_bar is yes if the "
    "difference is at most the bar, no if it exceeds the bar and that rounding together, and else cannot tell.",
    "rtol is a target for the estimated error in energy. Where it is empty, the quantity has a tolerance of its own.",
]


class Known(NamedTuple):
    reference: float | str  # as text if it is rounded, with the digits that are known
    reference_source: str
    published: float = math.nan
    published_source: str = ""

    @property
    def rounding(self) -> float:
        if isinstance(self.reference, str):
            return float(Decimal(5).scaleb(int(Decimal(self.reference).as_tuple().exponent) - 1))
        return 1e-15 * abs(self.reference)


def column_temperature(x: float, y: float) -> float:
    """The series of ISO 10211's case 1, for y ≤ 7."""
    n = np.pi * np.arange(1, 200, 2)
    return float((80 / n * np.sin(n * x / 8) * np.sinh(n * y / 8) / np.sinh(n)).sum())


_ROOF = {
    "T_A": ("7.0642", 7.1),
    "T_B": ("0.7613", 0.8),
    "T_C": ("7.897", 7.9),
    "T_D": ("6.272", 6.3),
    "T_E": ("0.8275", 0.8),
    "T_F": ("16.4079", 16.4),
    "T_G": ("16.3336", 16.3),
    "T_H": ("16.7672", 16.8),
    "T_I": ("18.3337", 18.3),
    "heat": ("9.4914", 9.5),
}
_BATTERY = {"total": "21718.27", "u_middle": "199.21", "u_end": "82.922"}
_BATTERY |= {"flux_top": "-6.1046", "flux_right": "-93.4729", "flux_bottom": "-19.9825"}
_WELL = {"head_1m": "89.3359", "head_10m": "92.9894", "head_100m": "96.5453"}
KNOWN = {
    "t4": {"probe": Known("18.25376", NGSOLVE, 18.25, "NAFEMS T4"), "heat": Known("10287.95", NGSOLVE)},
    "iso_10211_1": {
        name: Known(column_temperature(*point), "exact: Fourier series")
        for name, point in {"near_jump": (1, 7), "centre": (4, 4)}.items()
    },
    "iso_10211_2": {name: Known(reference, NGSOLVE, published, ISO) for name, (reference, published) in _ROOF.items()},
    "battery": {name: Known(value, NGSOLVE) for name, value in _BATTERY.items()},
    "capacitor": {"charge": Known(100 * 8.85e-12 * 2 * math.pi / math.log(3.5), "exact: 100 A 2π / ln 3.5")},
    "well": {name: Known(value, "the method of images") for name, value in _WELL.items()},
    "reaction_layer": {"in_layer": Known(1 - math.exp(-1), "exact away from the corners: 1 − 1/e")},
    "siam": {"chance": Known("3.8375879792512261e-7", "problem 10 of SIAM's 100-digit challenge")},
    "fibre": {"conductivity": Known("2.4290421921769", "Rayleigh's multipole series")},
    "stripline": {"capacitance": Known("5.76448992428", "exact: 4 K(k′)/K(k) for k = sech(π/2)")},
    "cylinder": {"temperature": Known("332.97051392", "a series", 332.97, "NAFEMS, axisymmetric")},
}


def within_bar(difference: float, bar: float, rounding: float) -> str:
    if not math.isfinite(bar):
        return "cannot tell"
    return "yes" if abs(difference) <= bar else "no" if abs(difference) > bar + rounding else "cannot tell"


def compare(summary: pd.DataFrame) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    bars = bars_among(summary.columns)
    for _, run in summary.iterrows():
        for name, known in KNOWN.get(run.problem, {}).items():
            if pd.notna(ours := run.get(name)):
                reference, bar = float(known.reference), run[bars[name]] if name in bars else math.nan
                row = {"problem": run.problem, "quantity": name, "ours": ours, "reference": reference}
                row |= {"difference": ours - reference, "relative_difference": ours / reference - 1}
                row |= {"published": known.published, "difference_from_published": ours - known.published}
                row |= {key: run[key] for key in ("order", "rtol", "n_elements", "status")}
                row |= {key: getattr(known, key) for key in ("reference_source", "published_source")}
                row |= {"error_bar": bar, "reference_rounding": known.rounding}
                rows.append(row | {"within_bar": within_bar(ours - reference, bar, known.rounding)})
    return pd.DataFrame(rows)


def for_the_eye(table: pd.DataFrame) -> pd.DataFrame:
    """Each difference beside its bar, and no digit that says nothing."""
    known = [KNOWN[problem][name] for problem, name in zip(table.problem, table.quantity, strict=True)]
    small = ("difference", "reference_rounding", "relative_difference", "difference_from_published")
    shown = table.assign(
        ours=list(map(with_bar, table.ours, table.error_bar)),
        error_bar=[to_bar(*pair)[1] for pair in zip(table.ours, table.error_bar, strict=True)],
        reference=[one.reference if isinstance(one.reference, str) else f"{one.reference:.12g}" for one in known],
        published=table.published.map("{:g}".format, na_action="ignore"),
        **{name: table[name].map("{:.2g}".format, na_action="ignore") for name in small},
    )
    shown["reference_rounding"] = shown.reference_rounding.where([isinstance(one.reference, str) for one in known])
    first = ["problem", "quantity", "ours", "reference", "difference", "error_bar", "reference_rounding", "within_bar"]
    return shown[[*first, *shown.columns.drop(first)]]


def draw(table: pd.DataFrame, stem: Path) -> None:
    """Each row's bar runs from the left edge, so a difference that is within it lies on it."""
    size, rows = table.reference.abs(), np.arange(len(table))
    bar, rounding = (table.error_bar / size).replace(np.inf, np.nan), table.reference_rounding / size
    difference, published = table.relative_difference.abs(), (table.difference_from_published / table.published).abs()
    left = max(1e-17, np.nanmin([*difference, *bar]) / 5)
    with figure(stem, 0.7 + 0.18 * len(table), 6, is_list=True) as canvas:
        axes = canvas.subplots()
        keys: list[Any] = [axes.barh(rows, bar - left, 0.7, left, color="C0", alpha=0.3, label="our error bar")]
        hidden: dict[str, Any] = {
            "height": 0.26,
            "left": left,
            "color": "0.55",
            "label": "hidden by the reference's rounding",
        }
        keys += [axes.barh(rows, (rounding - left).clip(lower=0), **hidden)]
        keys += axes.plot(difference.clip(lower=left), rows, "o", color="C0", label="difference from the reference")
        keys += axes.plot(published, rows, "s", color="C1", mfc="white", label="from the rounded published value")
        stopped = np.where(table.status == "done", "", " (stopped early)")
        axes.set_yticks(rows, list(map(plain, table.problem + ": " + table.quantity + stopped)), size="small")
        axes.set(xscale="log", xlabel="share of the value", ylim=(len(table) - 0.5, -0.5))
        axes.set_xlim(left, 3 * np.nanmax([*difference, *bar, *published, left]))
        axes.grid(True, axis="x")
        axes.set_axisbelow(True)
        canvas.key(keys)


def analyse(study: Path) -> None:
    summary = read_study(study)[0]
    table = compare(summary)
    if table.empty:
        raise InputError(f"{study}: analysis: 'benchmarks' knows none of these problems. Use {', '.join(KNOWN)}.")
    notices = [f"{run.problem}: {run.notices}" for run in summary.dropna(subset="notices").itertuples()]
    write_table(table, study / "references", "Our values and known ones", NOTES + notices, for_the_eye(table))
    draw(table, study / "figures" / "references")
