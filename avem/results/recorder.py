"""Turn a run's steps into the rows of its history, and keep the last solution. It decides nothing."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TextIO

import numpy as np

from avem_core.data.zeta import Zeta
from avem_core.galerkin.estimate import Estimate
from avem_core.galerkin.solution import Solution
from avem_core.loops.steps import DataStep, PassEnded, SolveStep
from avem_core.mesh.mesh import Mesh, Refinement

from ..inputs.case import Method
from ..problems.problem import Problem
from ..quantities.loops import Barred, Event, SolvedAgain
from ..quantities.values import measure, place_of, spots
from .errors import Errors, sharpened
from .history import COLUMNS, bar_column, note_last_row, place_columns


class Recorder:
    solution: Solution
    estimate: Estimate  # of that solution, by the chosen estimator

    def __init__(
        self,
        problem: Problem,
        p: Method,
        error: Errors | None,
        columns: Mapping[str, Callable[[Solution], float]],
        journal: TextIO | None,
    ) -> None:
        self.problem, self.error, self._p, self._columns, self._journal = problem, error, p, columns, journal
        self.rows: list[dict[str, Any]] = []
        self.of_loop: dict[str, None] = {}  # the names of a loop's own numbers, in order
        self.k, self.is_for_goals, self.bars = 0, False, dict[str, float]()
        self._case, self._clock = {"problem": problem.keys, "columns": columns}, time.perf_counter()
        self._lineage: tuple[Refinement, ...] = ()  # of the last row's mesh

    def record(self, event: Event) -> dict[str, Any]:
        """Return the last row, with the `excess` of the bars if goals steer the run."""
        match event:
            case DataStep(data, zeta):
                self._add("DATA", data.mesh, _of_data(zeta))
            case SolveStep():
                self._add("GALERKIN", event.solution.mesh, self._of_solve(event))
                self._add_columns()
            case SolvedAgain(step):
                self.rows[-1] |= self._of_solve(step)
                self.rows[-1]["seconds"] += self._lap()
                self._add_columns()
            case Barred(bars, excess):
                self.bars = bars
                self.rows[-1] |= {bar_column(name, self._case): bar for name, bar in self.bars.items()}
                self.rows[-1]["seconds"] += self._lap()
                if excess is not None:
                    self.is_for_goals = True
                    return self.rows[-1] | {"excess": excess}
            case PassEnded():
                self.k = self.rows[-1]["k"] + 1 if self.is_for_goals else self.k + 1
        return self.rows[-1]

    def _of_solve(self, step: SolveStep) -> dict[str, Any]:
        self.solution, self.estimate, self.bars = step.solution, step.error, {}
        u, (_, eta, size) = step.solution, step.error
        self.of_loop |= dict.fromkeys(name for name in step.more if name not in COLUMNS)
        stabilization = u.stabilization / size / size if size else 0.0
        figures = {"eta": eta, "stabilization": stabilization, "solver_iterations": u.iterations, **step.more}
        figures |= measure(u) | (_of_data(step.zeta) if step.zeta else {})
        for name in spots(u):
            if columns := place_columns(name, self._case):
                figures |= dict(zip(columns, place_of(u, name).tolist(), strict=True))
        return figures | (self._true_errors(self.error, u, eta) if self.error else {})

    def _true_errors(self, error: Errors, u: Solution, eta: float) -> dict[str, float]:
        start, field = time.perf_counter(), sharpened(u)
        self._clock += time.perf_counter() - start  # which is not the method's time
        errors = error(field)
        estimated = errors["energy_error"] if self._p.is_relative else errors["h1_error"] * (error.exact_norm or 1)
        return errors | {"effectivity": eta / estimated if estimated > 0 else np.nan}

    def _add_columns(self) -> None:
        if self._columns:
            self.rows[-1] |= {name: function(self.solution) for name, function in self._columns.items()}
            self._lap()  # their time is not the method's

    def _add(self, module: str, mesh: Mesh, figures: Mapping[str, Any]) -> None:
        last, known = self.rows[-1] if self.rows else {}, len(self._lineage)
        if last and len(mesh.lineage) > known and mesh.lineage[:known] == self._lineage:
            last["n_marked"] = mesh.lineage[known].n_marked
        self._note()
        step = last["step"] + 1 if (last.get("k"), last.get("module")) == (self.k, module) else 0
        counts = {name: getattr(mesh, name) for name in ("n_elements", "n_vertices", "n_polygons", "global_index")}
        counts |= {"n_dofs": self.problem.conditions.count_unknowns(mesh, self._p.order), "n_marked": 0}
        self.rows.append({"k": self.k, "module": module, "step": step, **counts, **figures, "seconds": self._lap()})
        self._lineage = mesh.lineage
        self._note()

    def _note(self) -> None:
        if self._journal and self.rows:
            note_last_row(self.rows, self._journal)

    def _lap(self) -> float:
        before, self._clock = self._clock, time.perf_counter()
        return self._clock - before


def _of_data(zeta: Zeta) -> dict[str, Any]:
    return {"zeta": zeta.total, **dict(zip(("zeta_A", "zeta_c", "zeta_f"), zeta.norms, strict=True))}
