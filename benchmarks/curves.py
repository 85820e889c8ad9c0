"""The flux through a square with a circular fibre, from the drawing to the number, beside NGSolve's curved elements."""

import time
from itertools import product
from typing import Any

from avem_core.support.threads import thread_count

from .report import Report, measure, median

FLUX = 2.4290421921769  # by Rayleigh's multipole series
ERROR, FACTOR, REPEATS = 1e-7, 5, 9
DEFAULTS, PROVEN = {"order": 3, "rtol": 1e-3}, {"order": 6, "flux_rtol": ERROR}
SETTINGS: dict[str, list[dict[str, Any]]] = {
    "NGSolve": [
        {"order": order, "h": h, "threads": threads}
        for order, h, threads in product(range(4, 9), (1, 0.3, 0.2, 0.1), {1, thread_count()})
    ],
    "AVEM": [
        *({"order": order, "rtol": rtol} for order, rtol in product(range(3, 7), (0.1, 1e-2, 3e-3, 1e-3))),
        *({"order": order, "flux_rtol": rtol} for order, rtol in product(range(4, 7), (1e-5, 1e-6, 1e-7))),
    ],
}


def _avem(flux_rtol: float | None = None, **keys: Any) -> tuple[float, int]:
    from avem import solve

    shapes = [{"rectangle": [0, 1, 0, 1]}, {"circle": [0.5, 0.5, 0.4], "region": "fibre"}]
    sides = {"cold": {"segment": [[0, 0], [0, 1]]}, "hot": {"segment": [[1, 0], [1, 1]]}}
    problem = {
        "mesh": {"shapes": shapes, "boundaries": sides},
        "A": {"fibre": 10, "default": 1},
        "boundary": {"cold": {"dirichlet": 0}, "hot": {"dirichlet": 1}, "default": {"neumann": 0}},
        "quantities": {"flux": {"flux": "hot"} | ({"rtol": flux_rtol} if flux_rtol else {})},
    }
    result = solve(problem, progress=False, **keys)
    return result.quantities["flux"], int(result["n_dofs"][-1])


def _ngsolve(order: int, h: float, threads: int) -> tuple[float, int]:
    """One solve and no estimator: u is smooth on each material, so an even mesh is enough."""
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    ng.SetNumThreads(threads)
    drawing = SplineGeometry()
    drawing.AddRectangle((0, 0), (1, 1), bcs=["wall", "hot", "wall", "cold"])
    drawing.AddCircle((0.5, 0.5), 0.4, leftdomain=2, rightdomain=1)
    mesh = ng.Mesh(drawing.GenerateMesh(maxh=h))
    with ng.TaskManager():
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
    function: Any = {"AVEM": _avem, "NGSolve": _ngsolve}[side]
    runs = []
    for setting in SETTINGS[side]:
        function(**setting)
        start = time.perf_counter()
        flux, unknowns = function(**setting)
        seconds = time.perf_counter() - start
        runs.append({"setting": setting, "unknowns": unknowns, "error": abs(flux / FLUX - 1), "seconds": seconds})
    return runs


def curves(report: Report) -> None:
    """The two sides take turns, so that a drift of the machine's speed meets them alike."""
    rounds = [{side: measure("fibre", side=side)["runs"] for side in SETTINGS} for _ in range(REPEATS)]
    runs = {side: list(map(median, zip(*(turn[side] for turn in rounds), strict=True))) for side in SETTINGS}
    best = {
        side: min((run for run in runs[side] if run["error"] <= ERROR), key=lambda run: run["seconds"]) for side in runs
    }
    best["AVEM, default order"] = next(run for run in runs["AVEM"] if run["setting"] == DEFAULTS)
    best["AVEM, with a bar that says so"] = next(run for run in runs["AVEM"] if run["setting"] == PROVEN)
    factors = {name: run["seconds"] / best["NGSolve"]["seconds"] for name, run in best.items()}
    rows = [
        [
            name,
            ", ".join(f"{key} = {value:g}" for key, value in run["setting"].items()),
            f"{run['unknowns']:,}",
            f"{run['error']:.0e}",
            f"{run['seconds']:.4f}",
            f"{factors[name]:.1f}",
        ]
        for name, run in best.items()
    ]
    header = ["", "setting", "unknowns", "error", "seconds", "time over NGSolve's"]
    report.table(f"The fibre's flux to {ERROR:g}, with meshing", header, rows)
    report.target("time over NGSolve's for the fibre's flux", factors["AVEM"], at_most=FACTOR)
