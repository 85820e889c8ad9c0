from pathlib import Path

from avem_study.jobs.log import logged
from avem import InputError
from avem_study.planning import outcome

with logged(snakemake):
    ended = outcome.read(Path(snakemake.output.outcome).parent)
    if ended.status == "failed":
        raise InputError(f"{snakemake.wildcards.run}: {ended.message}")
