"""Expand the config into studies and their runs, and check all of it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from avem_core import InputError, toolkit
from avem_core.toolkit import shown, unknown, within

from .outputs import ANALYSES, STAMP
from .run_table import read_run_table
from .runs import Run, content_hash, make_run
from .settings import CASE_KEYS, Settings, read_settings

# Folders of results/, and rules.
_RESERVED = (
    r"runs|meshes|logs|kernels|greedy|benchmark|all|all_studies|make_mesh|compile_kernels|run_avem"
    r"|start_study|extract_tables|measure_greedy|(draw|analyse)_\w+"
)


@dataclass(frozen=True)
class Study:
    name: str
    runs: dict[str, Run]
    axes: list[str]
    analysis: str | None

    @property
    def layout(self) -> dict[str, Any]:
        """For figures: the axes that vary, and whether the runs fill most of their grid."""
        axes = [axis for axis in self.axes if self._count([axis]) > 1]
        return {"axes": axes, "is_grid": len(self.runs) > 0.8 * math.prod(self._count([axis]) for axis in axes)}

    def stamp(self, solver: str) -> str:
        digest = content_hash([list(self.runs), self.content, self.analysis, solver])
        return f"results/{self.name}/{STAMP.format(digest=digest)}"

    def _count(self, axes: list[str]) -> int:
        return len({tuple(run.values[axis] for axis in axes) for run in self.runs.values()})

    @property
    def content(self) -> dict[str, Any]:
        return {"axes": self.axes, "runs": {name: run.values for name, run in self.runs.items()}}


class Plan:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.studies: dict[str, Study] = {}
        for name, keys in settings.studies.items():
            with within(settings.source["study", name]):
                self._check_name(name)
                self.studies[name] = _expand(name, keys, settings)
        self.runs = {name: run for study in self.studies.values() for name, run in study.runs.items()}
        self.meshes = {run.mesh: run.case["problem"]["mesh"] for run in self.runs.values()}

    def _check_name(self, name: str) -> None:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,49}", name):
            raise InputError(
                "a study's name is a folder and a target. Use letters, digits, - and _, with a letter first."
            )
        if re.fullmatch(_RESERVED, name.lower()) or name.lower() in map(str.lower, self.studies):
            raise InputError(
                "this name is taken, by the workflow or by a study that differs only in case. Choose another."
            )

    def check_problems(self, finished: Path) -> None:
        """Build each problem that still has a run to do, so that its faults show before any job starts."""
        limits: dict[tuple[str, str], tuple[int, str, Run]] = {}
        for study in self.studies.values():
            for run in study.runs.values():
                if not (finished / run.name / "run.nc").exists():
                    key, entry = (run.values["problem"], run.mesh), (run.case["max_elements"], study.name, run)
                    limits[key] = min(limits.get(key, entry), entry, key=lambda entry: entry[0])
        for (problem, _), (limit, name, run) in limits.items():
            with within(self._settings.source.get(("problem", problem), self._settings.source["study", name])):
                toolkit.check_problem(run.case["problem"], limit)


def _expand(name: str, keys: dict[str, Any], settings: Settings) -> Study:
    own = {key: value for key, value in keys.items() if key in CASE_KEYS}
    rows: list[tuple[str, dict[str, Any]]] = [("", {})]
    if "table" in keys:
        with within("table"):
            rows = [(f"{keys['table']}: line {line}", cells) for line, cells in read_run_table(keys["table"])]
    overrides = settings.overrides | settings.study_overrides.get(name, {})
    columns = {key for _, cells in rows for key in cells} - overrides.keys()
    given = settings.defaults | own | overrides
    lists = {key: value for key, value in given.items() if isinstance(value, list)}
    for key, values in lists.items():
        if not values or key in columns:
            raise InputError(
                f"{key}: " + ("it is a column of the table too. Keep one." if values else "the list is empty.")
            )
    if (size := len(rows) * math.prod(map(len, lists.values()))) > settings.max_runs:
        raise InputError(
            f"it has {size:,} runs, more than max_runs = {settings.max_runs}. Shorten it, or raise max_runs."
        )

    runs = {}
    for (place, cells), point in product(rows, product(*lists.values())):
        with within(place):
            chosen = given | {key: cells[key] for key in columns & cells.keys()} | dict(zip(lists, point, strict=True))
            run = make_run(chosen, settings.problems)
        runs[run.name] = run
    varying = [key for key in CASE_KEYS if len({run.values[key] for run in runs.values()}) > 1]
    axes = [key for key in CASE_KEYS if key in lists or (key in columns and key in varying)]
    return Study(name, runs, axes, _analysis(keys.get("analysis"), runs))


def _analysis(name: Any, runs: dict[str, Run]) -> str | None:
    if name is not None and str(name) not in ANALYSES:
        raise unknown("analysis", name, ANALYSES)
    if name in ("paper", "conventions") and {run.values["problem"] for run in runs.values()} != {"paper"}:
        raise InputError(
            f"analysis: {shown(name)} is for `problem: paper`. Use a study of your own for other problems."
        )
    if name == "vem_vs_fem" and not any("exact" in run.case["problem"] for run in runs.values()):
        raise InputError("analysis: 'vem_vs_fem' compares errors. Give the problems an `exact` solution.")
    if name == "paper" and len(runs) > 1:
        raise InputError("analysis: 'paper' draws one run. Put the list of values in a study of your own.")
    return name


def refuse_stale(stamps: dict[str, str]) -> None:
    """A report packs whatever files there are."""
    for name, stamp in stamps.items():
        if not Path(stamp).exists() and Path(stamp).with_name("summary.csv").exists():
            raise InputError(f"results/{name} is out of date for this config or solver. Run snakemake --cores N first.")


def read_plan(files: Sequence[Path], overrides: Mapping[str, Any], root: Path) -> Plan:
    return Plan(read_settings(files, overrides, root))
