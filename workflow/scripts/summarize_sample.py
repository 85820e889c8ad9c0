from pathlib import Path

from avem_study.jobs.log import logged
from avem_study.planning.outputs import outcomes_of, read_plan
from avem_study.tables.measures import described
from avem_study.tables.statistics import write_statistics

with logged(snakemake):
    folder = Path(snakemake.input.summary).parent
    version = described(ended.versions for ended in outcomes_of(folder).values() if ended.versions)
    write_statistics(folder, read_plan(snakemake.input.plan)["layout"], version)
