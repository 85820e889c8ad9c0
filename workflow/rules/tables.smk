rule start_study:
    output:
        f"results/{{study}}/{outputs.STAMP}",
    log:
        "results/logs/{study}/start-{digest}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        job("avem_study.jobs.start_study", "{output:q}")


rule extract_tables:
    input:
        study_stamp,
        runs=study_runs,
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
        code=code("summary", "measures", plots=False),
    script:
        "../scripts/extract_tables.py"
