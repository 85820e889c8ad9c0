"""The jobs of a study, each for the study's folder."""

import json
from pathlib import Path

from avem.support.files import atomic

from ..planning import outcome, outputs
from .failure import show_failure


def start_study(folder: Path, stamp: str, given: str) -> None:
    """Stamp the folder with its content, after removing what the workflow wrote there for other content."""
    content, files = json.loads(Path(given).read_bytes())
    stamps = list(folder.glob(outputs.STAMP.format(digest="*")))
    files += outputs.files([], [name for old in stamps for name in json.loads(old.read_bytes()).get("figures", [])])
    for old in [*stamps, *map(folder.joinpath, files)]:
        old.unlink(missing_ok=True)
    with atomic(stamp) as scratch:
        scratch.write_text(json.dumps(content))


def check_runs(folder: Path, stamp: str) -> None:
    """The outcomes name their batches. So the output changes with any run, and Snakemake makes the tables again."""
    content = json.loads(Path(stamp).read_bytes())
    batches = sorted({outcome.read(folder.parent / "runs" / run).batch for run in content["runs"]})
    with atomic(folder / outputs.CHECKED) as scratch:
        scratch.write_text(json.dumps(content | {"batches": batches}))


def extract_tables(folder: Path) -> None:
    from ..tables.summary import write_tables

    content = outputs.content_of(folder)
    failures = {run: ended.message for run, ended in _outcomes(folder).items() if ended.status == "failed"}
    write_tables(folder, content["axes"], content["runs"], failures, "sampled" in content["layout"])


def draw(folder: Path, kind: str, given: str) -> None:
    """The general figures and the page share a process, since it takes as long to start as a figure to draw."""
    from ..figures.general import draw_study
    from ..pages.study import write_page
    from ..tables.measures import described
    from ..tables.statistics import write_statistics

    content, outcomes = outputs.content_of(folder), _outcomes(folder)
    version = described([ended.versions for ended in outcomes.values() if ended.versions])
    if kind == "sample":
        write_statistics(folder, content["layout"], version)
    draw_study(folder, outputs.FIGURES[kind], content["layout"])
    write_page(folder, content["axes"], outcomes, version, **json.loads(Path(given).read_bytes()))


def draw_figure(folder: Path, name: str, given: str) -> None:
    from ..figures.own import draw_own
    from ..planning.own_figures import OwnFigure

    draw_own(folder, OwnFigure(**json.loads(Path(given).read_bytes())), folder / "figures" / name)


def _outcomes(folder: Path) -> dict[str, outcome.Outcome]:
    return {run: outcome.read(folder.parent / "runs" / run) for run in outputs.content_of(folder)["runs"]}


def rescue_script(folder: Path, *words: str) -> int:
    """A script may need a run that has failed. Its tables and figures then say so, and the page is still made."""
    import pandas as pd

    from ..figures.general import draw_note
    from ..tables.files import write_table

    *files, log, code = words
    if int(code) > 128 or len(outputs.runs_of(folder)) == len(outputs.content_of(folder)["runs"]):
        return show_failure(Path(log), code)
    note = f"Not made, since runs have failed. See summary.csv and {log}."
    for path in map(Path, files):
        if path.suffix == ".png":
            draw_note(path.with_suffix(""), note)
        elif path.suffix == ".csv":
            write_table(pd.DataFrame({"note": [note]}), path.with_suffix(""), path.stem)
    return 0
