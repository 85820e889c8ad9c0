step = AVEM.step("start_study")


# Removes a changed study's old tables and figures.
rule start_study:
    output:
        step.output,
    log:
        "results/logs/{study}/start-{digest}.log",
    priority: 1
    retries: 0
    localrule: True
    params:
        **step.params,
    shell:
        AVEM.command


step = AVEM.step("check_runs")


# Waits for all runs. One that has failed is a row of the tables.
rule check_runs:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/{study}/runs.log",
    retries: 0
    localrule: True
    params:
        **step.params,
    shell:
        AVEM.command


step = AVEM.step("extract_tables")


# The study's summary, histories and orders of convergence.
rule extract_tables:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/{study}/tables.log",
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command
