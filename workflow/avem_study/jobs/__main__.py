"""`python -m avem_study.jobs JOB PATH ARGUMENT...`"""

import sys
from pathlib import Path

from avem_core.toolkit import as_command

from . import solver, study

name, path, *arguments = sys.argv[1:]
job = {job.__name__: job for job in [*solver.JOBS, *study.JOBS]}[name]
sys.exit(as_command(lambda: job(Path(path), *arguments)))
