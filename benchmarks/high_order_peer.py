"""The paper's problem in NGSolve at any order, with AVEM's first mesh, estimator and marking."""

from math import pi
from typing import Any

import numpy as np

from .log import Log
from .peers import netgen_mesh, refine

EXACT_NORM = 2.23110271289


def _papers_problem() -> dict[str, Any]:
    """With the derivatives worked by hand, which makes the shortest programs."""
    from ngsolve import CF, atan2, cos, exp, sin, x, y

    def bump(rate: float, x0: float, y0: float) -> tuple[Any, Any, Any]:
        offset = CF((x - x0, y - y0))
        value = exp(-rate * (offset * offset))
        return value, -2 * rate * value * offset, 4 * rate * (rate * (offset * offset) - 1) * value

    phi, root = 0.75 * pi + atan2(-x - y, y - x), (x * x + y * y + 1e-300) ** (1 / 6)
    peak, left, right = bump(1000, 0.5, 0.5), bump(50, -0.5, -0.5), bump(50, -0.5, 0.5)
    u, gradient = root * root * sin(2 * phi / 3) + peak[0], 2 / (3 * root) * CF((-sin(phi / 3), cos(phi / 3))) + peak[1]
    a, slope, c = 1 + left[0] + right[0], left[1] + right[1], 1 + bump(50, -0.5, 0)[0] + bump(50, 0, 0.5)[0]
    return {"u": u, "gradient": gradient, "a": a, "slope": slope, "c": c, "f": c * u - slope * gradient - a * peak[2]}


def ngsolve(order: int, error: float, threads: int) -> Log:
    """Refine until the true relative H¹ error, which is found off the clock, is at most `error`."""
    import ngsolve as ng

    ng.SetNumThreads(threads)
    p, mesh, log = _papers_problem(), ng.Mesh(netgen_mesh()), Log()
    space = ng.H1(mesh, order=order, dirichlet="wall")
    (u, v), solution = space.TnT(), ng.GridFunction(space)
    form = (p["a"] * ng.grad(u) * ng.grad(v) + p["c"] * u * v).Compile() * ng.dx
    a, f = ng.BilinearForm(form, symmetric=True, condense=True), ng.LinearForm((p["f"] * v).Compile() * ng.dx)
    gradient = ng.grad(solution)
    residual = p["f"] - p["c"] * solution + p["slope"] * gradient + p["a"] * ng.Trace(solution.Operator("hesse"))
    jump = p["a"] * (gradient - gradient.Other()) * ng.specialcf.normal(2)
    miss = p["gradient"] - gradient
    residual, jump, miss, boundary = (
        term.Compile() for term in (residual * residual, jump * jump, miss * miss, p["u"])
    )
    on_sides = jump * ng.dx(element_boundary=True, bonus_intorder=2 * order - 2 - 5)  # Integrate starts from order 5
    with ng.TaskManager():
        while True:
            with log.stage("assemble"):
                space.Update()
                solution.Update()
                a.Assemble()
                f.Assemble()
                solution.Set(boundary, ng.BND)
            with log.stage("solve"):
                f.vec.data += a.harmonic_extension_trans * f.vec
                inverse = a.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
                solution.vec.data += inverse * (f.vec - a.mat * solution.vec).Evaluate()
                solution.vec.data += a.harmonic_extension * solution.vec
                solution.vec.data += a.inner_solve * f.vec
            with log.stage("estimate"):
                h = np.sqrt(ng.Integrate(ng.CF(1), mesh, order=0, element_wise=True).NumPy()) / order
                eta_squared = h * h * ng.Integrate(residual, mesh, order=2 * order, element_wise=True).NumPy()
                eta_squared += h / 2 * ng.Integrate(on_sides, mesh, element_wise=True).NumPy()
            with log.paused():
                reached = ng.Integrate(miss, mesh, order=2 * order + 16) ** 0.5 / EXACT_NORM
                log.row(mesh.ne, float(np.sqrt(eta_squared.sum())), reached)
            if reached <= error:
                return log
            refine(mesh, eta_squared, log)
