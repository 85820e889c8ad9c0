"""What the workflow's scripts use beyond the public names.

Folders made by `avem init` keep their copies of those scripts, so these names keep working in later versions.
"""

from avem_core.support.lazy import on_demand

__getattr__, __dir__ = on_demand(
    __name__,
    {
        "avem.cli": "as_command",
        "avem.support.messages": "shown unknown within",
        "avem.support.digits": "to_bar with_bar",
        "avem.support.files": "atomic out_of_space",
        "avem_core.support.digest": "digest",
        "avem.inputs.case": "FUNCTION_KEYS Method Parameters functions_of overridden read_case reference_keys "
        "with_goals with_located",
        "avem.inputs.problem_keys": "GridKeys ProblemKeys QuantityKeys built_in_names built_in_problems derived "
        "goal_rtols is_partial mesh_keys problem_keys unused without_goals",
        "avem.inputs.expression": "Scope",
        "avem.inputs.graph": "OPERATIONS Graph",
        "avem.inputs.delimited": "Rows read_rows",
        "avem.inputs.keys": "Keys Measure Whole check numbers spell to_constant",
        "avem.inputs.mesh_keys": "MeshKeys",
        "avem.inputs.text": "decode is_yaml read_bytes read_text read_yaml refuse_binary to_number",
        "avem.inputs.user_code": "function_digest function_files load_function located names_a_file",
        "avem.support.names": "TAKEN as_cell",
        "avem.meshing.files.reader": "mesh_files",
        "avem.jobs": "check_problem first_mesh make_mesh run_case solve_on",
        "avem.compiling": "compile_kernels is_compiled",
        "avem.scaffold": "init template_files",
        "avem.results.history": "COLUMNS bar_column own_columns place_columns write_journal_as_csv",
        "avem.results.result": "load_history",
        "avem.support.sources": "plot_sources solver_digest",
        "avem_core.data.greedy": "GREEDY P_GREEDY",
        "avem.plots.convergence": "plot_convergence",
        "avem.plots.fields": "draw_mesh draw_solution draw_values mesh_key",
        "avem.plots.thumbnails": "thumbnails",
        "avem.plots.style": "COLOURS draw_slope figure label_short_ranges log_axes optimal_slope plain",
    },
)
