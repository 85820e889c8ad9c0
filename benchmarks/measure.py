"""One measurement, in a process of its own: python -m benchmarks.measure NAME ARGUMENTS_AS_JSON."""

import json
import logging
import os
import pkgutil
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np

from .log import Log

# Which functions of which module or class count for each stage.
STAGES = {
    "avem_core.loops.paper": {"REFINE": "refine", "SOLVE": "solve"}
    | dict.fromkeys(["PROJECT", "ESTIMATE_DATA", "cross_check"], "data"),
    "avem_core.loops.weighed": {"REFINE": "refine"}
    | dict.fromkeys(["PROJECT", "ESTIMATE_DATA", "cross_check"], "data"),
    "avem_core.galerkin.mark": {"MARK": "mark"},
    "avem_core.galerkin.linear.operator": {"build": "assemble"},
    "avem_core.galerkin.linear.operator:LinearOperator": {"right_side": "assemble", "field_of": "estimate"},
    "avem_core.galerkin.linear.estimator": {"indicators": "estimate"},
    "avem.results.true_errors:TrueErrors": {"__call__": "error"},
}


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # unlike ru_maxrss, this does not start from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def peer(name: str, **arguments: Any) -> dict[str, Any]:
    from . import peers

    getattr(peers, name)(**arguments | {"tol": 0.1})  # imports are not timed
    log = getattr(peers, name)(**arguments)
    return {
        **log.rows[-1],
        "solves": len(log.rows),
        "rows": log.rows,
        "stages": log.stages,
        "megabytes": peak_megabytes(),
    }


def peer_to_error(order: int, error: float, threads: int) -> dict[str, Any]:
    from .high_order_peer import ngsolve

    ngsolve(order, error, threads)  # as in to_error
    log = ngsolve(order, error, threads)
    return {**log.rows[-1], "solves": len(log.rows), "rows": log.rows}


def to_error(error: float, **parameters: Any) -> dict[str, Any]:
    """The whole `solve` with the loosest of some rtols that reaches `error`. It is timed without the true errors."""
    from avem import Problem, solve

    for share in (4, 3, 2.5, 2, 1.5, 1):
        if (checked := solve("paper", rtol=share * error, progress=False, **parameters))["h1_error"][-1] <= error:
            break
    unchecked = Problem("paper")  # off the clock, as NGSolve's data and first mesh are
    unchecked.exact, start = None, time.perf_counter()
    timed = solve(unchecked, rtol=share * error, progress=False, **parameters)
    seconds = time.perf_counter() - start
    assert checked["h1_error"][-1] <= error and np.array_equal(timed["n_elements"], checked["n_elements"])
    steps = timed.history.assign(seconds=timed["seconds"].cumsum() + seconds - timed["seconds"].sum())
    rows = steps.assign(error=checked["h1_error"])[["n_elements", "error", "seconds"]].dropna().to_dict("records")
    return {**rows[-1], "seconds": seconds, "solves": len(rows), "rows": rows, "order": timed.case["order"]}


def compile_for(cases: list[dict[str, Any]]) -> dict[str, Any]:
    from avem import solve

    logging.disable()
    for case, order in product(cases, (1, 3)):
        solve(**case, order=order, max_elements=3000, progress=False)
    return {}


def whole(**case: Any) -> dict[str, Any]:
    """`solve` alone, as each version has it. A short run is repeated, since its first call loads the kernels."""
    from avem import solve

    logging.disable()
    solve({"base": "paper", "quantities": {"q": {"flux": "left"}}}, rtol=0.1, progress=False)
    start, result = time.perf_counter(), solve(**case, progress=False)
    times = [time.perf_counter() - start]
    figures = {"megabytes": peak_megabytes(), "status": result.status, "n_dofs": int(result["n_dofs"][-1])}
    while len(times) < 6 and sum(times) < 1.5:
        times.append(timeit(lambda: solve(**case, progress=False), number=1))
    return figures | {"seconds": min(times)}


def fibre(side: str) -> dict[str, Any]:
    from .curves import run_settings

    return {"runs": run_settings(side)}


def with_bars(problem: Any, **parameters: Any) -> dict[str, Any]:
    """A run, and the part of its time that goes to error bars."""
    from avem import solve
    from avem.compiling import compile_kernels
    from avem.quantities.bars import Bars

    compile_kernels(everything=True)
    logging.disable()  # the short run ends with a notice
    solve(problem, progress=False, **parameters | {"max_elements": 2000})  # loading kernels is not timed
    log = Log()
    for owner, name in ((Bars, "settle"), (Bars, "of_all")):
        setattr(owner, name, _timed(log, getattr(owner, name), "bars"))
    with log.stage("other"):
        result = solve(problem, progress=False, **parameters)
    figures = {"seconds": sum(log.stages.values()), "bars": log.stages["bars"], "megabytes": peak_megabytes()}
    return figures | {"n_dofs": int(result["n_dofs"][-1])}


def _timed(log: Log, function: Callable[..., Any], stage: str) -> Callable[..., Any]:
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        with log.stage(stage):
            return function(*arguments, **keywords)

    return wrapper


def _time_stages(log: Log) -> None:
    for path, stages in STAGES.items():
        owner = pkgutil.resolve_name(path)
        for name, stage in stages.items():
            setattr(owner, name, _timed(log, getattr(owner, name), stage))


def avem(problem: Any, outputs: bool = False, **parameters: Any) -> dict[str, Any]:
    """The public `solve`, from the problem's keys to its result."""
    from avem import solve

    solve("paper", tol=0.5, order=parameters.get("order", 1), progress=False)  # loading kernels is not timed
    log = Log()
    _time_stages(log)
    with log.stage("other"):
        result = solve(problem, max_elements=50_000_000, progress=False, **parameters)
    is_solve = result["module"] == "GALERKIN"
    figures: dict[str, Any] = {
        "seconds": sum(log.stages.values()),
        "stages": dict(log.stages),
        "megabytes": peak_megabytes(),
    }
    figures |= {"n_elements": int(result["n_elements"][-1]), "eta": result["eta"][-1], "solves": int(is_solve.sum())}
    figures |= {"times": result["seconds"].cumsum()[is_solve].tolist(), "n_dofs": int(result["n_dofs"][-1])}
    return figures | (_outputs(result) if outputs else {})


def plain_loop(gammas: list[float], thetas: list[float], folder: str) -> dict[str, Any]:
    """What a user would write in place of a study, on one core."""
    os.environ["AVEM_THREADS"] = "1"
    from avem import solve

    solve("paper", tol=0.5, progress=False)  # loading kernels is not timed
    start = time.perf_counter()
    for gamma, theta in product(gammas, thetas):
        solve("paper", gamma=gamma, theta=theta, progress=False).save(Path(folder, "loop", f"{gamma}_{theta}"))
    return {"seconds": time.perf_counter() - start}


def batch(size: int, results: str) -> dict[str, Any]:
    """The job of a batch, with as many of a finished study's runs."""
    os.environ["AVEM_THREADS"] = "1"
    from avem.support.command import as_command
    from avem_study.driver.shares import write
    from avem_study.jobs.batch import Try
    from avem_study.jobs.meshes import store_mesh
    from avem_study.planning.batch import RUNS, Batch
    from avem_study.selection import evenly

    runs = [run for folder in sorted(Path(results).glob("batches/grid*")) for run in Batch.read(folder).runs]
    write((folder := Path(results, "batches", f"of_{size}")) / RUNS, Batch(evenly(runs, size), "", 0).as_json())
    store_mesh(runs[0].mesh_keys, folder / runs[0].mesh)
    assert as_command(Try(folder, folder, 1).compute) == 0
    return {"megabytes": peak_megabytes()}


def _outputs(result: Any) -> dict[str, Any]:
    from avem.plots.overview import FIGURES, plot

    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        actions: dict[str, Callable[[], Any]] = {
            "write": lambda: result.save(folder),
            "export": lambda: result.export(Path(folder, "u.vtu")),
            "plot": lambda: [plot(result, name, stem=Path(folder, name)) for name in FIGURES],
        }
        for name, action in actions.items():
            start = time.perf_counter()
            action()
            seconds[name] = time.perf_counter() - start
    return {"outputs": seconds}


def _solutions(name: str, gamma: float, Lambda: int, eps: float, order: int = 1) -> Any:
    from avem import DATA, ESTIMATE, MARK, REFINE, SOLVE, Problem

    problem, u = Problem(name), None
    mesh, data = DATA(problem.mesh, problem, eps, Lambda, order=order)
    while True:
        yield (u := SOLVE(mesh, data, gamma, u))
        mesh = REFINE(mesh, MARK(ESTIMATE(u)), Lambda, 50_000_000)


def true_errors(tol: float) -> dict[str, Any]:
    """Those of the yardstick with Λ = 0. Runs repeat exactly, so they need not be found while the clock runs."""
    from avem_core.galerkin.estimate import estimate

    log = Log()
    for u in _solutions("lshape", 1, 0, tol):
        slope_x, slope_y, mean = u.field.polynomials.T
        eta = estimate(u).eta
        log.yardstick_row(u.mesh.n_elements, eta, (u.mesh.areas * (2 * mean - slope_x**2 - slope_y**2)).sum())
        if eta <= tol:
            break
    return {"rows": log.rows}


def iterations(name: str, gamma: float, Lambda: int, sizes: list[int], order: int = 1) -> dict[str, Any]:
    """CG's iterations from zero to a residual of 10⁻⁸, on the first adaptive mesh past each size, or else the last."""
    from avem_core.linalg.cg import ConjugateGradients
    from avem_core.support.errors import Stopped

    counts, solutions = [], _solutions(name, gamma, Lambda, 0.25, order)
    for size in sizes:
        with suppress(Stopped, StopIteration):  # at high orders, Kellogg's singularity soon exhausts floating point
            while (u := next(solutions)).mesh.n_elements < size:
                pass
        is_free = u.space.is_free
        cg = ConjugateGradients(u.operator.cycle, u.operator.right_side(u.sources), np.where(is_free, 0, u.unknowns))
        start = np.linalg.norm(cg.residual[is_free])
        while np.linalg.norm(cg.residual[is_free]) > 1e-8 * start and cg.iterations < 999:
            assert cg.step()
        counts.append(cg.iterations)
    return {"counts": counts}


if __name__ == "__main__":
    print("\n" + json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
