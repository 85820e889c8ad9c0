rule compile_kernels:
    output:
        KERNELS,
    log:
        "results/logs/kernels.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=small_memory,
        runtime=minutes,
    shell:
        job("avem_study.jobs.solver", "compile {output:q}")


rule run_avem:
    input:
        KERNELS,
        mesh=lambda wildcards: f"results/meshes/{PLAN.runs[wildcards.run].mesh}.npz",
    output:
        run="results/runs/{run}/run.nc",
        history="results/runs/{run}/history.csv",
    log:
        "results/logs/runs/{run}.log",
    group:
        lambda wildcards: sizing.group(PLAN.runs[wildcards.run])
    conda:
        ENVIRONMENT
    threads: run_needs("threads")
    resources:
        mem_mb=run_needs("mem_mb"),
        runtime=run_needs("runtime"),
    params:
        case=run_case,
    shell:
        job("avem_study.jobs.solver", "run {output.run:q} {params.case:q} {input.mesh:q}")
