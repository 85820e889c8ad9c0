"""Expand the config into studies and their runs, and check all of it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from avem_core import InputError, toolkit
from avem_core.toolkit import overridden, shown, unknown, within

from .outputs import STAMP
from .run_table import read_run_table
from .runs import AWAITED, Run, content_hash, make_run
from .settings import CASE_KEYS, Settings

# Folders of results/, and rules.
_RESERVED = (
    r"runs|meshes|logs|kernels|greedy|benchmark|all|all_studies|make_mesh|compile_(more_)?kernels|run_avem"
    r"|check_mesh|claim_run|check_runs|start_study|extract_tables|measure_greedy|(draw|analyse)_\w+"
)
Check = tuple[str, dict[str, Any], int]  # where a problem is written, its keys, and max_elements


@dataclass(frozen=True)
class Study:
    name: str
    runs: dict[str, Run]
    axes: list[str]
    analysis: str | None

    @property
    def layout(self) -> dict[str, Any]:
        """For figures: the axes that vary, whether the runs fill most of their grid, and the quantities they share."""
        axes = [axis for axis in self.axes if self._count([axis]) > 1]
        layout = {"axes": axes, "is_grid": len(self.runs) > 0.8 * math.prod(self._count([axis]) for axis in axes)}
        counts = Counter(name for run in self.runs.values() for name in run.quantities)
        shared = [name for name in counts if counts[name] > 1]
        return layout | ({"quantities": shared} if shared else {})

    def stamp(self, solver: str) -> str:
        return STAMP.format(digest=content_hash([list(self.runs), self.content, self.analysis, solver]))

    def _count(self, axes: list[str]) -> int:
        return len({tuple(run.values[axis] for axis in axes) for run in self.runs.values()})

    @property
    def content(self) -> dict[str, Any]:
        return {"axes": self.axes, "layout": self.layout, "runs": {name: run.values for name, run in self.runs.items()}}


class Plan:
    """`is_awaited` tells the mesh files that a rule may yet write. Their studies are provisional until `settle`."""

    def __init__(self, settings: Settings, analyses: Collection[str], is_awaited: Callable[[Path], bool]) -> None:
        if not settings.studies:
            example = "studies: {mine: {problem: paper, gamma: [1, 10]}}"
            raise InputError(f"{settings.sources[0]}: it has no study. Add `{example}`.")
        self._settings, self._analyses = settings, analyses
        self.studies: dict[str, Study] = {}
        self.runs: dict[str, Run] = {}
        self.meshes: dict[str, dict[str, Any]] = {}
        is_awaited = cache(is_awaited)
        for name in settings.studies:
            self._add(name, is_awaited)
        self.awaited: dict[str, list[Check]] = {}  # by mesh
        for mesh, check in self._checks(lambda run: run.mesh.startswith(AWAITED)):
            self.awaited.setdefault(mesh, []).append(check)

    def _add(self, name: str, is_awaited: Callable[[Path], bool]) -> Study:
        keys = self._settings.studies[name]
        with within(self._settings.source["study", name]):
            runs, axes = _expand(name, keys, self._settings, is_awaited)
            self.studies[name] = Study(name, runs, axes, _analysis(keys.get("analysis"), runs, self._analyses))
        self.runs |= runs
        self.meshes |= {run.mesh: run.mesh_keys for run in runs.values()}
        return self.studies[name]

    def awaited_by(self, study: str) -> list[str]:
        return sorted({run.mesh for run in self.studies[study].runs.values()} & self.awaited.keys())

    def settle(self, study: str) -> Study:
        """Name the study's runs after the mesh files as they are now."""
        return self._add(study, lambda _: False)

    def check_problems(self, finished: Path) -> None:
        """Build each problem that still has a run to do, so that its faults show before any job starts."""

        def is_due(run: Run) -> bool:
            return run.mesh not in self.awaited and not (finished / run.name / "run.nc").exists()

        for _, (place, keys, limit) in self._checks(is_due):
            with within(place):
                toolkit.check_problem(keys, limit)

    def _checks(self, is_wanted: Callable[[Run], bool]) -> list[tuple[str, Check]]:
        """For each problem and mesh among the wanted runs: the mesh, and the check with the tightest limit."""
        checks: dict[tuple[str, str], Check] = {}
        source = self._settings.source
        for study in self.studies.values():
            for run in filter(is_wanted, study.runs.values()):
                key = run.values["problem"], run.mesh
                place = source.get(("problem", key[0]), source["study", study.name])
                check = place, run.case["problem"], run.case["max_elements"]
                checks[key] = min(checks.get(key, check), check, key=lambda check: check[2])
        return [(mesh, check) for (_, mesh), check in checks.items()]


def is_reserved(name: str) -> bool:
    return bool(re.fullmatch(_RESERVED, name.lower()))


def check_names(settings: Settings) -> None:
    taken: set[str] = set()
    for name in settings.studies:
        with within(settings.source["study", name]):
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,49}", name):
                raise InputError(
                    "a study's name is a folder and a target. Use letters, digits, - and _, with a letter first."
                )
            if is_reserved(name) or name.lower() in taken:
                raise InputError(
                    "this name is taken, by the workflow or by a study that differs only in case. Choose another."
                )
        taken.add(name.lower())


def _expand(
    name: str, keys: dict[str, Any], settings: Settings, is_awaited: Callable[[Path], bool]
) -> tuple[dict[str, Run], list[str]]:
    """A study's runs and axes."""
    own = {key: value for key, value in keys.items() if key in CASE_KEYS}
    rows: list[tuple[str, dict[str, Any]]] = [("", {})]
    if "table" in keys:
        with within("table"):
            rows = [(f"{keys['table']}: line {line}", cells) for line, cells in read_run_table(keys["table"])]
    overrides = overridden(settings.overrides, settings.study_overrides.get(name, {}))
    columns = {key for _, cells in rows for key in cells} - overrides.keys()
    general = overridden(settings.defaults, own)
    given = overridden(general, overrides)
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
            chosen = overridden(overridden(general, cells), overrides)
            chosen |= {key: value for key, value in zip(lists, point, strict=True) if key in chosen}
            run = make_run(chosen, settings.problems, is_awaited)
        runs[run.name] = run
    varying = [key for key in CASE_KEYS if len({run.values[key] for run in runs.values()}) > 1]
    axes = [key for key in CASE_KEYS if key in lists or (key in columns and key in varying)]
    return runs, [axis for axis in axes if any(run.values[axis] is not None for run in runs.values())]


def _analysis(name: Any, runs: dict[str, Run], known: Collection[str]) -> str | None:
    if name is not None and str(name) not in known:
        raise unknown("analysis", name, known)
    if name in ("paper", "conventions") and {run.values["problem"] for run in runs.values()} != {"paper"}:
        raise InputError(
            f"analysis: {shown(name)} is for `problem: paper`. Use a study of your own for other problems."
        )
    if name in ("vem_vs_fem", "order") and not any("exact" in run.case["problem"] for run in runs.values()):
        raise InputError(f"analysis: {shown(name)} compares errors. Give the problems an `exact` solution.")
    if name == "order" and len({(run.values["problem"], run.mesh) for run in runs.values()}) > 1:
        raise InputError("analysis: 'order' is for one problem and first mesh. Give each a study of its own.")
    if name == "paper" and len(runs) > 1:
        raise InputError("analysis: 'paper' draws one run. Put the list of values in a study of your own.")
    return name
