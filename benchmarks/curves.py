"""The flux through a square with a circular fibre, from the drawing to the number, beside NGSolve's curved elements."""

import time
from functools import partial
from typing import Any

from avem_core.support.threads import thread_count

from .report import Report, measure, median

FLUX = 2.4290421921769  # by Rayleigh's multipole series
ERROR, FACTOR, REPEATS = 1e-7, 3, 7
MESH_SIZES = (1, 0.3, 0.2)  # NGSolve gets the best of these


def _avem() -> tuple[float, int]:
    from avem import solve

    shapes = [{"rectangle": [0, 1, 0, 1]}, {"circle": [0.5, 0.5, 0.4], "region": "fibre"}]
    sides = {"cold": {"segment": [[0, 0], [0, 1]]}, "hot": {"segment": [[1, 0], [1, 1]]}}
    problem = {
        "mesh": {"shapes": shapes, "boundaries": sides},
        "A": {"fibre": 10, "default": 1},
        "boundary": {"cold": {"dirichlet": 0}, "hot": {"dirichlet": 1}, "default": {"neumann": 0}},
        "quantities": {"flux": {"flux": "hot", "rtol": ERROR}},
    }
    result = solve(problem, progress=False)
    return result.quantities["flux"], int(result["n_dofs"][-1])


def _ngsolve(h: float, threads: int) -> tuple[float, int]:
    """On one mesh, it raises the order until the flux is right. That needs the answer, and so it has no estimator."""
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    ng.SetNumThreads(threads)
    drawing = SplineGeometry()
    drawing.AddRectangle((0, 0), (1, 1), bcs=["wall", "hot", "wall", "cold"])
    drawing.AddCircle((0.5, 0.5), 0.4, leftdomain=2, rightdomain=1)
    mesh = ng.Mesh(drawing.GenerateMesh(maxh=h))
    for order in range(1, 20):
        with ng.TaskManager():
            flux, unknowns = _flux_in(mesh, order)
        if abs(flux / FLUX - 1) <= ERROR:
            break
    return flux, unknowns


def _flux_in(mesh: Any, order: int) -> tuple[float, int]:
    import ngsolve as ng

    mesh.Curve(order)
    space = ng.H1(mesh, order=order, dirichlet="cold|hot")
    (u, v), solution = space.TnT(), ng.GridFunction(space)
    a = ng.BilinearForm(ng.CF([1, 10]) * ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True, condense=True).Assemble()
    solution.Set(ng.x, ng.BND)
    inverse = a.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
    solution.vec.data -= inverse * (a.mat * solution.vec).Evaluate()
    energy = ng.InnerProduct((a.mat * solution.vec).Evaluate(), solution.vec)  # the flux, since u rises by 1
    return energy, space.FreeDofs().NumSet()


def run_settings(side: str) -> list[dict[str, Any]]:
    """Each runs twice, and the second is timed."""
    calls = [_avem] if side == "AVEM" else [partial(_ngsolve, h, n) for h in MESH_SIZES for n in {1, thread_count()}]
    runs = []
    for call in calls:
        call()
        start, (flux, unknowns) = time.perf_counter(), call()
        runs.append({"seconds": time.perf_counter() - start, "unknowns": unknowns, "error": abs(flux / FLUX - 1)})
    return runs


def curves(report: Report) -> None:
    """The two sides take turns, so that a drift of the machine's speed meets them alike."""
    rounds = [{side: measure("fibre", side=side)["runs"] for side in ("NGSolve", "AVEM")} for _ in range(REPEATS)]
    best = {}
    for side in rounds[0]:
        runs = map(median, zip(*(turn[side] for turn in rounds), strict=True))
        best[side] = min((run for run in runs if run["error"] <= ERROR), key=lambda run: run["seconds"])
    rows = [
        [side, f"{run['unknowns']:,}", f"{run['error']:.0e}", f"{run['seconds']:.4f}"] for side, run in best.items()
    ]
    report.table(f"The fibre's flux to {ERROR:g}, with meshing", ["", "unknowns", "error", "seconds"], rows)
    factor = best["AVEM"]["seconds"] / best["NGSolve"]["seconds"]
    report.target("time over NGSolve's for the fibre's flux with its bar", factor, at_most=FACTOR)
