"""The shipped examples with default settings, beside the release."""

import math
import subprocess
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from avem.inputs.case import read_case
from avem.inputs.problem_keys import without_goals

from .release import RELEASE, checkout
from .report import ROOT, Report, measure

NAMES = "battery capacitor cylinder fibre heat iso_10211_1 iso_10211_2 paper reaction_layer siam stripline t4 well"
TASKS = {"rtol: 1e-3": (1e-3, False, 2), "rtol: 1e-5": (1e-5, False, 6), "a goal of 1e-8": (1e-8, True, 3)}
PATIENCE = 30  # seconds for one process


def _cases(rtol: float, is_goal: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """The goal is the first quantity, or else the integral."""
    for name in NAMES.split():
        problem = dict(without_goals(read_case(ROOT / f"config/examples/{name}.yaml")[0]))
        if is_goal:
            first, quantity = next(iter((problem.get("quantities") or {"total": {"integral": "all"}}).items()))
            problem["quantities"] = problem.get("quantities", {}) | {first: quantity | {"rtol": rtol}}
        yield name, {"problem": problem} | ({} if is_goal else {"rtol": rtol})


def _run(case: dict[str, Any], code: Path) -> dict[str, Any] | None:
    try:
        return measure("whole", code, PATIENCE, **case)
    except subprocess.TimeoutExpired:
        return None


def _cell(run: dict[str, Any] | None) -> str:
    if not run:
        return f"over {PATIENCE} s"
    return f"{run['seconds']:.3f} s, {run['megabytes']:.0f} MB" + f" ({run['status']})" * (run["status"] != "done")


def examples(report: Report) -> None:
    """A gain counts only if both versions meet the tolerance in time."""
    for code in (ROOT, checkout()):  # to compile
        measure("compile_for", code, cases=[case for _, case in _cases(0.3, is_goal=True)])
    for task, (rtol, is_goal, factor) in TASKS.items():
        rows, gains, memory = [], [], []
        for name, case in _cases(rtol, is_goal):
            ours, theirs, gain = _run(case, ROOT), _run(case, checkout()), math.nan
            if ours and theirs and ours["status"] == theirs["status"] == "done":
                gains.append(gain := theirs["seconds"] / ours["seconds"])
                memory.append(ours["megabytes"] / theirs["megabytes"])
            rows.append([name, _cell(ours), _cell(theirs), f"{gain:.1f}".replace("nan", "")])
        report.table(f"The examples at {task}", ["", "this version", RELEASE, "gain"], rows)
        report.target(f"{task}: geometric mean of the gain on the release", geometric_mean(gains), at_least=factor)
        report.target(f"{task}: least gain", min(gains), at_least=1)
        report.target(f"{task}: most memory over the release's", max(memory), at_most=1.5)
