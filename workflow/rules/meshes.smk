rule make_meshes:
    """The first meshes of a batch of runs. Batches with the same meshes share this job."""
    input:
        plan=plan.for_meshes,
    output:
        directory("results/meshes/{meshes}"),
    log:
        "results/logs/meshes/{meshes}.log",
    wildcard_constraints:
        meshes=r"[0-9a-f]{10}",
    priority: 1
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/make_meshes.py"


checkpoint check_mesh:
    """Check a mesh file that a rule of yours makes. Runs are named after its content, so their study waits for this."""
    input:
        plan=plan.for_made_mesh,
        mesh=plan.made_mesh,
    output:
        touch("results/meshes/{mesh}.checked"),
    log:
        "results/logs/meshes/{mesh}.log",
    retries: 0
    localrule: True
    script:
        "../scripts/check_mesh.py"
