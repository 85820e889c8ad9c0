"""The paper's AVEM, but with ζ(A) and ζ(c) as true maxima over each element, and not over its seven points."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from avem import ESTIMATE, MARK, PROJECT, REFINE, SOLVE, Problem
from avem_core.data.data import Data
from avem_core.data.estimate import ESTIMATE_DATA, element_errors
from avem_core.data.mark import MARK_DATA
from avem_core.data.pullback import data_at
from avem_core.data.zeta import OF_A, OF_C, Zeta
from avem_core.support.polynomials import from_reference, lattice

POINTS = 1 / 3 + (1 - 1e-6) * (lattice(8) - 1 / 3)  # 45, with the corners and sides; f may have no value just there


def true_zeta(data: Data) -> Zeta:
    every = np.arange(data.mesh.n_elements)
    values = data_at(data.problem, data.mesh, every, from_reference(data.mesh.vertices(every), POINTS))
    errors = element_errors(data, every, POINTS, np.ones(POINTS.shape[1]), values)
    return replace(ESTIMATE_DATA(data), A=errors[:, OF_A], c=errors[:, OF_C])


def with_true_maximum(problem: Problem, p: Any) -> Iterator[Any]:
    """A loop for `solve`. It yields the end of each pass, with its ε for η, so that only the last ends the run."""
    mesh, u, eps = problem.mesh, None, p.eps0
    while True:
        while (zeta := true_zeta(data := PROJECT(mesh, problem, p.order))).total > p.omega * eps:
            mesh = REFINE(mesh, MARK_DATA(zeta, p.omega * eps, p.theta_data), p.Lambda, p.max_elements)
        while (eta_squared := ESTIMATE(u := SOLVE(mesh, data, p.gamma, u))).sum() > eps**2:
            mesh = REFINE(mesh, MARK(eta_squared, p.theta), p.Lambda, p.max_elements)
        yield u, {"eta": eps}
        eps /= 2
