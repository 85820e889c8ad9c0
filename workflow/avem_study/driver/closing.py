"""The last lines of a call: how its runs ended, their notices, and the page to open."""

import sys
import textwrap
from collections import Counter
from pathlib import Path

from ..pages.index import by_status, write_index
from ..planning import outcome
from ..planning.study import Study

MOST_LINES = 4  # of failures, and of notices


def close(results: Path, studies: list[Study], order: list[str], solver: str) -> None:
    """`order` is that of the config's studies."""
    if not studies:
        return
    outcomes = {run: outcome.read(results / "runs" / run) for study in studies for run in study.runs}
    ended = {run: found for run, found in outcomes.items() if found.get("solver") == solver}
    statuses = [ended[run]["status"] if run in ended else "not finished" for run in outcomes]
    failures = [f"{run}: {found['message']}" for run, found in ended.items() if found["status"] == "failed"]
    notices = [(notice, run) for run, found in ended.items() for notice in found["notices"]]
    counts, first = Counter(notice for notice, _ in notices), dict(notices[::-1])
    lines = [f"avem: {by_status(statuses)}", *_some("failed", failures)]
    of_studies = [f"{study.name}: {notice}" for study in studies for notice in study.notices]
    lines += _some(
        "notice", of_studies + [f"{first[text]}{f' and {n - 1} more' * (n > 1)}: {text}" for text, n in counts.items()]
    )
    pages = [results / study.name / "index.html" for study in studies]
    if any(page.exists() for page in pages):
        index = write_index(results, order)
        lines.append(f"avem: open {(pages[0] if len(pages) == 1 else index).absolute()}")
    print("", *lines, sep="\n", file=sys.stderr)


def _some(kind: str, texts: list[str]) -> list[str]:
    lines = [f"  {kind}: {textwrap.shorten(text, 400, placeholder=' …')}" for text in texts[:MOST_LINES]]
    return lines + [f"  and {len(texts) - MOST_LINES} more, which the pages show"] * (len(texts) > MOST_LINES)
