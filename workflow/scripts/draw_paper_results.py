from avem_study.analyses import paper_figures
from avem_study.jobs.analysis import analysing

with analysing(snakemake) as folder:
    paper_figures.draw_results(folder)
