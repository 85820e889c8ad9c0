"""The paper's problem to a given true error at the best order, beside NGSolve; and the higher orders' costs."""

from typing import Any

from avem.plots.canvas import figure
from avem.plots.look import COLOURS
from avem.plots.style import log_axes
from avem_core.support.threads import thread_count

from .report import FOLDER, Report, measure, median

REPEATS = 9
# For each error: the orders that are tried on either side, a tol that is enough for it, and the factor to beat.
GOALS = {1e-3: (range(3, 7), range(4, 7), 2.0**-8, 2), 1e-6: (range(5, 9), range(5, 7), 2.0**-18, 5)}
DEFAULTS, ONE_PASS = "AVEM, defaults", "AVEM, one pass, Λ = 0"


def _best_orders(error: float) -> dict[str, dict[str, Any]]:
    """All contenders take turns, so that a drift of the machine's speed meets them alike."""
    theirs, ours, tol, _ = GOALS[error]
    calls: dict[tuple[str, int], dict[str, Any]] = {
        **{("NGSolve", k): {"function": "peer_to_error", "threads": thread_count()} for k in theirs},
        **{(DEFAULTS, k): {"function": "to_error", "tol": tol} for k in ours},
        **{(ONE_PASS, k): {"function": "to_error", "tol": tol, "eps0": tol, "Lambda": 0} for k in ours},
    }
    rounds = [[measure(**call, order=k, error=error) for (_, k), call in calls.items()] for _ in range(REPEATS)]
    best: dict[str, dict[str, Any]] = {}
    for (name, k), run in zip(calls, map(median, zip(*rounds, strict=True)), strict=True):
        if name not in best or run["seconds"] < best[name]["seconds"]:
            best[name] = run | {"order": k}
    return best


def equal_error(report: Report) -> None:
    rows = []
    for error, (*_, factor) in GOALS.items():
        best = _best_orders(error)
        for name, run in best.items():
            speed = best["NGSolve"]["seconds"] / run["seconds"]
            counts = run["order"], f"{run['n_elements']:,}", run["solves"]
            with_errors = f"{run['with_errors']:.2f}" if "with_errors" in run else ""
            rows.append([f"{error:g}", name, *counts, f"{run['seconds']:.2f}", f"{speed:.1f}", with_errors])
            if name != "NGSolve":
                report.target(f"speed over NGSolve at the error {error:g}: {name}", speed, at_least=factor)
    header = ["error", "", "best order", "elements", "solves", "seconds", "speed", "seconds with true errors"]
    report.table("At equal error", header, rows)
    best["AVEM"] = measure("to_error", order=1, tol=1 / 32, error=0.005) | {"order": 1}
    with figure(FOLDER / "orders_against_time", 3.6, 5.4) as canvas:
        axes = canvas.subplots()
        for (name, run), colour in zip(best.items(), COLOURS, strict=False):
            points = [(row["seconds"], row["error"]) for row in run["rows"]]
            axes.plot(*zip(*points, strict=True), ".-", color=colour, label=f"{name}, order {run['order']}")
        log_axes(axes, "seconds", "true relative $H^1$ error")
        axes.legend(loc="lower left")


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
