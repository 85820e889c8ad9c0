rule make_mesh:
    input:
        KERNELS,
    output:
        "results/meshes/{mesh}.npz",
    log:
        "results/logs/meshes/{mesh}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=mesh_memory,
        runtime=minutes,
    params:
        source=mesh_keys,
    shell:
        job("avem_study.jobs.solver", "mesh {output:q} {params.source:q}")
