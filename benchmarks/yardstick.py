"""−Δu = 1 on the L-shape until η ≤ 0.004, beside the peers; then larger, and the paper's problem."""

from typing import Any

from avem.plots.canvas import figure
from avem.plots.style import log_axes
from avem_core.support.threads import thread_count

from .report import FOLDER, Report, measure, median

TOL = 0.004
REPEATS = 5
STAGES = ["data", "assemble", "solve", "estimate", "mark", "refine", "error", "other"]


def lshape(tol: float, **more: Any) -> dict[str, Any]:
    return measure("avem", **{"problem": "lshape", "eps0": tol, "tol": tol} | more)


def _rows(runs: dict[str, dict[str, Any]]) -> list[list[str]]:
    return [
        [name, f"{run['n_elements']:,}", run["solves"], f"{run['seconds']:.2f}", f"{run['megabytes']:.0f}"]
        for name, run in runs.items()
    ]


def _stages(report: Report, title: str, runs: dict[str, dict[str, Any]]) -> None:
    stages = [stage for stage in STAGES if any(run["stages"].get(stage, 0) > 0.02 for run in runs.values())]
    rows = [[name, *(f"{run['stages'].get(stage, 0):.2f}" for stage in stages)] for name, run in runs.items()]
    report.table(title, ["", *stages], rows)


def peers(report: Report) -> None:
    """AVEM's repeats stand between the peers' runs, so that a drift of the machine's speed meets all alike."""
    others: dict[str, dict[str, Any]] = {
        "NGSolve, multigrid": {"name": "ngsolve", "threads": thread_count(), "multigrid": True},
        "NGSolve, Cholesky": {"name": "ngsolve", "threads": thread_count(), "multigrid": False},
        "scikit-fem": {"name": "scikit_fem"},
    }
    ours = []
    theirs: dict[str, dict[str, Any]] = {}
    for name in [None, *others, None]:
        theirs |= {name: measure("peer", tol=TOL, **others[name])} if name else {}
        ours.append((lshape(TOL, Lambda=0), lshape(TOL)))
    conforming, hanging = map(median, zip(*ours, strict=True))
    steps = measure("true_errors", tol=TOL)["rows"]
    conforming["rows"] = [row | {"seconds": seconds} for row, seconds in zip(steps, conforming["times"], strict=True)]
    runs = {"AVEM, Λ = 0": conforming, "AVEM, Λ = 10": hanging} | theirs
    errors = [f"{run['rows'][-1]['error']:.3e}" if "rows" in run else "" for run in runs.values()]
    rows = [
        [*row, f"{run['eta']:.3e}", error] for row, run, error in zip(_rows(runs), runs.values(), errors, strict=True)
    ]
    report.table("The yardstick", ["", "elements", "solves", "seconds", "peak MB", "η", "true error"], rows)
    _stages(report, "The yardstick's seconds by stage", runs)

    ngsolve = [run for name, run in theirs.items() if name.startswith("NGSolve")]
    slower, larger = (max(conforming[key], hanging[key]) for key in ("seconds", "megabytes"))
    report.target("speed over the faster NGSolve", min(run["seconds"] for run in ngsolve) / slower, at_least=10)
    without = min(run["seconds"] - run["stages"]["estimate"] - run["stages"]["mark"] for run in ngsolve)
    report.target("the same, if its estimator and marking cost nothing", without / slower, at_least=10)
    report.target("memory over the leaner NGSolve", larger / min(run["megabytes"] for run in ngsolve), at_most=0.5)

    with figure(FOLDER / "error_against_time", 3.4, 5.4) as canvas:
        axes = canvas.subplots()
        for name, run in runs.items():
            if "rows" in run:
                axes.plot(*zip(*[(row["seconds"], row["error"]) for row in run["rows"]], strict=True), ".-", label=name)
        log_axes(axes, "seconds", r"true error $|u - u_\mathcal{T}|_1$")
        canvas.key(axes.lines)


def scaling(report: Report) -> None:
    small, paper, large = [], [], []
    for repeat in range(REPEATS):
        small.append(lshape(TOL))
        paper.append(measure("avem", problem="paper", tol=1 / 64))
        large += [] if repeat % 2 else [lshape(0.3 * TOL)]
    fine = {"mesh": {"domain": "lshape", "h": 1 / 256}, "f": 1}
    runs = {
        "yardstick": median(small),
        "ten times the size": median(large),
        "paper, tol = 1/64": median(paper),
        "yardstick from 393,216 elements": lshape(TOL, problem=fine),
    }
    report.table("Scaling", ["", "elements", "solves", "seconds", "peak MB"], _rows(runs))
    _stages(report, "Their seconds by stage", runs)
    base, big, variable, _ = runs.values()
    tens = big["n_elements"] / base["n_elements"] / 10
    report.target("time for ten times the elements", big["seconds"] / base["seconds"] / tens, at_most=13)
    report.target("memory for ten times the elements", big["megabytes"] / base["megabytes"] / tens, at_most=11)
    each = [run["seconds"] / run["n_elements"] for run in (variable, base)]
    report.target("time per element, paper over yardstick", each[0] / each[1], at_most=3)


def outputs(report: Report) -> None:
    runs = [lshape(tol, outputs=True) for tol in (2 * TOL, TOL, TOL / 2)]
    rows = [[f"{run['n_elements']:,}", *(f"{s:.2f}" for s in run["outputs"].values())] for run in runs]
    report.table("Seconds for the outputs", ["elements", *runs[0]["outputs"]], rows)


def iterations(report: Report) -> None:
    sizes = [10**4, 10**5, 10**6]
    cases = [("paper", gamma, Lambda) for gamma in (0.01, 1, 1000) for Lambda in (1, 2, 10)]
    cases += [("paper", 1, 0), ("kellogg", 1, 0), ("kellogg", 0.01, 10), ("kellogg", 1, 10), ("kellogg", 1000, 10)]
    rows, most = [], 0
    for name, gamma, Lambda in [*cases, ("lshape", 1, 10)]:
        found = measure("iterations", name=name, gamma=gamma, Lambda=Lambda, sizes=sizes + [10**7] * (name == "lshape"))
        rows.append([name, gamma, Lambda, *found["counts"], ""][:7])
        most = max(most, *found["counts"])
    report.table(
        "CG iterations for a residual of 10⁻⁸", ["problem", "γ", "Λ", "10⁴ elements", "10⁵", "10⁶", "10⁷"], rows
    )
    report.target("most CG iterations", most, at_most=15)
