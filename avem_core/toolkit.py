"""What the workflow's scripts use beyond the public names.

Folders made by `avem init` keep their copies of those scripts, so these names keep working in later versions.
"""

from .support.lazy import on_demand

__getattr__, __dir__ = on_demand(
    __name__,
    {
        "cli": "as_command",
        "support.errors": "shown unknown within",
        "support.files": "atomic digest",
        "inputs.case": "Method Parameters overridden read_case",
        "inputs.problem_keys": "GridKeys ProblemKeys QuantityKeys built_in_names built_in_problems derived is_partial "
        "mesh_keys problem_keys unused",
        "inputs.keys": "check spell to_constant",
        "inputs.mesh_keys": "MeshKeys",
        "inputs.text": "read_text read_yaml to_number",
        "inputs.user_code": "function_digest load_function located names_a_file",
        "support.names": "TAKEN as_cell",
        "mesh.first.files.reader": "mesh_files",
        "jobs": "check_problem compile_kernels make_mesh run_case",
        "results.history": "COLUMNS",
        "results.result": "load_history",
        "support.sources": "plot_sources solver_digest",
        "data.greedy": "GREEDY P_GREEDY",
        "results.plots.convergence": "plot_convergence",
        "results.plots.fields": "draw_mesh draw_solution draw_values mesh_key",
        "results.plots.thumbnails": "thumbnails",
        "results.plots.style": "COLOURS draw_slope figure label_short_ranges log_axes optimal_slope plain",
    },
)
