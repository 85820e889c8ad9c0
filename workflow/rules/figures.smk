rule draw_figure:
    """One figure from a study's tables: a general one, such as `convergence`, or one under `figures` in the config."""
    input:
        plan=plan.for_study("figures/{figure}"),
        summary="results/{study}/summary.csv",
        history="results/{study}/history.csv",
    output:
        study_figure("{figure}", caption="figure"),
    log:
        "results/logs/{study}/figures/{figure}.log",
    wildcard_constraints:
        figure=plan.figure_names,
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    params:
        caption=plan.caption,
    script:
        "../scripts/draw_figure.py"
