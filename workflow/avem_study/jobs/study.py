"""The jobs of a study, each for the study's folder."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from avem_core.toolkit import atomic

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
    write_tables(folder, content["axes"], content["runs"], [run / "run.nc" for run in outputs.runs_of(folder).values()])


def draw(folder: Path, kind: str) -> None:
    from ..figures.general import draw_study

    draw_study(folder, kind, outputs.content_of(folder)["layout"])


JOBS: list[Callable[..., None]] = [start_study, check_runs, extract_tables, draw]
