"""−div(a(∇u) ∇u) = f with a = 2 + 1/(1 + |∇u|²), as a loop of one's own: `loop: quasilinear.py:quasilinear`.

On each mesh it takes one step of Kačanov's iteration: a comes from the last solution, and replaces the problem's A.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from avem import ESTIMATE, ESTIMATE_DATA, MARK, PROJECT, REFINE, SOLVE

Array = np.typing.NDArray[Any]
INSIDE = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6  # three points of a triangle, as shares of its corners


def a_of(gradient: Array) -> Array:
    return 2 + 1 / (1 + (gradient**2).sum(axis=0))


def coefficient(u: Any) -> Callable[[Array, Array], Array]:
    return lambda x, y: a_of(u.gradient(x, y))


def quasilinear(problem: Any, parameters: Any) -> Iterator[tuple[Any, dict[str, float]]]:
    mesh, u = problem.mesh, None
    while True:
        data = PROJECT(mesh, problem, parameters.order, A=coefficient(u) if u else 3)
        u = SOLVE(mesh, data, parameters.gamma, guess=u)

        # ‖(a(Gu) − Â) Gu‖ has both the error of the projection and that of the iteration.
        x, y = (INSIDE @ mesh.points[mesh.triangles]).T
        elements = np.arange(mesh.n_elements)
        gradient, frozen = u.gradient(x, y, elements), u.coefficients(x, y, elements)[0][0, 0]
        of_A = mesh.areas * (((a_of(gradient) - frozen) * gradient) ** 2).sum(axis=0).mean(axis=0)
        zeta_squared = of_A + ESTIMATE_DATA(data).f ** 2

        indicators = ESTIMATE(u) + zeta_squared
        yield u, {"eta": np.sqrt(indicators.sum()), "zeta": np.sqrt(zeta_squared.sum())}
        mesh = REFINE(mesh, MARK(indicators, parameters.theta), parameters.Lambda)
