"""A batch without Snakemake."""

from avem_study.driver.shares import write
from avem_study.jobs.batch import Try
from avem_study.jobs.meshes import store_mesh
from avem_study.planning.batch import RUNS, Batch


def prepared(runs, results, name="mine", solver="solver", number=1, tries=0):
    """One try at it."""
    batch = Batch(runs, solver, tries)
    write(results / "batches" / name / RUNS, batch.as_json())
    for mesh, keys in batch.meshes.items():
        store_mesh(keys, results / "meshes" / mesh)
    return Try(results / "batches" / name, results / "meshes", number)
