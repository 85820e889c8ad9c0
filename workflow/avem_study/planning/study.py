"""Expand one study's keys into its runs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from avem import InputError
from avem.inputs.case import overridden
from avem.inputs.problem_keys import built_in_names, unused
from avem.support.messages import shown, unknown, within
from avem.support.names import TAKEN

from .outputs import ANALYSES
from .run_table import check_headings, read_run_table
from .runs import Run, content_hash, make_run
from .sample import Sample
from .settings import CASE_KEYS, DEFINE, IF_SET, ONLY_IN_STUDIES, X_AXES, Settings

Rows = list[tuple[str, dict[str, Any]]]  # each with its place


@dataclass(frozen=True)
class Study:
    name: str
    runs: dict[str, Run]
    axes: list[str]
    analysis: str | None
    constants: list[str]  # the columns of those that it sets
    notices: list[str]
    keys: dict[str, Any] = field(compare=False)  # from all sources, with a table's rows in place
    sampled: dict[str, str]  # the columns of the constants that are drawn, each with its distribution
    description: str
    expected: Path | None  # a folder with an earlier summary.csv

    @cached_property
    def layout(self) -> dict[str, Any]:
        """For figures: the axes that vary, whether the runs fill most of their grid, and their quantities."""
        axes = [axis for axis in self.axes if self.count([axis]) > 1]
        layout = {"axes": axes, "is_grid": len(self.runs) > 0.8 * math.prod(self.count([axis]) for axis in axes)}
        having = [run for run in self.runs.values() if run.numbers]
        names = list(dict.fromkeys(name for run in having for name in run.numbers))
        layout |= {"constants": self.constants, "x_axis": self.keys["x_axis"]}
        layout |= {"sampled": self.sampled} if self.sampled else {}
        return layout | ({"quantities": names, "namesakes": _namesakes(having)} if len(having) > 1 else {})

    def typical_runs(self) -> list[Run]:
        """All runs, but of a sample only those at the point that is nearest to its medians."""
        runs = list(self.runs.values())
        if not self.sampled:
            return runs
        points = np.array([[run.values[name] for name in self.sampled] for run in runs])
        ranks = points.argsort(axis=0).argsort(axis=0)
        middle = points[np.abs(ranks - len(runs) / 2).max(axis=1).argmin()]
        return [run for run, point in zip(runs, points, strict=True) if (point == middle).all()]

    def count(self, axes: list[str]) -> int:
        """The combinations of these axes' values that the runs have."""
        return len({tuple(run.values[axis] for axis in axes) for run in self.runs.values()})

    @property
    def content(self) -> dict[str, Any]:
        return {"axes": self.axes, "layout": self.layout, "runs": {name: run.values for name, run in self.runs.items()}}

    @cached_property
    def references(self) -> dict[str, Run]:
        """The runs that its true errors are measured against. They are no rows of its tables."""
        return {run.reference.name: run.reference for run in self.runs.values() if run.reference}


def expand(name: str, settings: Settings, is_awaited: Callable[[Path], bool]) -> Study:
    keys = settings.studies[name]
    own = {key: value for key, value in keys.items() if key not in ONLY_IN_STUDIES}
    rows = _rows(keys["table"], settings) if "table" in keys else [("", {})]
    overrides = overridden(settings.overrides, settings.study_overrides.get(name, {}))
    in_table = {key for _, cells in rows for key in cells} - overrides.keys()
    sample = Sample(**keys["sample"]) if "sample" in keys else None
    drawn = {DEFINE + name: own for name, own in (sample.define if sample else {}).items()}
    for key in (key for key in drawn if key in own or key in in_table or key in overrides):
        raise InputError(f"{key}: it is given a value, and is in the sample too. Keep one of the two.")
    columns = in_table | drawn.keys()
    general = overridden({key: value for key, value in settings.defaults.items() if key not in drawn}, own)
    given = overridden(general, overrides)
    constants_last = sorted(given, key=lambda key: key.startswith(DEFINE))
    lists = {key: given[key] for key in constants_last if isinstance(given[key], list)}
    for key, values in lists.items():
        if not values or key in in_table:
            raise InputError(
                f"{key}: " + ("it is a column of the table too. Keep one." if values else "the list is empty.")
            )
    check_size(len(rows) * (sample.size if sample else 1) * math.prod(map(len, lists.values())), settings.max_runs)

    runs, resolved = {}, {}
    draws = _draws(sample) if sample else [("", {})]
    for (place, cells), point, (which, values) in product(rows, product(*lists.values()), draws):
        with within(place), within(which):
            chosen = overridden(overridden(general, cells | values), overrides)
            chosen |= {key: value for key, value in zip(lists, point, strict=True) if key in chosen}
            run = make_run(chosen, settings.problems, is_awaited)
        runs[run.name] = run
        resolved[place] = {key: chosen[key] for key in cells if key in chosen and key in columns}
    set_keys = [*given, *(key for _, cells in rows for key in cells), *drawn]
    key_columns = [key for key in CASE_KEYS if key not in IF_SET or (key in set_keys and key != "columns")]
    headings = _headings(set_keys, key_columns, runs)
    for run in list(runs.values()):
        constants = {heading: run.constant(key.removeprefix(DEFINE)) for key, heading in headings.items()}
        runs[run.name] = replace(run, values={key: run.values[key] for key in key_columns} | constants)
    axes = []
    for key, heading in ({key: key for key in key_columns} | headings).items():
        taken = {run.values[heading] for run in runs.values()}
        axes += [heading] if taken != {None} and (key in lists or (key in columns and len(taken) > 1)) else []
    problems = {
        label: settings.problems.keys(label) for label in dict.fromkeys(run.values["problem"] for run in runs.values())
    }
    for label, problem in problems.items() if isinstance(keys.get("table"), Path) else []:
        with within("table"):
            check_headings(keys["table"], label, problem.get("define", {}))
    notices = [notice for label, problem in problems.items() for notice in _notices(label, problem)]
    whole = {"x_axis": X_AXES[0]} | given | ({"table": list(resolved.values())} if "table" in keys else {})
    return Study(
        name,
        runs,
        axes,
        _analysis(keys.get("analysis"), runs),
        list(headings.values()),
        notices,
        whole | {key: keys[key] for key in ("sample", "figures") if key in keys},
        {headings[key]: next(iter(own.model_fields_set)) for key, own in drawn.items()},
        " ".join(str(keys.get("description") or "").split()),
        keys.get("expected") or None,
    )


def check_size(size: int, most: int) -> None:
    if size > most:
        raise InputError(f"it has {size:,} runs, more than max_runs = {most}. Shorten it, or raise max_runs.")


def _namesakes(runs: list[Run]) -> dict[str, list[list[str]]]:
    """The names that problems give to different quantities, each with the problems that mean the same by it."""
    meanings: dict[str, dict[str, list[str]]] = {}
    for label, run in {run.values["problem"]: run for run in runs}.items():
        for name, given in run.case["problem"].get("quantities", {}).items():
            keys = {str(key).strip().lower(): given[key] for key in given} if isinstance(given, dict) else {}
            what = content_hash({key: value for key, value in keys.items() if key not in ("rtol", "atol")})
            meanings.setdefault(name, {}).setdefault(what, []).append(label)
    return {name: list(groups.values()) for name, groups in meanings.items() if len(groups) > 1}


def _draws(sample: Sample) -> Rows:
    return [
        (
            "sample: " + ", ".join(f"{name} = {value:g}" for name, value in point.items()),
            {DEFINE + name: value for name, value in point.items()},
        )
        for point in sample.points()
    ]


def _rows(table: Any, settings: Settings) -> Rows:
    if isinstance(table, list):
        return [(f"table: row {number}", cells) for number, cells in enumerate(table, 1)]
    problems = map(settings.problems.keys, [*settings.problems.own, *built_in_names()])
    constants = {name for problem in problems for name in problem.get("define", {})}
    with within("table"):
        return [(f"{table}: line {line}", cells) for line, cells in read_run_table(table, constants)]


def _notices(label: str, problem: dict[str, Any]) -> Iterator[str]:
    for name in unused(problem) if "define" in problem else []:
        yield f"{label}: define.{name}: nothing in the problem uses it."


def _headings(keys: list[str], key_columns: list[str], runs: dict[str, Run]) -> dict[str, str]:
    """A constant's column has its name, or `define_` in front where the tables use that name already."""
    numbers = {name for run in runs.values() for name in run.numbers}
    for key in (key for key in key_columns if key in numbers and key in IF_SET):
        raise InputError(f"{key}: a quantity or a column has this name too, and the tables need it. Rename that one.")
    taken = {*TAKEN, *key_columns, *numbers}
    names = {key: key.removeprefix(DEFINE) for key in keys if key.startswith(DEFINE)}
    return {key: "define_" * (name in taken) + name for key, name in names.items()}


def _analysis(name: Any, runs: dict[str, Run]) -> str | None:
    if name is not None and (name := str(name).lower()) not in ANALYSES:
        raise unknown("analysis", name, ANALYSES)
    if name in ("paper", "slopes", "conventions") and {run.values["problem"] for run in runs.values()} != {"paper"}:
        raise InputError(
            f"analysis: {shown(name)} is for `problem: paper`. Use a study of your own for other problems."
        )
    if name in ("vem_vs_fem", "order") and not any(run.has_errors for run in runs.values()):
        raise InputError(
            f"analysis: {shown(name)} compares errors. Give the problems `exact`, or add `reference: true`."
        )
    if name == "order" and len({repr(run.case["problem"]) for run in runs.values()}) > 1:
        raise InputError("analysis: 'order' is for one problem and first mesh. Give each a study of its own.")
    if name in ("paper", "slopes") and len(runs) > 1:
        raise InputError(f"analysis: {shown(name)} draws one run. Put the list of values in a study of your own.")
    return name
