from avem_study.analyses import theory
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    theory.analyse(folder, snakemake.input.greedy)
