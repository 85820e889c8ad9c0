"""The last lines of a call: how its runs ended, their notices, the page to open, and the verdict."""

import os
import sys
import textwrap
from collections import Counter
from pathlib import Path

from ..pages.index import by_status, write_index
from ..planning import outcome
from ..planning.study import Study
from ..tables.compare import DIFFERS, IDENTICAL, compare

MOST_LINES = 4  # of failures, of notices, and of differences


def close(results: Path, studies: list[Study], order: list[str], solver: str) -> None:
    """`order` is that of the config's studies."""
    if not studies:
        return
    outcomes = {run: outcome.valid(results / "runs" / run, solver) for study in studies for run in study.runs}
    ended = {run: found for run, found in outcomes.items() if found}
    statuses = [found.status if found else "not finished" for found in outcomes.values()]
    failures = [f"{run}: {found.message}" for run, found in ended.items() if found.status == "failed"]
    notices = [(notice, run) for run, found in ended.items() for notice in found.notices]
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
    if recorded := [study for study in studies if study.expected]:
        has_ended = all(run in ended for study in recorded for run in study.runs)
        is_whole = has_ended and all(_has_tables(results / study.name, study.stamp(solver)) for study in recorded)
        lines += _verdict(results, recorded) if is_whole else ["avem: not compared with the record: jobs are left."]
    print("", *lines, sep="\n", file=sys.stderr)


def _has_tables(folder: Path, stamp: str) -> bool:
    """A new stamp comes with the removal of older tables."""
    return (folder / stamp).exists() and (folder / "summary.csv").exists()


def _verdict(results: Path, studies: list[Study]) -> list[str]:
    found = {study.name: compare(results / study.name, Path(os.path.relpath(str(study.expected)))) for study in studies}
    if differing := [name for name, comparison in found.items() if comparison.verdict == DIFFERS]:
        places = [f"{name}: {place}" for name in differing for place in found[name].differences]
        return [*_some("differs", places), f"avem: NOT reproduced: the record differs for {', '.join(differing)}."]
    verdicts = [verdict for comparison in found.values() for verdict, _ in comparison.runs.values()]
    which = studies[0].name if len(studies) == 1 else f"each of {len(studies)} studies"
    how = "to the last digit" if set(verdicts) == {IDENTICAL} else "within the tolerances"
    return [f"avem: reproduced: {which} agrees with its record, {how}."]


def _some(kind: str, texts: list[str]) -> list[str]:
    lines = [f"  {kind}: {textwrap.shorten(text, 400, placeholder=' …')}" for text in texts[:MOST_LINES]]
    return lines + [f"  and {len(texts) - MOST_LINES} more, which the pages show"] * (len(texts) > MOST_LINES)
