"""The `avem` command."""

import argparse
import csv
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from avem_core.support.errors import InputError
from avem_core.support.version import __version__

from .support.command import DIFFERENT, DONE, INTERRUPTED, STOPPED_EARLY, as_command
from .support.files import check_writable
from .support.messages import within


def _check_replaceable(folder: Path) -> None:
    """A run replaces the files of an earlier run, and nothing of the user's own."""
    from .results.history import COLUMNS, own_columns
    from .results.result import load_history
    from .support.names import as_cell

    def refuse(file: Path) -> NoReturn:
        raise InputError(f"{file}: this is no result of a run, and would be replaced. Move it, or give another --out.")

    run, history, columns = folder / "run.nc", folder / "history.csv", list(COLUMNS)
    if run.exists():
        try:
            columns += own_columns(load_history(run).case)
        except InputError:
            refuse(run)
    if history.exists():
        with suppress(OSError, csv.Error), history.open(encoding="utf-8", errors="replace", newline="") as text:
            header = next(csv.reader(text), [])
            if header[:4] == columns[:4] and set(header) <= set(map(as_cell, columns)):
                return
        refuse(history)


def _run(arguments: argparse.Namespace) -> int:
    from .api import solve
    from .support.interrupts import deferred

    check_writable(arguments.out)
    _check_replaceable(arguments.out)
    with deferred():
        result = solve(arguments.case, progress=not arguments.quiet)
        result.save(arguments.out)
    print(f"{result}\nwrote {arguments.out / 'run.nc'} and {arguments.out / 'history.csv'}")
    if result.status == "interrupted":
        print("avem: interrupted. The history so far and the last solution are kept.", file=sys.stderr)
    return {"done": DONE, "interrupted": INTERRUPTED}.get(result.status, STOPPED_EARLY)


def _export(arguments: argparse.Namespace) -> int:
    from .results.result import load

    load(arguments.run).export(arguments.file, arguments.line)
    print(f"wrote {arguments.file}")
    return DONE


def _plot_case(case: Path, folder: Path, zoom: list[str] | None) -> int:
    from .inputs.case import read_case
    from .plots.setup import plot_setup
    from .problems.problem import Problem

    keys, parameters = read_case(case)
    with within(case), within("problem"):
        problem = Problem(max_elements=parameters.max_elements, **keys)
    plot_setup(problem, stem := folder / f"{case.stem}_mesh", zoom)
    print(*(f"notice: {notice}" for notice in problem.notices), f"wrote {stem}.png and .pdf", sep="\n")
    return DONE


def _plot(arguments: argparse.Namespace) -> int:
    from .plots.look import check_width, style_in, styled

    with within("--width"):
        width = None if arguments.width is None else check_width(arguments.width)
    with styled(arguments.style and style_in(arguments.style), width):
        return _draw(arguments)


def _draw(arguments: argparse.Namespace) -> int:
    from .inputs.text import is_yaml

    if is_yaml(arguments.run):
        if arguments.line:
            raise InputError(f"{arguments.run}: --line needs a solution. Solve the case first, and plot its run.nc.")
        return _plot_case(arguments.run, arguments.out or arguments.run.parent, arguments.zoom)
    from .plots.overview import FIGURES, plot
    from .results.result import load
    from .results.storage import is_study_history

    folder = arguments.out or (arguments.run if arguments.run.is_dir() else arguments.run.parent)
    if is_study_history(arguments.run) and not (arguments.zoom or arguments.line):
        from .plots.study_history import plot_study_history

        plot_study_history(arguments.run, folder / "convergence")
        print(f"wrote {folder / 'convergence'}.png and .pdf")
        return DONE
    result = load(arguments.run)
    for name in ["profile"] * bool(arguments.line) + [*FIGURES] + ["quantities"] * bool(result.quantities):
        plot(result, name, arguments.zoom, folder / name, arguments.line if name == "profile" else None)
        print(f"wrote {folder / name}.png and .pdf")
    return DONE


def _init(arguments: argparse.Namespace) -> int:
    from .scaffold import init

    written, kept = init(arguments.folder)
    for path in kept:
        print(f"kept your {path}")
    print(f"wrote {len(written)} files. In {arguments.folder}, run: snakemake --cores 2")
    return DONE


def _compare(arguments: argparse.Namespace) -> int:
    from avem_study.tables.compare import DIFFERS, compare

    comparison = compare(arguments.study, arguments.earlier)
    for run, (verdict, places) in comparison.runs.items():
        print(f"{verdict:<9}  {run}" + f": {'; '.join(places)}" * bool(places))
    print(f"{arguments.study} beside {arguments.earlier}: {comparison}.")
    return DIFFERENT if comparison.verdict == DIFFERS else DONE


def _pack(arguments: argparse.Namespace) -> int:
    from avem_study.packing.pack import pack

    notices = pack(arguments.studies, arguments.out)
    print(*(f"notice: {notice}" for notice in notices), f"wrote {arguments.out}", sep="\n")
    return DONE


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="avem",
        description="The adaptive virtual element method for variable data.",
        epilog="Exit codes: 0 done, 1 the studies differ, 2 bad input, 3 stopped early with the results kept, "
        "130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"avem {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="solve a case")
    run.add_argument("case", type=Path, metavar="CASE.yaml", help="the simplest holds one line, `problem: paper`")
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder for run.nc and history.csv")
    run.add_argument("--quiet", action="store_true", help="show no progress")
    run.set_defaults(action=_run)

    ends = ("X0", "Y0", "X1", "Y1")
    export = commands.add_parser("export", help="write a run for ParaView, or its values along a line")
    export.add_argument("run", type=Path, metavar="DIR/run.nc")
    export.add_argument("file", type=Path, metavar="OUT.vtu|OUT.csv")
    export.add_argument("--line", nargs=4, metavar=ends, help="write u and its gradient along this line, as CSV")
    export.set_defaults(action=_export)

    plot = commands.add_parser("plot", help="draw a run's figures, or a case's first mesh")
    plot.add_argument("run", type=Path, metavar="DIR/run.nc|CASE.yaml|history.nc")
    plot.add_argument("--zoom", nargs=4, metavar=("X0", "X1", "Y0", "Y1"), help="show only this window")
    plot.add_argument("--line", nargs=4, metavar=ends, help="also draw u and its gradient along this line")
    plot.add_argument("--out", type=Path, metavar="DIR", help="folder for the figures (default: that of the file)")
    plot.add_argument("--width", metavar="INCHES", help="of each figure; a journal's column has about 3.3")
    plot.add_argument("--style", type=Path, metavar="FILE.mplstyle", help="matplotlib's settings for the figures")
    plot.set_defaults(action=_plot)

    init = commands.add_parser("init", help="start a folder for studies, overwriting nothing")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.set_defaults(action=_init)

    compare = commands.add_parser("compare", help="set a study's results beside earlier ones, run by run")
    compare.add_argument("study", type=Path, metavar="A", help="a study's folder, such as results/paper")
    compare.add_argument("earlier", type=Path, metavar="B", help="the folder to compare with")
    compare.set_defaults(action=_compare)

    pack = commands.add_parser("pack", help="put studies, their inputs, your rules and the results into one archive")
    pack.add_argument("studies", type=Path, nargs="+", metavar="results/STUDY")
    pack.add_argument("--out", type=Path, required=True, metavar="FILE.zip")
    pack.set_defaults(action=_pack)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for k, word in enumerate(words):
        if {"--zoom", "--line"} & set(words[:k][-4:]) and re.match(r"-[\d.]", word):
            words[k] = " " + word  # or argparse takes -1e-3 for an option
    arguments = _parser().parse_args(words)
    return as_command(lambda: arguments.action(arguments))
