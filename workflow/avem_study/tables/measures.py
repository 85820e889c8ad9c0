"""The figures that sum up one run's history. docs/studies.md defines them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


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
    """The last pass of each call of DATA."""
    return history[history.module == "DATA"].groupby("k").tail(1)


def rate(rows: pd.DataFrame, column: str, order: int = 1) -> float:
    """The slope against #T over its last decade.

    Past order 1 it is the last factor of 3: such a run may end within a decade of its steep start.
    """
    rows = rows[rows.n_elements >= rows.n_elements.max() / (10 if order == 1 else 3)]
    return slope(rows.n_elements, rows[column])


def cost_at(steps: pd.DataFrame, cost: str, error: float) -> float:
    """A count where the H¹ error is first reached, interpolated in log–log axes."""
    reached = np.flatnonzero(steps.h1_error <= error)
    if not reached.size:
        return np.nan
    pair = steps.iloc[[reached[0], max(reached[0] - 1, 0)]]
    return float(np.round(np.exp(np.interp(np.log(error), np.log(pair.h1_error), np.log(pair[cost].clip(lower=1))))))


def error_like_eta(steps: pd.DataFrame, exact_norm: float, is_relative: bool) -> pd.Series:
    """The error that η estimates: the relative one in energy under rtol, else the absolute one in H¹."""
    return steps.energy_error if is_relative else steps.h1_error * (exact_norm or 1)


def summarize(
    history: pd.DataFrame, gamma: float, exact_norm: float, order: int = 1, is_relative: bool = False
) -> dict[str, Any]:
    steps, data = solves(history), data_results(history)
    last, root = steps.iloc[-1], np.sqrt(steps.n_elements.iloc[-1]) ** order
    error = error_like_eta(steps, exact_norm, is_relative).iloc[-1]
    return {
        **{name: int(last[name]) for name in ("n_elements", "n_vertices", "n_dofs", "n_polygons")},
        "polygon_share": last.n_polygons / last.n_elements,
        "eta": last.eta,
        "zeta": data.zeta.iloc[-1],
        "h1_error": last.h1_error,
        **{name: last.get(name, np.nan) for name in ("l2_error", "energy_error")},
        "eta_constant": last.eta * root,
        "error_constant": last.h1_error * root,
        "eta_rate": rate(steps, "eta", order),
        "error_rate": rate(steps, "h1_error", order),
        "zeta_rate": slope(data.n_elements, data.zeta),
        "effectivity": last.eta / error if error > 0 else np.nan,
        "max_global_index": history.global_index.max(),
        "max_stabilization_ratio": (gamma**2 * steps.stabilization / steps.eta.where(steps.eta > 0) ** 2).max(),
        "solves": len(steps),
        "max_inner_iterations": steps.step.max(),
        "max_solver_iterations": steps.solver_iterations.max(),
        "exact_norm": exact_norm,
        "seconds": history.seconds.sum(),
    }
