"""The end of a call: how its runs ended, their notices, the page to open, the verdict, and the exit code.

Snakemake's hooks cannot serve: they are left out in a module, when nothing is to be done, and for a user's own.
"""

import atexit
import os
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from avem.support.command import as_command
from avem.support.files import relative

from ..pages.index import by_status, write_index
from ..planning import outcome
from ..planning.study import Study
from ..tables.compare import DIFFERS, IDENTICAL, compare
from .call import scratch_folder

MOST_LINES = 4  # of failures, of notices, and of differences


class Ending(NamedTuple):
    results: Path
    studies: list[Study]  # that the call was for
    order: list[str]  # of the config's studies
    outdated: set[str]  # those whose files are not of this config
    solver: str


_ENDINGS: list[Callable[[], Ending]] = []  # a workflow may use this one as several modules


def at_exit(ending: Callable[[], Ending]) -> None:
    if not _ENDINGS:
        atexit.register(_close_all, Path.cwd())
    _ENDINGS.append(ending)


def _close_all(folder: Path) -> None:
    with chdir(folder):
        has_failed = as_command(lambda: sum(not _close(*ending()) for ending in _ENDINGS))
    if has_failed:  # Snakemake has made all outputs, and would end with 0
        shutil.rmtree(scratch_folder(), ignore_errors=True)
        sys.stdout.flush()
        os._exit(1)


def _close(results: Path, studies: list[Study], order: list[str], outdated: set[str], solver: str) -> bool:
    """False if a run has failed, if a record differs, or if an input has changed while the tables were made."""
    index = write_index(results, order, outdated) if any(results.glob("*/index.html")) else None
    if not studies:
        return True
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
    pages = [results / study.name / "index.html" for study in studies if study.name not in outdated]
    if index and any(page.exists() for page in pages):
        lines.append(f"avem: open {(pages[0] if len(studies) == 1 else index).absolute()}")
    agrees = True
    if recorded := [study for study in studies if study.expected]:
        if outdated.isdisjoint(study.name for study in recorded):
            agrees, verdict = _verdict(results, recorded)
            lines += verdict
        else:
            lines.append("avem: not compared with the record: jobs are left.")
    print("", *lines, sep="\n", file=sys.stderr, flush=True)
    is_overtaken = any((results / study.name / "summary.csv").exists() for study in studies if study.name in outdated)
    return agrees and not failures and not is_overtaken


def _verdict(results: Path, studies: list[Study]) -> tuple[bool, list[str]]:
    found = {study.name: compare(results / study.name, Path(relative(str(study.expected)))) for study in studies}
    if differing := [name for name, comparison in found.items() if comparison.verdict == DIFFERS]:
        places = [f"{name}: {place}" for name in differing for place in found[name].differences]
        return False, [
            *_some("differs", places),
            f"avem: NOT reproduced: the record differs for {', '.join(differing)}.",
        ]
    verdicts = [verdict for comparison in found.values() for verdict, _ in comparison.runs.values()]
    which = studies[0].name if len(studies) == 1 else f"each of {len(studies)} studies"
    how = "to the last digit" if set(verdicts) == {IDENTICAL} else "within the tolerances"
    return True, [f"avem: reproduced: {which} agrees with its record, {how}."]


def _some(kind: str, texts: list[str]) -> list[str]:
    lines = [f"  {kind}: {textwrap.shorten(text, 400, placeholder=' …')}" for text in texts[:MOST_LINES]]
    return lines + [f"  and {len(texts) - MOST_LINES} more, which the pages show"] * (len(texts) > MOST_LINES)
