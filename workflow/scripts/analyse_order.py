from avem_study.analyses import order
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    order.analyse(folder)
