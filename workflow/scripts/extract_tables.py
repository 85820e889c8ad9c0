from pathlib import Path

from avem_study.jobs.log import logged
from avem_study.planning.outputs import outcomes_of, read_plan
from avem_study.tables.summary import write_tables

with logged(snakemake):
    folder, study = Path(snakemake.output.summary).parent, read_plan(snakemake.input.plan)
    failures = {run: ended.message for run, ended in outcomes_of(folder).items() if ended.status == "failed"}
    write_tables(folder, study["axes"], study["runs"], failures, is_sample="sampled" in study["layout"])
