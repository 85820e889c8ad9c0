"""A study's LaTeX tables. Each compiles alone, and can be \\input into a document that loads booktabs."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pylatexenc.latexencode import RULE_DICT, RULE_REGEX, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from avem.support.files import atomic
from avem.support.names import RAISED_OR_LOWERED, as_script

from ..columns import bars_among
from .files import with_bars
from .measures import LEAST_STEP, Columns, has_relative_eta
from .symbols import digits, symbol

MOST_ROWS = 40  # of one tabular, which cannot break across pages
WIDEST_KEYS = 44  # characters; wider ones get a tabular of their own, which numbers the runs
MOST_QUANTITIES = 3  # beside each other
WIDEST_ROW = 76  # characters of keys and quantities that fit a page
_FILE = r"""% Made by {version}.
% Compile it with pdflatex, or \input it into a document that has \usepackage{{booktabs}}.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\avemopen{{\begingroup}}\def\avemclose{{\endgroup}}%
\else
  \def\avemopen{{\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}}}\def\avemclose{{\end{{document}}}}%
\fi
\avemopen
\footnotesize\raggedright\setlength{{\tabcolsep}}{{4pt}}
{body}
\avemclose
"""
# Much of pylatexenc's table needs a package or another font encoding, which a user's document may lack.
_IN_ANY_DOCUMENT = "(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų])[ -~¡-žΑ-ωϑϕϖϵ‐–—‘’“”†‡•…‰′″€℃ℓ™←-↕⇒⇔∂∆∇∈∑−√∝∞∥∫∼≈≠≡≤≥≪≫⊥⋅]"
# These would join a line's end or each other, or stand for another sign in LaTeX's first fonts.
_MISREAD = {"[": "{[}", "*": "{*}", "-": "{-}", "|": r"\textbar", "`": "{}`"}
_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[
        UnicodeToLatexConversionRule(
            RULE_REGEX,
            [
                (RAISED_OR_LOWERED, as_script),
                (re.compile(f"(?!{_IN_ANY_DOCUMENT})."), lambda c: f"(U+{ord(c[0]):04X})"),
            ],
        ),
        UnicodeToLatexConversionRule(RULE_DICT, {ord(c): text for c, text in _MISREAD.items()}),
        "defaults",
    ],
    unknown_char_policy=lambda c: f"(U+{ord(c):04X})",
    unknown_char_warning=False,
)
Column = tuple[str, str, Callable[[Any], str]]  # its name in the table, its heading, and how a value is written


def escaped(text: Any) -> str:
    """In ASCII, which every document reads. A character that pdflatex lacks becomes its number, such as U+4E2D."""
    return str(_ENCODER.unicode_to_latex(" ".join(str(text).split())))


def _number(value: float, digits: int) -> str:
    return _math(f"{value:.{digits}g}")


def _math(text: str) -> str:
    """Of a number, or of one with its bar."""
    text = re.sub(r"e\+?(-?)0?(\d+)", r"\\cdot10^{\1\2}", text)
    return "$" + text.replace("inf", r"\infty").replace("±", r"\pm") + "$"


def _small(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return rf"${mantissa}{{\cdot}}10^{{{int(exponent)}}}$" if value else "$0$"


def _count(value: int) -> str:
    return f"{int(value):,}".replace(",", r"\,")


def _fixed(value: float) -> str:
    return f"${value:.2f}$" if abs(value) < 1e4 else _small(value)


def _key(value: Any) -> str:
    return escaped(value) if isinstance(value, str) else _number(value, digits(value))


def _heading(key: str) -> str:
    return symbol(key, escaped)


def _tabular(table: pd.DataFrame | Columns, columns: Sequence[Column]) -> list[str]:
    """Without the columns that are empty."""
    columns = [column for column in columns if pd.notna(table[column[0]]).any()]
    cells = [["--" if pd.isna(value) else write(value) for value in table[name]] for name, _, write in columns]
    rows = [" & ".join(row) + r" \\" for row in zip(*cells, strict=True)]
    sides = "".join("r" if table[name].dtype.kind in "if" or write is _math else "l" for name, _, write in columns)
    head = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", " & ".join(c[1] for c in columns) + r" \\", r"\midrule"]
    return [
        "\n".join([*head, *rows[k : k + MOST_ROWS], r"\bottomrule", r"\end{tabular}"])
        for k in range(0, len(rows), MOST_ROWS)
    ]


def _write(blocks: list[str], version: str, path: Path) -> None:
    body = "\n".join(f"\\par\\noindent\n{block}\n\\par\\medskip" for block in blocks)
    with atomic(path) as scratch:
        scratch.write_text(_FILE.format(version=version, body=body), "ascii")


def _label(run: Any, axes: list[str]) -> str:
    return ", ".join(f"{_heading(axis)} = {_key(run[axis])}" for axis in axes if pd.notna(run[axis]))


def _units(summary: pd.DataFrame) -> str:
    is_relative = has_relative_eta(summary)
    eta = "" if not is_relative.any() else r", and so is $\eta$" + " unless the run has tol" * (not is_relative.all())
    return f"$N$ counts unknowns. Errors are relative{eta}."


def _width(column: pd.Series) -> int:
    return 2 + max(len(str(cell)) for cell in (column.name, *column))


def _side_by_side(summary: pd.DataFrame, quantities: list[str], room: int) -> list[list[str]]:
    """The quantities of each tabular."""
    groups: list[list[str]] = []
    for name in quantities:
        last = groups[-1] if groups else []
        if 0 < len(last) < MOST_QUANTITIES and sum(_width(summary[one]) for one in (*last, name)) <= room:
            last.append(name)
        else:
            groups.append([name])
    return groups


def write_summary_tex(summary: pd.DataFrame, axes: list[str], quantities: list[str], version: str, path: Path) -> None:
    keys: list[Column] = [(axis, _heading(axis), _key) for axis in axes]
    status: list[Column] = [("status", "status", escaped)] if (summary.status != "done").any() else []
    figures: list[Column] = [("n_dofs", "$N$", _count), ("eta", r"$\eta$", _small), ("h1_error", "$H^1$ error", _small)]
    rates: list[Column] = [
        ("elements_at_tol", r"$\#\mathcal{T}_\mathrm{tol}$", _count),
        ("eta_rate", r"slope $\eta$", _fixed),
        ("error_rate", "slope error", _fixed),
        ("effectivity", "effectivity", _fixed),
    ]
    groups = [status + figures, rates]  # all of them together would not fit a page's width
    bars, summary = bars_among(summary.columns), with_bars(summary)
    for name in quantities:
        if name not in bars:
            summary[name] = summary[name].map("{:.8g}".format, na_action="ignore")
    blocks = []
    if (width := sum(_width(summary[axis]) for axis in axes)) > WIDEST_KEYS:
        summary = summary.assign(curve=range(1, len(summary) + 1))
        number: Column = ("curve", "run", _count)
        blocks, keys = _tabular(summary, [number, *keys]), [number]
        width = 0
    for names in _side_by_side(summary, quantities, WIDEST_ROW - width):
        groups.append([(name, escaped(name), _math) for name in names])
    for group in groups:
        rows = summary if group is groups[0] else summary.dropna(subset=[name for name, _, _ in group], how="all")
        blocks += _tabular(rows, keys + group)
    blocks.append(
        _units(summary) + r" $\#\mathcal{T}_\mathrm{tol}$ counts the elements where $\eta$ reaches the tolerance."
        r" Slopes are against the elements, and the effectivity is $\eta$ over the "
        + " or the ".join(
            has_relative_eta(summary).map({False: "absolute $H^1$ error", True: "error in energy"}).unique()
        )
        + "."
        + r" After $\pm$ is the error bar, which is a cautious estimate and no bound." * bool(bars)
    )
    for _, run in summary[summary.status == "failed"].iterrows():
        blocks.append(f"Failed, {_label(run, axes)}: {escaped(run.message[:1000])}")
    _write(blocks, version, path)


def write_eoc_tex(
    summary: pd.DataFrame, eoc: pd.DataFrame, axes: list[str], version: str, path: Path, own: Sequence[str] = ()
) -> None:
    """A user's columns, in `own`, have tabulars of their own."""
    blocks, whole = [], {str(name): eoc[name].to_numpy() for name in eoc}  # pandas would take a millisecond a run
    passes = {run: {name: whole[name][rows] for name in whole} for run, rows in eoc.groupby("run").indices.items()}
    for run, is_relative in zip(summary.to_dict("records"), has_relative_eta(summary), strict=True):
        error = ("energy_error", "energy error") if is_relative else ("h1_error", "$H^1$ error")
        columns: list[Column] = [
            ("k", "$k$", _count),
            ("n_elements", r"$\#\mathcal{T}$", _count),
            ("n_dofs", "$N$", _count),
        ]
        for name, heading in (("eta", r"$\eta$"), error, ("l2_error", "$L^2$ error")):
            columns += [(name, heading, _small), (f"{name}_eoc", "eoc", _fixed)]
        groups = [columns]
        for k in range(0, len(own), MOST_QUANTITIES):
            groups.append(columns[:3])
            for name in own[k : k + MOST_QUANTITIES]:
                groups[-1] += [(name, escaped(name), partial(_number, digits=4))]
                groups[-1] += [(f"{name}_eoc", "eoc", _fixed)] * (f"{name}_eoc" not in own)
        title = _label(run, axes) + ("" if run["status"] == "done" else f" ({escaped(run['status'])})")
        tabulars = [one for group in groups if run["run"] in passes for one in _tabular(passes[run["run"]], group)]
        blocks += [title + "\\par\\nopagebreak\\smallskip\\noindent\n" + tabular for tabular in tabulars] or [title]
    blocks.append(
        _units(summary) + r" From one pass $k$ to the next, $\mathrm{eoc} = -\log(e/e') / \log(N/N')$,"
        f" if $N \\ge {LEAST_STEP} N'$."
    )
    _write(blocks, version, path)


def write_statistics_tex(table: pd.DataFrame, axes: list[str], notes: list[str], version: str, path: Path) -> None:
    keys: list[Column] = [("quantity", "quantity", escaped), *((axis, _heading(axis), _key) for axis in axes)]
    counts: list[Column] = [(name, name, _count) for name in ("runs", "failed", "stopped")]
    share = (table["std"] / table["mean"].abs()).min()  # a narrow spread needs more digits to show
    places = min(12, 4 + max(0, math.floor(-math.log10(share)))) if 0 < share < math.inf else 4
    value, spread = partial(_number, digits=places), partial(_number, digits=3)
    moments: list[Column] = [("mean", "mean", value), ("std", "std", spread), ("standard_error", "std of mean", spread)]
    quantiles: list[Column] = [("q05", r"5\,\%", value), ("median", "median", value), ("q95", r"95\,\%", value)]
    blocks = _tabular(table, keys + counts + moments) + _tabular(table.dropna(subset="median"), keys + quantiles)
    _write([*blocks, *notes], version, path)
