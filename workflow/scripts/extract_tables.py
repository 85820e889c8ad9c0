"""The entry of the rule extract_tables."""

import contextlib
import json
import sys
from pathlib import Path

from avem_core.toolkit import as_command
from avem_study.tables.summary import write_tables

job = globals()["snakemake"]
study, folder = json.loads(job.params.study), Path("results", job.wildcards.study)
with open(job.log[0], "w") as log, contextlib.redirect_stderr(log):
    sys.exit(as_command(lambda: write_tables(folder, study["axes"], study["runs"], job.input.runs)))
