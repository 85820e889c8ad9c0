rule extract_tables:
    input:
        study_runs,
    output:
        table("summary"),
        "results/{study}/history.csv",
        "results/{study}/history.nc",
    log:
        "results/logs/{study}/tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=minutes,
    params:
        # One text, since Snakemake overlooks values that swap places. A command line would be too short for it.
        study=lambda wildcards: PLAN.studies[wildcards.study].as_json(),
        code=code("tables", "measures", plots=False),
    script:
        "../scripts/extract_tables.py"
