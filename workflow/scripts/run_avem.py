from pathlib import Path

from avem_study.jobs.log import logged
from avem_study.jobs.batch import Try

with logged(snakemake):
    this = Try(Path(snakemake.output[0]).parent, Path(snakemake.input.meshes), snakemake.resources.avem_try)
    this.supervise(Path(snakemake.log[0]))
