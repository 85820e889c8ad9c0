from avem_study.analyses import conventions
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    conventions.analyse(folder)
