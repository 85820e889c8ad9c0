from avem_study.analyses import paper
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    paper.analyse(folder)
