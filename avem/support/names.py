"""Users' names in the results: those that are taken, and how the others are kept harmless."""

import re
import unicodedata
from collections.abc import Collection

from avem_core.support.errors import InputError

# Beside the keys of a case: the columns of the tables, and the variables and dimensions of the stored files.
_OTHERS = """problem h diagonal run row status notices case k module step n_elements n_vertices n_dofs n_polygons
n_marked global_index eta zeta zeta_A zeta_c zeta_f stabilization h1_error l2_error energy_error solver_iterations
seconds polygon_share eta_constant error_constant eta_rate error_rate zeta_rate effectivity exact_norm max_global_index
max_stabilization_ratio solves max_inner_iterations max_solver_iterations u ancestor A_xx A_xy A_yy c f node_a node_c
node_f element_u element_gradient element_eta lattice_shares lattice_u lattice_gradient lattice_point axis corner cap
caps cap_element cap_weight message curve stabilization_form elements_at_tol dofs_at_tol seconds_at_tol eta_eoc
h1_error_eoc l2_error_eoc energy_error_eoc element_zone bent_root bend_corners bend_control bend_weight
straight_element_gradient straight_lattice_gradient"""
_OF_MESHES = """node element polygon polygon_node points node_index triangles level polygon_element polygon_size
polygon_nodes straight_points element_bend"""
TAKEN = {*_OTHERS.split(), *(p + name for p in ("", "data_") for name in _OF_MESHES.split())}
RAISED_OR_LOWERED = re.compile("([⁰¹²³⁴-ⁿⁱ]+)|[₀-₎]+")
FUNCTION_KEYS = ("loop", "marking", "estimator", "stabilization", "columns")  # these may name a user's functions


def check_name(name: str, keys: Collection[str]) -> None:
    """Of a user's column, which may not be one of these keys either."""
    if name in TAKEN or name in keys:
        raise InputError(f"the results use this name already. Choose another, such as {name}_1.")
    if not name.isprintable() or "/" in name or not 0 < len(name) <= 60 or name != name.strip():
        raise InputError("a name has 1 to 60 printable characters, no slash and no outer space. Choose another.")


def as_script(run: re.Match[str]) -> str:
    """A match of RAISED_OR_LOWERED as TeX, so that all of it has one font and one height."""
    return f"${'^' if run[1] else '_'}{{{unicodedata.normalize('NFKC', run[0]).replace('−', '-')}}}$"


def as_cell(text: str) -> str:
    """With a ' in front if a spreadsheet would run it, or if it has one there."""
    return "'" * text.startswith((*"'=+-@\t\r",)) + text
