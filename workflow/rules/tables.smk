rule extract_tables:
    """A study's summary, histories and orders of convergence. A run that has failed is a row."""
    input:
        plan=plan.for_study("tables"),
        batches=plan.batches_of_study,
    output:
        summary=reported("results/{study}/summary.csv"),
        summary_html=reported("results/{study}/summary.html"),
        summary_tex="results/{study}/summary.tex",
        history_csv="results/{study}/history.csv",
        history_nc="results/{study}/history.nc",
        eoc="results/{study}/eoc.csv",
        eoc_tex="results/{study}/eoc.tex",
    log:
        "results/logs/{study}/tables.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/extract_tables.py"


rule summarize_sample:
    """The mean, spread and quantiles of each quantity, for a study with `sample`."""
    input:
        plan=plan.for_study("statistics"),
        summary="results/{study}/summary.csv",
    output:
        study_table("statistics"),
        "results/{study}/statistics.tex",
    log:
        "results/logs/{study}/statistics.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/summarize_sample.py"
