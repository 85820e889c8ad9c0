"""The lowest eigenvalues of −div(A∇u) + cu = λu, as a loop of one's own: `loop: eigenvalues.py:eigenvalues`.

Each eigenfunction is estimated as the solution for the source λu. η² then stands for the sum of the eigenvalues'
relative errors.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh

from avem import ASSEMBLE, ESTIMATE, ESTIMATE_DATA, MARK, PROJECT, REFINE

COUNT = 5


def eigenvalues(problem: Any, parameters: Any) -> Iterator[tuple[Any, dict[str, float]]]:
    mesh, order = problem.mesh, parameters.order
    while True:
        data = PROJECT(mesh, problem, order)
        system = ASSEMBLE(mesh, data, parameters.gamma)
        start = np.random.default_rng(0).random(len(system.load))  # so that runs repeat
        values, vectors = eigsh(system.stiffness, COUNT, system.mass, sigma=-1, v0=start)

        # Along a curve A varies on the straight mesh, so its error counts even if it is constant.
        eta_squared, of_A = np.zeros(mesh.n_elements), ESTIMATE_DATA(data).A
        centres = mesh.points[mesh.triangles].mean(axis=1).T
        for value, vector in zip(values, vectors.T, strict=True):
            u = system.solution(vector, f=system.solution(value * vector).evaluate)
            slope = np.hypot(*u.gradient(*centres, np.arange(mesh.n_elements)))
            eta_squared += (ESTIMATE(u) + mesh.areas * (of_A * slope) ** 2) / value

        first = vectors[:, 0] * np.sign((system.mass @ vectors[:, 0]).sum())
        numbers = {f"lambda_{j}": value for j, value in enumerate(values, start=1)}
        yield system.solution(first), numbers | {"eta": np.sqrt(eta_squared.sum())}
        mesh = REFINE(mesh, MARK(eta_squared, parameters.theta), parameters.Lambda)
