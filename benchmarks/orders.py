"""The paper's problem to a given true error at the best order, beside NGSolve; and the higher orders' costs."""

from subprocess import CalledProcessError
from typing import Any

from avem.plots.canvas import figure
from avem.plots.style import log_axes
from avem_core.support.threads import thread_count

from .report import FOLDER, Report, measure, median

REPEATS = 5
GOALS = {1e-3: (range(3, 6), 8), 1e-6: (range(6, 8), 10)}  # for each error: NGSolve's orders, and the factor to beat
DEFAULTS, TWO_STEP = "AVEM, defaults", "AVEM, `loop: two_step`"


def _ngsolve(order: int, error: float) -> dict[str, Any]:
    arguments: dict[str, Any] = {"order": order, "error": error, "threads": thread_count()}
    try:
        return measure("peer_to_error", **arguments) | {"order": order}
    except CalledProcessError:  # with threads, it aborts now and then
        return measure("peer_to_error", **arguments) | {"order": order}


def _contenders(error: float) -> dict[str, dict[str, Any]]:
    """NGSolve has its best order. All take turns, so that a drift of the machine's speed meets them alike."""
    orders, rounds = GOALS[error][0], []
    for _ in range(REPEATS):
        theirs = [_ngsolve(order, error) for order in orders]
        rounds.append([*theirs, measure("to_error", error=error), measure("to_error", error=error, loop="two_step")])
    *theirs, ahead, two_step = map(median, zip(*rounds, strict=True))
    return {"NGSolve": min(theirs, key=lambda run: run["seconds"]), DEFAULTS: ahead, TWO_STEP: two_step}


def equal_error(report: Report) -> None:
    rows = []
    for error, (_, factor) in GOALS.items():
        runs = _contenders(error)
        speeds = {name: runs["NGSolve"]["seconds"] / run["seconds"] for name, run in runs.items()}
        for name, run in runs.items():
            counts = run["order"], f"{run['n_elements']:,}", run["solves"]
            rows.append([f"{error:g}", name, *counts, f"{run['seconds']:.3f}", f"{speeds[name]:.1f}"])
        report.target(f"speed over NGSolve at the error {error:g}", speeds[DEFAULTS], at_least=factor)
    report.table("At equal error", ["error", "", "order", "elements", "solves", "seconds", "speed"], rows)
    with figure(FOLDER / "orders_against_time", 3.2, 5.4) as canvas:
        axes = canvas.subplots()
        for name, run in runs.items():
            points = [(row["seconds"], row["error"]) for row in run["rows"]]
            axes.plot(*zip(*points, strict=True), ".-", label=name.replace("`", ""))
        log_axes(axes, "seconds", "true relative $H^1$ error")
        canvas.key(axes.lines)


def order_scaling(report: Report) -> None:
    rounds = [[measure("avem", problem="paper", order=3, tol=2.0**-j) for j in (15, 20)] for _ in range(3)]
    small, large = map(median, zip(*rounds, strict=True))
    runs = {"order 3": small, "order 3, ten times the size": large}
    runs |= {f"order {k}": measure("avem", problem="paper", order=k, tol=2.0**-j) for k, j in ((2, 13), (6, 31))}
    rows = [
        [name, f"{run['n_dofs']:,}", f"{run['seconds']:.1f}", f"{run['megabytes']:.0f}", f"{_kilobytes(run):.2f}"]
        for name, run in runs.items()
    ]
    report.table("The higher orders", ["", "unknowns", "seconds", "peak MB", "kB an unknown"], rows)
    tens = large["n_dofs"] / small["n_dofs"] / 10
    report.target("order 3: time for ten times the unknowns", large["seconds"] / small["seconds"] / tens, at_most=13)
    report.target("order 3: kB an unknown", _kilobytes(large), at_most=1)


def _kilobytes(run: dict[str, Any]) -> float:
    return float(1000 * run["megabytes"] / run["n_dofs"])


def order_iterations(report: Report) -> None:
    cases = [("paper", 0.01), ("paper", 1), ("paper", 30), ("paper", 1000), ("kellogg", 1), ("kellogg", 1000)]
    keys: dict[str, Any] = {"Lambda": 10, "sizes": [2000, 10_000]}
    counts = {
        k: [measure("iterations", name=name, gamma=gamma, order=k, **keys)["counts"] for name, gamma in cases]
        for k in range(2, 7)
    }
    report.table(
        "CG iterations for a residual of 10⁻⁸, on 2,000 and 10,000 elements, or on the last mesh before that",
        ["order", *(f"{name}, γ = {gamma}" for name, gamma in cases)],
        [[k, *(f"{a}, {b}" for a, b in row)] for k, row in counts.items()],
    )
    report.target("most CG iterations at orders 2 to 6", max(max(map(max, row)) for row in counts.values()), at_most=20)
