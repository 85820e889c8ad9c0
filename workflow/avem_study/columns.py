"""The columns that a study's tables have beside a history's."""

_SUMMARY = """n_elements n_vertices n_dofs n_polygons polygon_share eta zeta h1_error l2_error energy_error eta_constant
error_constant eta_rate error_rate zeta_rate effectivity max_global_index max_stabilization_ratio solves
max_inner_iterations max_solver_iterations exact_norm seconds elements_at_tol dofs_at_tol seconds_at_tol"""
SUMMARY = _SUMMARY.split()
NEED_ERRORS = ("h1_error", "l2_error", "energy_error", "error_constant", "error_rate", "effectivity", "exact_norm")
TIME, SOLVE = "time", "solve"  # the seconds and the solves so far; only figures have these
