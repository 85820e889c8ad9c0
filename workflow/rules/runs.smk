rule compile_kernels:
    """Compile the solver's inner loops into a cache, so that the batches do not all do it at once."""
    output:
        touch("results/kernels/first"),
    log:
        "results/logs/kernels.log",
    priority: 2
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    params:
        everything=False,
    script:
        "../scripts/compile_kernels.py"


rule compile_more_kernels:
    """Those for higher orders, rtol and quantities. Only the runs that use them wait for this."""
    input:
        "results/kernels/first",
    output:
        touch("results/kernels/more"),
    log:
        "results/logs/more_kernels.log",
    priority: 2
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    params:
        everything=True,
    script:
        "../scripts/compile_kernels.py"


rule run_avem:
    """Solve a batch of small runs, or one large run, each into results/runs/{run}/.

    The runs' files are no outputs, since Snakemake would delete them all if the job failed.
    """
    input:
        plan=plan.for_batch,
        meshes=plan.meshes_of_batch,
        kernels=plan.kernels_of_batch,
        references=plan.references_of_batch,
    output:
        touch("results/batches/{batch}/done"),
    log:
        "results/logs/runs/{batch}.log",
    wildcard_constraints:
        batch=plan.batches_of_this_call,
    priority: 1
    threads: plan.need_of_batch("threads")
    resources:
        mem_mb=plan.need_of_batch("mem_mb"),
        runtime=plan.need_of_batch("runtime"),
        avem_try=lambda wildcards, attempt: attempt,
    script:
        "../scripts/run_avem.py"


rule claim_run:
    """Offer one run's files to a rule of yours. Its batch has written them, and `update` keeps them."""
    input:
        plan.batch_of_run,
    output:
        result=update("results/runs/{run}/run.nc"),
        history=update("results/runs/{run}/history.csv"),
        outcome=update("results/runs/{run}/outcome.json"),
    log:
        "results/logs/runs/{run}.claim.log",
    retries: 0
    localrule: True
    script:
        "../scripts/claim_run.py"
