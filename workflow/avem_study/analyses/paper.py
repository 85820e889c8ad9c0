"""Each number and each observation of the paper's section 10, beside ours."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from avem import Result, load

from ..planning.outputs import runs_of
from ..tables.files import write_table
from ..tables.measures import data_results, rate, slope, solves
from .published import CORNER, COUNTS, MESHES, PEAK, POLYGON_NOTE, bisections, counts, departures

SLOPE_TOLERANCE = 0.1
BUMPS = {"a": [(-0.5, -0.5), (-0.5, 0.5)], "c": [(-0.5, 0.0), (0.0, 0.5)]}
NOTES = [
    "The paper leaves the first mesh's diagonals, the quadrature and ties in the marking open, so counts cannot match "
    "to the digit. The study “conventions” shows their spread.",
    f"Slopes are least-squares fits against #T, and agree if within {SLOPE_TOLERANCE}. Those of η and the error use "
    "the last decade of #T; those of ζ use the last pass of each call of DATA.",
    "With the paper's tolerances DATA is called four times, which is too few to judge the slopes of ζ. The study "
    "“slopes” judges them on a longer run.",
    POLYGON_NOTE,
]


def row(quantity: str, paper: Any, ours: Any, agrees: Any = None) -> dict[str, Any]:
    if ours != ours:
        ours, agrees = "not measured", None
    are_numbers = not isinstance(paper, str) and not isinstance(ours, str)
    return {
        "quantity": quantity,
        "paper": paper,
        "ours": ours,
        "difference": ours - paper if are_numbers else None,
        "percent": round(100 * (ours / paper - 1), 1) if are_numbers else None,
        "agrees": None if agrees is None else "yes" if agrees else "no",
    }


def slopes_of_solves(history: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for name, column in {"η": "eta", "the H¹ error": "h1_error"}.items():
        ours = rate(solves(history), column)
        yield row(f"slope of {name}", -0.5, ours, abs(ours + 0.5) <= SLOPE_TOLERANCE)


def _rates(history: pd.DataFrame) -> Iterator[dict[str, Any]]:
    yield from slopes_of_solves(history)
    data = data_results(history)
    for datum, column in {"D": "zeta", "A": "zeta_A", "c": "zeta_c", "f": "zeta_f"}.items():
        for span, rows in {"all k": data, "the last two k": data.tail(2)}.items():
            paper = -0.5 if datum in "DA" else "below −0.5"
            yield row(f"slope of ζ({datum}) over {span}", paper, slope(rows.n_elements, rows[column]))
    share = data.zeta_A.iloc[-1] / data.zeta.iloc[-1]
    yield row("ζ(A) dictates ζ(D)", "yes", f"{share:.0%} of the last ζ(D)", share > 0.5)
    idle = data.k[data.step == 0].tolist()
    yield row("DATA is idle at", "k = 1", f"k = {', '.join(map(str, idle))}" if idle else "no k", idle == [1])


def _centres(result: Result, prefix: str) -> np.ndarray:
    return result[prefix + "points"][result[prefix + "triangles"]].mean(axis=1)


def _inside(points: np.ndarray, window: tuple[float, ...]) -> np.ndarray:
    return np.all((points > window[::2]) & (points < window[1::2]), axis=1)


def _meshes(result: Result) -> Iterator[dict[str, Any]]:
    for prefix, mesh in MESHES.items():
        centres, sizes = _centres(result, prefix), result[prefix + "polygon_size"]
        a, c = (sum(int((np.hypot(*(centres - bump).T) < 0.2).sum()) for bump in BUMPS[name]) for name in "ac")
        yield row(
            f"{mesh}: elements within 0.2 of the bumps of a, and of c", "many more for a", f"{a} and {c}", a > 2 * c
        )
        found = int(_inside(centres[result[prefix + "polygon_element"][sizes == 6]], PEAK).sum())
        yield row(f"{mesh}: hexagons in (0.35, 0.65)²", "some", found, found > 0)
        index = result[prefix + "node_index"]
        on_hexagons = index[result[prefix + "polygon_nodes"][np.repeat(sizes == 6, sizes)]].max(initial=0)
        ours = f"{on_hexagons}, of at most {index.max()}"
        yield row(f"{mesh}: global index on hexagons", "the largest", ours, 0 < on_hexagons == index.max())
    largest, limit = result["global_index"].max(), result.case["Lambda"]
    yield row("the global index never reaches Λ", "yes", f"at most {largest}, with Λ = {limit}", largest < limit)
    centres, made = _centres(result, ""), bisections(result)
    corner, data = made[_inside(centres, CORNER)].max(initial=0), data_results(result.history).iloc[-1]
    threshold = result.case["omega"] * result.case["eps0"] / 2**data.k / 3
    ours = f"ζ(f) = {data.zeta_f:.2g}, against a threshold of {threshold:.2g}"
    yield row("DATA resolves the peak of f", "yes", ours, data.zeta_f < threshold)
    yield row("most bisections in (−0.01, 0.01)²", 5, int(corner), corner == 5)
    at_origin = (result["points"][result["triangles"]] == 0).all(axis=2).any(axis=1)
    finest, level = result["level"].max(), result["level"][at_origin].max()
    ours = f"level {level} at the corner; the finest is {finest}"
    yield row("the last mesh is strongly graded at the corner", "yes", ours, level == finest > 0)


def compare(result: Result) -> pd.DataFrame:
    rows = [row(name, COUNTS[name], ours) for name, ours in counts(result).items()]
    order = result.case["order"]
    root, factor = np.sqrt(result["n_elements"][-1]) ** order, "√#T" if order == 1 else f"#T^{order / 2:g}"
    rows += [row(f"η {factor}", "not given", result["eta"][-1] * root)]
    rows += [row(f"relative H¹ error × {factor}", "not given", result["h1_error"][-1] * root)]
    return pd.DataFrame([*rows, *_rates(result.history), *_meshes(result)], dtype=object)


def analyse(study: Path) -> None:
    (result,) = map(load, runs_of(study).values())
    warnings = departures(result)
    title = "The paper's section 10, and " + ("a run that differs from it" if warnings else "this run")
    write_table(compare(result), study / "comparison", title, warnings + NOTES)
