from pathlib import Path

from avem_study.jobs.log import logged
from avem_study.analyses import greedy
from avem_study.tables.files import write_csv

with logged(snakemake):
    write_csv(greedy.measure(), Path(snakemake.output[0]))
