from pathlib import Path

from avem_study.jobs.log import logged
from avem_study.jobs.meshes import store_mesh
from avem_study.planning.outputs import read_plan

with logged(snakemake):
    for name, keys in read_plan(snakemake.input.plan)["meshes"].items():
        store_mesh(keys, Path(snakemake.output[0], name))
