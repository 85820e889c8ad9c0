"""The jobs of a study, each for the study's folder."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from avem.toolkit import atomic

from ..planning import outcome, outputs


def start_study(folder: Path, stamp: str) -> None:
    """Stamp the folder with its content, after removing what the workflow wrote there for other content."""
    content, files = json.load(sys.stdin)
    for old in [*folder.glob(outputs.STAMP.format(digest="*")), *map(folder.joinpath, files)]:
        old.unlink(missing_ok=True)
    with atomic(stamp) as scratch:
        scratch.write_text(json.dumps(content))


def check_runs(folder: Path, stamp: str) -> None:
    content = Path(stamp).read_bytes()
    outcome.claim([folder.parent / "runs" / run for run in json.loads(content)["runs"]])
    with atomic(folder / outputs.CHECKED) as scratch:
        scratch.write_bytes(content)


def extract_tables(folder: Path) -> None:
    from ..tables.summary import write_tables

    content = outputs.content_of(folder)
    outcomes = {run: outcome.read(folder.parent / "runs" / run) for run in content["runs"]}
    failures = {run: ended["message"] for run, ended in outcomes.items() if ended["status"] == "failed"}
    write_tables(folder, content["axes"], content["runs"], failures)


def draw(folder: Path, kind: str) -> None:
    from ..figures.general import draw_study

    draw_study(folder, outputs.FIGURES[kind], outputs.content_of(folder)["layout"])


def draw_page(folder: Path) -> None:
    from ..pages.study import write_page

    write_page(folder, outputs.content_of(folder)["axes"], **json.load(sys.stdin))


def rescue_script(folder: Path, *words: str) -> None:
    """A script may need a run that has failed. Its tables and figures then say so, and the page is still made."""
    import pandas as pd

    from ..figures.general import draw_note
    from ..tables.files import write_table

    *files, code, log = words
    if int(code) > 128 or len(outputs.runs_of(folder)) == len(outputs.content_of(folder)["runs"]):
        sys.exit(int(code))
    note = f"Not made, since runs have failed. See summary.csv and {log}."
    for path in map(Path, files):
        if path.suffix == ".png":
            draw_note(path.with_suffix(""), note)
        elif path.suffix == ".csv":
            write_table(pd.DataFrame({"note": [note]}), path.with_suffix(""), path.stem)


JOBS: list[Callable[..., None]] = [start_study, check_runs, extract_tables, draw, draw_page, rescue_script]
