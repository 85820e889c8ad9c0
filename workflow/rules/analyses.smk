rule measure_greedy:
    input:
        KERNELS,
    output:
        "results/greedy/rates.csv",
    log:
        "results/logs/greedy.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=small_memory,
        runtime=minutes,
    params:
        code=code("greedy", plots=False),
    shell:
        job("workflow.scripts.greedy", "{output:q}")


for analysis in outputs.ANALYSES:

    rule:
        name:
            f"analyse_{analysis}"
        input:
            study_tables(),
            study_runs,
            rules.measure_greedy.output if analysis == "theory" else [],
        output:
            analysis_outputs(analysis),
        log:
            f"results/logs/{{study}}/{analysis}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=study_memory,
            runtime=minutes,
        params:
            analysis=analysis,
            code=code(f"analyse_{analysis}", "measures", "published"),
        shell:
            job("workflow.scripts.analyse_{params.analysis}", "results/{wildcards.study:q}")
