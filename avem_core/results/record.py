"""What the loops report to: it keeps the history and the last state, and gives notices and progress.

It decides nothing.
"""

import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..data.estimate import Zeta
from ..data.frozen import Data
from ..galerkin.solve import Solution
from ..mesh.mesh import Mesh
from ..problem.problem import Problem
from ..support.arrays import Ints
from .h1_error import H1Error

LOG = logging.getLogger("avem")


class Record:
    def __init__(self, problem: Problem, order: int, progress: Callable[[dict[str, Any]], None] | None = None) -> None:
        self.problem, self.order, self.k = problem, order, 0
        self.rows: list[dict[str, Any]] = []
        self.notices: dict[str, str] = {}
        self.data: Data | None = None
        self.solution: Solution | None = None
        self.error = H1Error(problem.gradient, order) if problem.gradient else None
        self._progress, self._clock = progress, time.perf_counter()
        for notice in problem.notices:
            self.notice(notice, notice)

    def notice(self, topic: str, text: str) -> None:
        """Say it once."""
        if topic not in self.notices:
            self.notices[topic] = text
            LOG.warning(text)

    def data_pass(self, step: int, data: Data, zeta: Zeta) -> None:
        self.data = data
        A, c, f = zeta.norms
        self._add("DATA", step, data.mesh, zeta=A + c + f, zeta_A=A, zeta_c=c, zeta_f=f)

    def galerkin_step(self, step: int, u: Solution) -> None:
        self.solution = u
        if u.fell_back:
            self.notice(
                "stall", f"CG stalled at {u.mesh.n_elements} elements. The direct solver takes over from there."
            )
        error = self.error(u.mesh, u.projection) if self.error else None
        figures = {"stabilization": u.stabilization, "h1_error": error, "solver_iterations": u.iterations}
        self._add("GALERKIN", step, u.mesh, eta=u.eta, **figures)

    def marked(self, elements: Ints) -> Ints:
        self.rows[-1]["n_marked"] = len(elements)
        return elements

    def unseen(self, mesh: Mesh, zeta: Zeta) -> None:
        place = mesh.place(zeta[int(np.argmax(zeta.norms))].argmax())
        self.notice("unseen", f"A finer sampling found data near {place} that the mesh missed. DATA refines there.")

    def _add(self, module: str, step: int, mesh: Mesh, **figures: Any) -> None:
        counts = {name: getattr(mesh, name) for name in ("n_elements", "n_vertices", "n_polygons", "global_index")}
        counts |= {"n_dofs": self.problem.conditions.count_unknowns(mesh, self.order), "n_marked": 0}
        before, self._clock = self._clock, time.perf_counter()
        self.rows.append(
            {"k": self.k, "module": module, "step": step, **counts, **figures, "seconds": self._clock - before}
        )
        if self._progress:
            self._progress(self.rows[-1])
