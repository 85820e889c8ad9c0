"""GALERKIN's own error where the data vary: against the solution for the frozen data, which no formula gives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from avem import DATA, ESTIMATE, MARK, PROJECT, REFINE, SOLVE, Problem
from avem_core.galerkin.solution import Solution
from avem_core.support.quadrature import rule_for

ORDER = 3  # of that solution, which is found on the pass's last mesh
MOST_ELEMENTS = 30_000  # a pass that has reached so many is the last


def measure(run: Any) -> pd.DataFrame:
    """The solves of a run of the paper's problem, with `error` in energy and `eta`."""
    problem = Problem("paper", mesh={"h": run.h, "diagonal": run.diagonal})
    mesh, eps, rows = problem.mesh, run.eps0, list[dict[str, float]]()
    while eps > run.tol / 2 and mesh.n_elements < MOST_ELEMENTS:
        mesh, data = DATA(mesh, problem, run.omega * eps, run.Lambda, run.theta_data)
        solutions = [SOLVE(mesh, data, run.gamma)]
        while (eta_squared := ESTIMATE(solutions[-1])).sum() > eps**2:
            mesh = REFINE(mesh, MARK(eta_squared, run.theta), run.Lambda)
            solutions.append(SOLVE(mesh, data, run.gamma, solutions[-1]))
        for u, error in zip(solutions, _errors(problem, solutions), strict=True):
            rows.append({"k": -eps, "n_elements": u.mesh.n_elements, "error": error, "eta": ESTIMATE(u).sum() ** 0.5})
        eps /= 2
    return pd.DataFrame(rows)


def _errors(problem: Problem, solutions: list[Solution]) -> Iterator[float]:
    last, rule = solutions[-1], rule_for(ORDER)
    frozen = {name: lambda x, y, k=k: last.coefficients(x, y)[k] for k, name in enumerate("Acf")}
    exact = SOLVE(last.mesh, PROJECT(last.mesh, problem, ORDER, **frozen))
    (x, y), weights = last.mesh.place(np.arange(last.mesh.n_elements), rule.coordinates), rule.weights
    (A, c, _), value, gradient = last.coefficients(x, y), exact.evaluate(x, y), exact.gradient(x, y)
    for u in solutions:
        missed = gradient - u.gradient(x, y)
        density = np.einsum("i...,ij...,j...", missed, A, missed) + c * (value - u.evaluate(x, y)) ** 2
        yield float(last.mesh.areas @ density @ weights) ** 0.5
