"""What the loops report to: it keeps the history and the last state, and gives notices and progress.

It decides nothing.
"""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any, TextIO

import numpy as np

from avem_core.data.data import Data
from avem_core.data.weighting import IN_ENERGY
from avem_core.data.zeta import Zeta
from avem_core.galerkin.estimate import Estimate
from avem_core.galerkin.solution import Solution
from avem_core.galerkin.solve import sharpened
from avem_core.mesh.mesh import Mesh
from avem_core.quantities.bars import error_bars, known_bars, spread_of
from avem_core.quantities.goals import tolerance_of
from avem_core.quantities.values import measure, place_of, spots
from avem_core.recorder import Recorder
from avem_core.support.arrays import Ints

from ..problems.problem import Problem
from ..support.interrupts import stop_if_asked
from .errors import Errors
from .history import bar_column, note_last_row, place_columns

LOG = logging.getLogger("avem")
SPACING = 4  # in unknowns, between the solves that get error bars


class HistoryRecorder(Recorder):
    def __init__(
        self,
        problem: Problem,
        order: int,
        error: Errors | None = None,
        columns: Mapping[str, Callable[[Solution], float]] | None = None,
        progress: Callable[[dict[str, Any]], None] | None = None,
        journal: TextIO | None = None,
        tol: float = 0,
    ) -> None:
        self._tol, self._barred_at, self.is_for_goals = tol, 0, False
        self._case = {"problem": problem.keys, "columns": columns}
        self.problem, self.order, self.k = problem, order, 0
        self.rows: list[dict[str, Any]] = []
        self.notices: dict[str, str] = {}
        self.data: Data | None = None
        self.solution: Solution | None = None
        self.estimate: Estimate | None = None  # of that solution, by the chosen estimator
        self.error, self._columns = error, columns or {}
        self._progress, self._journal, self._clock = progress, journal, time.perf_counter()
        for notice in problem.notices:
            self.notice(notice, notice)

    def notice(self, topic: str, text: str) -> None:
        """Say it once."""
        if topic not in self.notices:
            self.notices[topic] = text
            LOG.warning(text)

    def data_step(self, step: int, data: Data, zeta: Zeta) -> None:
        self.data = data
        self._add("DATA", step, data.mesh, _of_data(zeta))

    def galerkin_step(self, step: int, u: Solution, estimate: Estimate, zeta: Zeta | None = None) -> None:
        self.solution, self.estimate = u, estimate
        _, eta, size = estimate
        figures = {
            "eta": eta,
            "stabilization": u.stabilization / size / size if size else 0.0,
            "solver_iterations": u.iterations,
        }
        figures |= measure(u) | (_of_data(zeta) if zeta else {})
        for name in spots(u) if self.problem.quantities else []:
            if columns := place_columns(name, self._case):
                figures |= dict(zip(columns, place_of(u, name).tolist(), strict=True))
        if self.error:
            start, field = time.perf_counter(), sharpened(u).field
            self._clock += time.perf_counter() - start  # which is not the method's time
            figures |= (errors := self.error(field))
            is_relative = u.data.norm.weighting is IN_ENERGY
            estimated = errors["energy_error"] if is_relative else errors["h1_error"] * (self.error.exact_norm or 1)
            figures["effectivity"] = eta / estimated if estimated > 0 else np.nan
        self._add("GALERKIN", step, u.mesh, figures)
        if self._columns:
            self.rows[-1] |= {name: function(u) for name, function in self._columns.items()}
            self._clock = time.perf_counter()  # their time is not the method's

    def marked(self, elements: Ints) -> None:
        stop_if_asked()
        self.rows[-1]["n_marked"] = len(elements)
        if self._journal:
            note_last_row(self.rows, self._journal)

    def pass_ended(self) -> None:
        """Some passes get error bars too: so few that all together cost a third of the last ones."""
        if self.problem.quantities and not self.is_for_goals:
            row = self.rows[-1]
            is_early = row["eta"] ** (2 / self.order) > SPACING * self._tol ** (2 / self.order)
            if is_early and row["n_dofs"] >= SPACING * self._barred_at:
                self._barred_at = max(row["n_dofs"], 1)
                self.add_bars()
        self.k = self.rows[-1]["k"] + 1 if self.is_for_goals else self.k + 1

    def barred(self, solution: Solution) -> None:
        self.is_for_goals, known = True, known_bars(solution)
        uses = {name: q.formula.uses if q.formula else [name] for name, q in self.problem.quantities.items()}
        bars = {name: spread_of(solution, name, known) for name in uses if known.keys() >= {*uses[name]}}
        self._add_bars(bars)
        if self._progress:
            excesses = (bar / (tolerance_of(solution, name) or np.inf) for name, bar in bars.items() if bar < np.inf)
            self._progress(self.rows[-1] | {"excess": max(excesses, default=0)})

    def solved_again(self, u: Solution, estimate: Estimate) -> None:
        """This solution takes the place of the last one, on the same mesh."""
        self.galerkin_step(0, u, estimate)
        again, row = self.rows.pop(), self.rows[-1]
        again["seconds"] += row["seconds"]
        row |= again | {name: row[name] for name in ("k", "step", "n_marked")}

    def add_bars(self) -> None:
        """For all quantities of the last solution."""
        assert self.solution
        self._add_bars(error_bars(self.solution))

    def _add_bars(self, bars: Mapping[str, float]) -> None:
        before, self._clock = self._clock, time.perf_counter()
        self.rows[-1] |= {bar_column(name, self._case): bar for name, bar in bars.items()}
        self.rows[-1]["seconds"] += self._clock - before

    def _add(self, module: str, step: int, mesh: Mesh, figures: Mapping[str, Any]) -> None:
        counts = {name: getattr(mesh, name) for name in ("n_elements", "n_vertices", "n_polygons", "global_index")}
        counts |= {"n_dofs": self.problem.conditions.count_unknowns(mesh, self.order), "n_marked": 0}
        before, self._clock = self._clock, time.perf_counter()
        self.rows.append(
            {"k": self.k, "module": module, "step": step, **counts, **figures, "seconds": self._clock - before}
        )
        if self._journal:
            note_last_row(self.rows, self._journal)
        if self._progress and not self.is_for_goals:
            self._progress(self.rows[-1])


def _of_data(zeta: Zeta) -> dict[str, Any]:
    return {"zeta": zeta.total, **dict(zip(("zeta_A", "zeta_c", "zeta_f"), zeta.norms, strict=True))}
