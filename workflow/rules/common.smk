from avem_study.for_rules import Studies

# By the part of scripts/paper_figures.py that draws them.
PAPER_FIGURES = {
    "curves": ["estimators", "solution"],
    "coefficients": ["data_a", "data_c"],
    "load": ["data_f", "data_f_paper_window"],
    "meshes": ["meshes", "meshes_peak", "meshes_corner"],
}
# The tables and figures of each analysis. Each has a script, scripts/analyse_NAME.py.
ANALYSES = {
    "paper": (["comparison"], [name for names in PAPER_FIGURES.values() for name in names]),
    "conventions": (["counts"], ["counts"]),
    "vem_vs_fem": (["equal_error"], ["equal_error"]),
    "theory": (["verdicts"], ["stabilization", "equivalence", "contraction", "iterations", "complexity", "greedy"]),
    "order": (["hanging_nodes"], ["orders", "order_meshes"]),
    "benchmarks": (["references"], ["references"]),
}


def fetch(path):
    """A local copy of a file of this workflow, which may be remote."""
    return workflow.source_path(path)


AVEM = Studies(globals(), ANALYSES, fetch)


wildcard_constraints:
    study=r"[\w-]+",
    run=r"[\w.+-]+",
    mesh=r"[\w.+-]+",
