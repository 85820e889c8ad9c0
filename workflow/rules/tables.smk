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
        # Too long for a command line, hence a script.
        study=lambda wildcards: as_json(PLAN.studies[wildcards.study].content),
        code=code("tables", "measures", plots=False),
    script:
        "../scripts/extract_tables.py"
