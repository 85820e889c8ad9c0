# The tables and figures that a study gets by its key `analysis`.


rule analyse_paper:
    """The paper's numbers and observations beside ours."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_table("comparison"),
    log:
        "results/logs/{study}/analyse_paper.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/analyse_paper.py"


rule draw_paper_data:
    """The paper's figures of A, c and f."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_figure("data_a"),
        study_figure("data_c"),
        study_figure("data_f"),
        study_figure("data_f_paper_window"),
    log:
        "results/logs/{study}/draw_paper_data.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/draw_paper_data.py"


rule draw_paper_results:
    """The paper's figures of the estimators, the meshes and the solution."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_figure("estimators"),
        study_figure("meshes"),
        study_figure("meshes_peak"),
        study_figure("meshes_corner"),
        study_figure("solution"),
    log:
        "results/logs/{study}/draw_paper_results.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/draw_paper_results.py"


rule analyse_slopes:
    """The slopes of the paper's estimators, on a longer run."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_table("slopes"),
        study_figure("slopes"),
    log:
        "results/logs/{study}/analyse_slopes.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/analyse_slopes.py"


rule analyse_conventions:
    """The paper's counts beside ours, over the first mesh's diagonals and the maximum norm's points."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_table("counts"),
        study_figure("counts"),
    log:
        "results/logs/{study}/analyse_conventions.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/analyse_conventions.py"


rule analyse_vem_vs_fem:
    """What hanging nodes gain over conforming and uniform refinement, at equal error."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_table("equal_error"),
        study_figure("equal_error"),
    log:
        "results/logs/{study}/analyse_vem_vs_fem.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/analyse_vem_vs_fem.py"


rule analyse_order:
    """What each order costs, and what hanging nodes gain there."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_table("hanging_nodes"),
        study_figure("orders"),
        study_figure("order_meshes"),
    log:
        "results/logs/{study}/analyse_order.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/analyse_order.py"


rule analyse_benchmarks:
    """Our quantities beside published and reference values."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_table("references"),
        study_figure("references"),
    log:
        "results/logs/{study}/analyse_benchmarks.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/analyse_benchmarks.py"


rule analyse_theory:
    """The paper's theorems as measurements."""
    input:
        plan=plan.for_study("analysis"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
        greedy="results/greedy/rates.csv",
    output:
        study_table("verdicts"),
        study_figure("stabilization"),
        study_figure("equivalence"),
        study_figure("contraction"),
        study_figure("iterations"),
        study_figure("complexity"),
        study_figure("optimality"),
        study_figure("greedy"),
    log:
        "results/logs/{study}/analyse_theory.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/analyse_theory.py"


rule measure_greedy:
    """The rates of GREEDY and P-GREEDY alone, on smooth and on rough data."""
    input:
        plan=plan.for_greedy,
    output:
        "results/greedy/rates.csv",
    log:
        "results/logs/greedy.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/measure_greedy.py"
