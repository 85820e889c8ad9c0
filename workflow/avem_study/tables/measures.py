"""The figures that sum up one run's history. docs/reference/files.md defines them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from avem import __version__

ESTIMATES = ("eta", "h1_error", "l2_error", "energy_error")
EOC = ["k", "n_elements", "n_dofs", "zeta", *(name + part for name in ESTIMATES for part in ("", "_eoc"))]
LEAST_STEP = 1.1  # the factor by which the unknowns must grow for an eoc to mean something
Columns = dict[str, Any]  # of a history, as arrays: for each of many runs, pandas would take as long as the run


def slope(n: ArrayLike, values: ArrayLike) -> float:
    """The least-squares slope in log–log axes; NaN unless the positive values span a factor of 2 in n."""
    n, values = np.asarray(n, float), np.asarray(values, float)
    n, values = n[values > 0], values[values > 0]
    if not len(n) or n.max() < 2 * n.min():
        return np.nan
    x, y = np.log(n) - np.log(n).mean(), np.log(values)
    return float((x * (y - y.mean())).sum() / (x * x).sum())


def solves(history: pd.DataFrame) -> pd.DataFrame:
    return history[history.module == "GALERKIN"]


def data_results(history: pd.DataFrame) -> pd.DataFrame:
    """The last pass of each call of DATA. The one-step loop has its solves in their place."""
    return history[_has_zeta(history)].groupby("k").tail(1)


def _has_zeta(history: pd.DataFrame | Columns) -> Any:
    is_data = history["module"] == "DATA"
    return is_data if is_data.any() else ~is_data


def rate(rows: pd.DataFrame | Columns, column: str, order: int = 1) -> float:
    """The slope against #T over its last decade.

    Past order 1 it is the last factor of 3: such a run may end within a decade of its steep start.
    """
    n = np.asarray(rows["n_elements"])
    is_late = n >= n.max(initial=0) / (10 if order == 1 else 3)
    return slope(n[is_late], np.asarray(rows[column])[is_late])


def cost_at(steps: pd.DataFrame, cost: str, error: float) -> float:
    """A count where the H¹ error is first reached, interpolated in log–log axes."""
    reached = np.flatnonzero(steps.h1_error <= error)
    if not reached.size:
        return np.nan
    pair = steps.iloc[[reached[0], max(reached[0] - 1, 0)]]
    return float(np.round(np.exp(np.interp(np.log(error), np.log(pair.h1_error), np.log(pair[cost].clip(lower=1))))))


def costs_at_tol(history: Columns, tol: float) -> dict[str, float]:
    """What it takes for η, with ζ in the one-step loop, to fall to tol for good, interpolated in log–log axes.

    The last mesh says less: it is wherever the last step happened to land. A tol of NaN gives NaN.
    """
    is_solve, costs = history["module"] == "GALERKIN", {}
    eta = np.hypot(history["eta"], np.nan_to_num(history.get("zeta", 0)))[is_solve]  # the two steps have no ζ there
    above = np.flatnonzero(eta > tol)
    after = above[-1] + 1 if above.size else 0
    for name, column in {
        "elements": history["n_elements"],
        "dofs": history["n_dofs"],
        "seconds": history["seconds"].cumsum(),
    }.items():
        cost, pair = np.nan, [max(after - 1, 0), after]
        if after < len(eta) and not np.isnan(tol):
            (old, new), (high, low) = column.astype(float)[is_solve][pair], eta[pair]
            share = np.log(high / tol) / np.log(high / low) if after and low > 0 and old > 0 else 1
            cost = old ** (1 - share) * new**share
        costs[f"{name}_at_tol"] = cost if name == "seconds" else np.round(cost)
    return costs


def with_time(history: pd.DataFrame) -> pd.DataFrame:
    """With the seconds since the start as `time`."""
    return pd.concat([history.drop(columns="time", errors="ignore"), history.seconds.cumsum().rename("time")], axis=1)


def _rows(history: Columns, chosen: Any) -> Columns:
    return {name: column[chosen] for name, column in history.items()}


def _last_for_each(history: Columns, column: str) -> Columns:
    """The last row with each value of the column."""
    return _rows(history, sorted({value: row for row, value in enumerate(history[column].tolist())}.values()))


def _by_module(history: Columns) -> tuple[Columns, Columns]:
    """As `solves` and `data_results`."""
    return _rows(history, history["module"] == "GALERKIN"), _last_for_each(_rows(history, _has_zeta(history)), "k")


def with_orders(own: Sequence[str]) -> list[str]:
    """A user's columns, each with that of its eoc unless another has that name."""
    return [name for column in own for name in (column, f"{column}_eoc") if name == column or name not in own]


def orders_of_convergence(history: Columns, own: Sequence[str] = ()) -> Columns:
    """The last solve of each pass, with eoc = −log(e / e′) / log(N / N′) from the row before, for N unknowns.

    Of passes that end with the same unknowns only the last is kept. A tiny step in N gets no order, since chance
    would decide it. `own` names a user's columns.
    """
    all_steps, data = _by_module(history)
    table = _last_for_each(_last_for_each(all_steps, "k"), "n_dofs")
    zeta = dict(zip(data["k"], data["zeta"], strict=True))
    table["zeta"] = np.array([zeta.get(k, np.nan) for k in table["k"]])

    def steps(column: str) -> Any:
        return np.diff(np.log(np.where(table[column] > 0, table[column], np.nan)), prepend=np.nan)

    growth = np.where(steps("n_dofs") >= np.log(LEAST_STEP), steps("n_dofs"), np.nan)
    table = {f"{column}_eoc": -steps(column) / growth + 0.0 for column in (*ESTIMATES, *own)} | table
    return {name: table[name] for name in (*EOC, *with_orders(own))}


def has_relative_eta(summary: pd.DataFrame) -> pd.Series:
    """For each run. It is, unless the run has the paper's absolute ε₀."""
    return summary.rtol.notna() | pd.isna(summary.get("eps0", 0))


def error_like_eta(steps: pd.DataFrame | Columns, exact_norm: float, is_relative: bool) -> Any:
    """The error that η estimates: the relative one in energy under rtol, else the absolute one in H¹."""
    return steps["energy_error"] if is_relative else steps["h1_error"] * (exact_norm or 1)


def summarize(
    history: Columns, gamma: float, exact_norm: float, order: int = 1, is_relative: bool = False
) -> dict[str, Any]:
    steps, data = _by_module(history)
    last, eta = _rows(steps, -1), np.where(steps["eta"] > 0, steps["eta"], np.nan)
    root, error = np.sqrt(last["n_elements"]) ** order, error_like_eta(last, exact_norm, is_relative)
    return {
        **{name: int(last[name]) for name in ("n_elements", "n_vertices", "n_dofs", "n_polygons")},
        "polygon_share": last["n_polygons"] / last["n_elements"],
        "zeta": data["zeta"][-1],
        **{name: last.get(name, np.nan) for name in ESTIMATES},
        "eta_constant": last["eta"] * root,
        "error_constant": last["h1_error"] * root,
        "eta_rate": rate(steps, "eta", order),
        "error_rate": rate(steps, "h1_error", order),
        "zeta_rate": slope(data["n_elements"], data["zeta"]),
        "effectivity": last["eta"] / error if error > 0 else np.nan,
        "max_global_index": np.fmax.reduce(history["global_index"]),
        "max_stabilization_ratio": np.fmax.reduce(gamma**2 * steps["stabilization"] / eta**2),
        "solves": len(eta),
        "max_inner_iterations": steps["step"].max(),
        "max_solver_iterations": np.fmax.reduce(steps["solver_iterations"]),
        "exact_norm": exact_norm,
        "seconds": history["seconds"].sum(),
    }


def described(versions: Iterable[Mapping[str, str]]) -> str:
    """What made these runs, in words."""
    names = [f"AVEM {one['avem']}" + (f", commit {one['commit']}" if "commit" in one else "") for one in versions]
    return "; ".join(dict.fromkeys(names)) or f"AVEM {__version__}"
