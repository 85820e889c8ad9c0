"""The columns that a study's tables have beside a history's."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

_SUMMARY = """n_elements n_vertices n_dofs n_polygons polygon_share eta zeta h1_error l2_error energy_error eta_constant
error_constant eta_rate error_rate zeta_rate effectivity max_global_index max_stabilization_ratio solves
max_inner_iterations max_solver_iterations exact_norm seconds elements_at_tol dofs_at_tol seconds_at_tol"""
SUMMARY = _SUMMARY.split()
NEED_ERRORS = ("h1_error", "l2_error", "energy_error", "error_constant", "error_rate", "effectivity", "exact_norm")
TIME, SOLVE = "time", "solve"  # the seconds and the solves so far; only figures have these


def joint_case(cases: Iterable[Mapping[str, Any]], keys: Iterable[str]) -> dict[str, Any]:
    """A case with the quantities and columns of all. It names the bars' columns, clear of other problems and keys."""
    quantities: dict[str, dict[str, Any]] = {}
    columns = dict.fromkeys(keys)
    for case in cases:
        columns |= dict.fromkeys(case.get("columns") or {})
        for name, given in case["problem"].get("quantities", {}).items():
            kinds = given if isinstance(given, Mapping) else {}  # else the problem's check refuses it
            quantities.setdefault(name, {}).update({key: value for key, value in kinds.items() if value is not None})
    return {"problem": {"quantities": quantities}, "columns": columns}


def bars_among(columns: Iterable[str]) -> dict[str, str]:
    """For each quantity in a table, the column of its bar. That follows any user's column of such a name."""
    own = dict.fromkeys(name for name in columns if name not in SUMMARY)
    matches = (re.fullmatch("(.+)_error_bar_*", name) for name in own)
    return {match[1]: match[0] for match in matches if match and match[1] in own}


def places_among(columns: Iterable[str]) -> list[str]:
    """The columns that say where extremes are. They follow the bar's."""
    names = list(columns)
    after = {name: names[names.index(bar) + 1 :][:2] for name, bar in bars_among(names).items()}
    return [column for name in after for column in after[name] if column.rstrip("_") in (f"{name}_x", f"{name}_y")]
