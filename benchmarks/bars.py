"""What error bars cost: the time of three, and the memory of 200."""

from typing import Any

from .report import Report, measure, median

REPEATS = 5
THREE = {"probe": {"value": [-0.43, 0.37]}, "total": {"integral": "all"}, "heat": {"flux": "left"}}
MANY = {f"probe{j}": {"value": [-0.43, (j - 99.5) / 101]} for j in range(200)}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "paper, tol = 1/16": ("paper", {"tol": 1 / 16}),
    "paper, rtol = 1e-4": ("paper", {"rtol": 1e-4}),
    "paper, order 6, rtol = 1e-6": ("paper", {"order": 6, "rtol": 1e-6}),
    "lshape, order 1, rtol = 0.02": ("lshape", {"order": 1, "rtol": 0.02}),
    "lshape, rtol = 1e-5": ("lshape", {"rtol": 1e-5}),
}


def _run(case: str, quantities: dict[str, Any]) -> dict[str, Any]:
    base, parameters = CASES[case]
    return measure("with_bars", problem={"base": base, "quantities": quantities}, **parameters)


def error_bars(report: Report) -> None:
    rows, shares = [], []
    for case in CASES:
        plain, run = map(median, zip(*((_run(case, {}), _run(case, THREE)) for _ in range(REPEATS)), strict=True))
        rest = run["seconds"] - run["bars"]
        shares.append(run["bars"] / rest)
        seconds = (f"{seconds:.2f}" for seconds in (plain["seconds"], rest, run["seconds"]))
        rows.append([case, f"{run['n_dofs']:,}", *seconds, f"{shares[-1]:.0%}"])
    header = ["", "unknowns", "seconds without quantities", "with three", "with their bars", "the bars add"]
    report.table("The time of error bars", header, rows)
    report.target("what three error bars add to a run's time", max(shares), at_most=0.5)

    few, many = (_run("lshape, rtol = 1e-5", quantities) for quantities in (THREE, MANY))
    rows = [[str(n), f"{run['seconds']:.1f}", f"{run['megabytes']:.0f}"] for n, run in ((3, few), (200, many))]
    report.table("Many error bars, on lshape at rtol = 1e-5", ["quantities", "seconds", "peak MB"], rows)
    report.target("memory for 200 quantities over that for three", many["megabytes"] / few["megabytes"], at_most=1.5)
