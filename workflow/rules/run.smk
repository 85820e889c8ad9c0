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


step = AVEM.step("make_mesh")


# A first mesh, which runs share.
rule make_mesh:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/meshes/{mesh}.log",
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command


step = AVEM.step("run_avem")


# Writes results/runs/{run}/. Only the outcome is an output, so that a failed cluster job costs no finished run.
rule run_avem:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/runs/{run}.log",
    group:
        step.group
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
