from avem_study.analyses import slopes
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    slopes.analyse(folder)
