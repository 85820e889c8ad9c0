"""Write a study's tables so that user text stays text, and read them back."""

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from avem.support.digits import with_bar
from avem.support.files import atomic
from avem.support.names import FUNCTION_KEYS, as_cell

from ..columns import bars_among
from .markdown import as_markdown

_TEXTS = ["problem", "message", "notices"]  # columns that may start with a user's words
_PAGE = """<!doctype html><meta charset="utf-8"><title>{title}</title>
<style>body{{font:14px sans-serif;margin:2em}}table{{border-collapse:collapse}}
td,th{{border-bottom:1px solid #ddd;padding:.3em .7em;text-align:left}}p{{max-width:50em}}</style>
<h1>{title}</h1>{table}{notes}
"""


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = {name: table[name].map(_as_cell) for name in _texts(table)}
    with atomic(path) as scratch:
        table.assign(**texts).rename(columns=_as_cell).to_csv(scratch, index=False, lineterminator="\n")


def _texts(table: pd.DataFrame) -> list[str]:
    """A quantity may be called `estimator` or `quantity`."""
    return [
        name
        for name in table.columns.intersection([*_TEXTS, *FUNCTION_KEYS, "quantity"])
        if table[name].dtype.kind not in "if"
    ]


def _as_cell(value: Any) -> Any:
    return as_cell(value) if isinstance(value, str) else value


def read_csv(path: Path, skipped: Sequence[int] = ()) -> pd.DataFrame:
    rows = [row + 1 for row in skipped]
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXTS, str), keep_default_na=False, na_values="", skiprows=rows)
    texts = {name: table[name].str.removeprefix("'") for name in _texts(table)}
    return table.assign(**texts).rename(columns=lambda name: name.removeprefix("'"))


def read_study(folder: Path) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The summary, and each run's history, without the runs that have failed."""
    failed = read_csv(folder / "summary.csv").query("status == 'failed'").index
    histories = {str(run): rows for run, rows in read_csv(folder / "history.csv").groupby("run")}
    return read_csv(folder / "summary.csv", list(failed)), histories  # read again, so that counts are whole numbers


def keys_of(summary: pd.DataFrame) -> list[str]:
    """The columns that tell runs apart: the problem, the parameters and the constants."""
    from avem.inputs.case import Method  # which a figure's job does without

    columns = list(summary.columns)
    columns = columns[: columns.index("status") + 1] if "status" in columns else columns  # the rest are results
    keys = [name for name in columns if name in ("problem", "h", "diagonal", *Method.model_fields)]
    return keys + (columns[columns.index(keys[-1]) + 1 : columns.index("status")] if "status" in columns else [])


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if value.is_integer() and abs(value) < 1e9 else f"{value:.4g}"
    return "" if value is None or value is pd.NA else str(value)


def with_bars(summary: pd.DataFrame) -> pd.DataFrame:
    """For the eye: each quantity as `value ± bar`, in place of its two columns."""
    bars, shown = bars_among(summary.columns), summary.copy()
    for name, bar in bars.items():
        pairs = zip(summary[name], summary[bar], strict=True)
        shown[name] = [None if pd.isna(value) else with_bar(value, size) for value, size in pairs]
    return shown.drop(columns=list(bars.values()))


def write_html(table: pd.DataFrame, path: Path, title: str, notes: Sequence[str] = ()) -> None:
    body = table.astype(object).map(as_text).to_html(index=False, border=0)
    paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    with atomic(path) as scratch:
        scratch.write_text(_PAGE.format(title=html.escape(title), table=body, notes=paragraphs), encoding="utf-8")


def write_table(
    table: pd.DataFrame, stem: Path, title: str, notes: Sequence[str] = (), shown: pd.DataFrame | None = None
) -> None:
    """As CSV, Markdown and HTML. The last two have `shown`, if it is given."""
    write_csv(table, Path(f"{stem}.csv"))
    table = table if shown is None else shown
    write_html(table, Path(f"{stem}.html"), title, notes)
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).map(as_text).to_numpy().tolist()]
    lines = "\n".join("| " + " | ".join(map(as_markdown, row)) + " |" for row in rows)
    with atomic(f"{stem}.md") as scratch:
        scratch.write_text(
            "\n\n".join([f"# {as_markdown(title)}", lines, *map(as_markdown, notes)]) + "\n", encoding="utf-8"
        )
