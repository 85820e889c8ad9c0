from pathlib import Path

from avem_study.jobs.log import logged
from avem_study.pages.study import write_page
from avem_study.planning.outputs import read_plan

with logged(snakemake):
    write_page(Path(snakemake.output.page).parent, **read_plan(snakemake.input.plan)["page"])
