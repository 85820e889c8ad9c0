"""Expand the config into studies and their runs, and check all of it."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from avem import InputError
from avem.inputs.case import functions_of
from avem.inputs.defaults import LOWEST_ORDER
from avem.inputs.user_code import load_function
from avem.support.messages import within
from avem_core.parameters import usual_limit

from ..selection import evenly
from . import outputs
from .own_figures import OwnFigure, own_figures
from .runs import AWAITED, Run
from .settings import Settings
from .study import Study, expand

# Folders of results/, and rules.
_RESERVED = (
    r"runs|batches|meshes|logs|kernels|greedy|benchmark|all|all_studies|make_meshes|check_mesh|compile_(more_)?kernels"
    r"|run_avem|claim_run|extract_tables|summarize_sample|measure_greedy|write_page|(draw|analyse)_\w+"
)
MOST_CHECKED = 25  # of one problem's variants in a study; a fault in another makes its run a failed one
Check = tuple[str, dict[str, Any], int]  # where a problem is written, its keys, and max_elements


class Plan:
    """`is_awaited` tells the mesh files that a rule may yet write. Their studies are provisional until `settle`."""

    def __init__(self, settings: Settings, is_awaited: Callable[[Path], bool]) -> None:
        self.settings = settings
        self.studies: dict[str, Study] = {}
        self.runs: dict[str, Run] = {}
        self.figures: dict[str, dict[str, OwnFigure]] = {}  # those that the config asks for, by study
        self.meshes: dict[str, dict[str, Any]] = {}
        is_awaited = cache(is_awaited)
        for name in settings.problems.own:  # their faults name their own place
            settings.problems.keys(name)
        for name in settings.studies:
            self._add(name, is_awaited)
        self.awaited: dict[str, list[Check]] = {}  # by mesh
        for mesh, check in self._checks(lambda run: run.mesh.startswith(AWAITED)):
            self.awaited.setdefault(mesh, []).append(check)

    def _add(self, name: str, is_awaited: Callable[[Path], bool]) -> Study:
        with within(self.settings.source[name]):
            self.studies[name] = expand(name, self.settings, is_awaited)
            self.figures[name] = own_figures(self.studies[name], outputs.FIGURE_NAMES)
        runs = self.studies[name].references | self.studies[name].runs
        self.runs |= runs
        self.meshes |= {run.mesh: run.mesh_keys for run in runs.values()}
        return self.studies[name]

    def awaited_by(self, study: str) -> list[str]:
        return sorted({run.mesh for run in self.studies[study].runs.values()} & self.awaited.keys())

    def settle(self, study: str) -> Study:
        """Name the study's runs after the mesh files as they are now."""
        return self._add(study, lambda _: False)

    def check_problems(self, finished: Path) -> None:
        """Build each problem and function that still has a run to do, so that faults show before any job starts."""

        def is_due(run: Run) -> bool:
            return run.mesh not in self.awaited and not (finished / run.name / "run.nc").exists()

        for _, (place, keys, limit) in self._checks(is_due):
            from avem.jobs import check_problem  # and with it the solver, which a finished study does without

            with within(place):
                check_problem(keys, limit)
        for study in self.studies.values():
            due = filter(is_due, study.runs.values())
            for place, function in dict.fromkeys(pair for run in due for pair in functions_of(run.case).items()):
                with within(self.settings.source[study.name]), within(place):
                    load_function(function)

    def _checks(self, is_wanted: Callable[[Run], bool]) -> list[tuple[str, Check]]:
        """For each problem and mesh among the wanted runs: the mesh, and the check with the tightest limit.

        A sample's tails may hold bad data, which should be rows and not refuse the study. So its middle is checked.
        """
        checks: dict[tuple[str, str], Check] = {}
        for study in self.studies.values():
            own: dict[str, dict[tuple[str, str], Check]] = defaultdict(dict)  # by problem
            for run in filter(is_wanted, study.typical_runs()):
                place = self.settings.problems.source(run.values["problem"]) or self.settings.source[study.name]
                place += "".join(f", {name} = {run.values[name]}" for name in study.constants)
                check = place, run.case["problem"], run.case.get("max_elements", usual_limit(LOWEST_ORDER))
                _keep_tighter(own[run.values["problem"]], (repr(run.case["problem"]), run.mesh), check)
            for variants in own.values():
                for key, check in evenly(list(variants.items()), MOST_CHECKED):
                    _keep_tighter(checks, key, check)
        return [(mesh, check) for (_, mesh), check in checks.items()]


def _keep_tighter(checks: dict[tuple[str, str], Check], key: tuple[str, str], check: Check) -> None:
    checks[key] = min(checks.get(key, check), check, key=lambda check: check[2])


def is_reserved(name: str) -> bool:
    return bool(re.fullmatch(_RESERVED, name.lower()))


def check_names(settings: Settings) -> None:
    if not settings.studies:
        example = "studies: {mine: {problem: paper, gamma: [1, 10]}}"
        raise InputError(f"{settings.sources[0]}: it has no study. Add `{example}`.")
    taken: set[str] = set()
    for name in settings.studies:
        with within(settings.source[name]):
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,49}", name):
                raise InputError(
                    "a study's name is a folder and a target. Use letters, digits, - and _, with a letter first."
                )
            if is_reserved(name) or name.lower() in taken:
                raise InputError(
                    "this name is taken, by the workflow or by a study that differs only in case. Choose another."
                )
        taken.add(name.lower())
