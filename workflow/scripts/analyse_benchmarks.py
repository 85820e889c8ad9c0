from avem_study.analyses import benchmarks
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    benchmarks.analyse(folder)
