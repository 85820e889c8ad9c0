from avem_study.for_rules import Studies

# By the part of scripts/paper_figures.py that draws them.
PAPER_FIGURES = {
    "data": ["data_a", "data_c", "data_f", "data_f_paper_window"],
    "results": ["estimators", "meshes", "meshes_peak", "meshes_corner", "solution"],
}
# The tables and figures of each analysis. Each has a script, scripts/analyse_NAME.py.
ANALYSES = {
    "paper": (["comparison"], ["estimators", *PAPER_FIGURES["data"], *PAPER_FIGURES["results"][1:]]),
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
