from avem_study.analyses import vem_vs_fem
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    vem_vs_fem.analyse(folder)
