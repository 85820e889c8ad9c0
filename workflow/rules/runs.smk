step = AVEM.step("compile_kernels")


# Once for each version of the solver.
rule compile_kernels:
    output:
        step.output,
    log:
        "results/logs/kernels.log",
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command


step = AVEM.step("compile_more_kernels")


# Only runs with a higher order, rtol or quantities wait for these.
rule compile_more_kernels:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/more_kernels.log",
    priority: 2
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command


step = AVEM.step("check_mesh")


# For a mesh file that a rule makes. Runs are named after its content, so they wait for it.
checkpoint check_mesh:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/meshes/{mesh}.log",
    retries: 0
    localrule: True
    params:
        **step.params,
    shell:
        AVEM.command


step = AVEM.step("run_avem")


# A batch of small runs, or one large run. Their files in results/runs/ are no outputs, so a failed job loses none.
rule run_avem:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/runs/{run}.log",
    priority: 1
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command


step = AVEM.step("claim_run")


# For a target or a rule of yours that names a run's run.nc or history.csv.
rule claim_run:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/runs/{run}.claim.log",
    retries: 0
    localrule: True
    params:
        **step.params,
    shell:
        AVEM.command
