"""A study's index.html, which holds its pictures, and its config.yaml."""

import base64
import io
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from avem import load
from avem.plots.thumbnails import thumbnails
from avem.support.files import atomic

from ..columns import SUMMARY
from ..planning.outcome import history_so_far
from ..planning.outputs import outcomes_of
from ..selection import evenly
from ..tables.compare import compare
from ..tables.files import as_text, read_csv, with_bars
from ..tables.measures import EOC, described
from .index import by_status, render, write_card

MOST_RUNS = 12  # with their mesh and solution
MOST_ROWS = 200  # of the summary, and lines of the config
MOST_LISTED = 20  # of the failures, the notices and the differences
_SUMMED_UP = [
    "status",
    "n_elements",
    "n_dofs",
    "elements_at_tol",
    "eta",
    "h1_error",
    "eta_rate",
    "error_rate",
    "effectivity",
    "seconds",
]


def write_page(
    folder: Path,
    axes: list[str],
    config: str,
    captions: dict[str, str],
    references: list[str],
    own_notices: list[str],
    description: str,
    expected: str | None,
) -> None:
    """`captions` has the figures and the tables to show, by file."""
    outcomes = outcomes_of(folder)
    version = described(ended.versions for ended in outcomes.values() if ended.versions)
    summary, eoc = read_csv(folder / "summary.csv"), read_csv(folder / "eoc.csv")
    axes = [axis for axis in axes if summary[axis].nunique(dropna=False) > 1] or ["problem"]
    labels = {
        run: ", ".join(f"{key} = {_text(value)}" for key, value in zip(axes, row, strict=True) if pd.notna(value))
        for run, *row in summary[["run", *axes]].itertuples(index=False)
    }
    notices: dict[str, list[str]] = defaultdict(list, {notice: [] for notice in own_notices})
    for run, ended in outcomes.items():
        for notice in ended.notices:
            notices[notice].append(labels[run])
    config = f"# The study as it was resolved, by {version}.\n{config}"
    with atomic(folder / "config.yaml") as scratch:
        scratch.write_text(config, "utf-8")

    comparison = compare(folder, Path(expected)) if expected else None
    write_card(folder, description, captions, comparison)
    shown = with_bars(summary[:MOST_ROWS])
    quantities = list(shown.columns[shown.columns.get_loc(SUMMARY[-1]) + 1 : -2])  # type: ignore[operator]
    files = {run: folder.parent / "runs" / run / "run.nc" for run in summary.run[summary.status != "failed"]}
    render(
        "study.html",
        folder / "index.html",
        name=folder.name,
        statuses=by_status(summary.status),
        version=version,
        description=description,
        comparison=comparison,
        references=references,
        failures=[
            (f"{run}/{history_so_far(folder.parent / 'runs' / run).name}", labels[run], ended.message)
            for run, ended in outcomes.items()
            if ended.status == "failed"
        ],
        notices=list(notices.items()),
        most_listed=MOST_LISTED,
        figures=[
            {"file": file, "source": _source((folder / file).read_bytes()), "caption": caption}
            for file, caption in captions.items()
            if file.endswith(".png")
        ],
        tables=[
            {"stem": Path(file).stem, "html": _body(folder / file), "caption": caption}
            for file, caption in captions.items()
            if file.endswith(".html") and file != "summary.html"
        ],
        summary=_table(shown[[*axes, *_SUMMED_UP, *quantities]], [*axes, *quantities]),
        n_runs=len(summary),
        n_with_results=len(files),
        most_runs=MOST_RUNS,
        runs=[
            {
                "name": run,
                "label": labels[run],
                "status": outcomes[run].status,
                "eoc": _table(eoc.loc[eoc.run == run, EOC[0] :], []),
            }
            | _pictures(files[run])
            for run in evenly(list(files), MOST_RUNS)
        ],
        config=config.splitlines(keepends=True),
        most_lines=MOST_ROWS,
    )


def _text(value: Any) -> str:
    """With the digits that a user's own numbers need."""
    return f"{value:.9g}" if isinstance(value, float) and not np.isnan(value) else as_text(value)


def _table(table: pd.DataFrame, in_full: list[str]) -> dict[str, Any]:
    table = table.dropna(axis="columns", how="all")
    cells = [[(_text if name in in_full else as_text)(value) for value in table[name]] for name in table]
    return {"headings": list(table.columns), "rows": list(zip(*cells, strict=True))}


def _body(path: Path) -> str:
    """Of a page by `write_table`, which has escaped it."""
    return path.read_text("utf-8", "replace").rpartition("</h1>")[2]


def _source(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _pictures(file: Path) -> dict[str, Any]:
    result, sources = load(file), {}
    small = thumbnails(result)
    for name in ("mesh", "solution", "colours"):
        getattr(small, name).save(image := io.BytesIO(), "png", compress_level=2)
        sources[name] = _source(image.getvalue())
    x0, x1, y0, y1 = small.window
    low, high = small.limits
    digits = 4 if high - low > 0.01 * abs(high) else 9
    return sources | {
        "elements": f"{len(result['level']):,}",
        "window": f"[{x0:.8g}, {x1:.8g}] × [{y0:.8g}, {y1:.8g}]"
        + ("" if 0.05 < (x1 - x0) / (y1 - y0) < 20 else ", not to scale"),
        "limits": [f"{limit:.{digits}g}" for limit in small.limits],
    }
