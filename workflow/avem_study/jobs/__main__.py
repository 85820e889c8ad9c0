"""`python -m avem_study.jobs JOB PATH ARGUMENT...`"""

import sys
from pathlib import Path

from avem.toolkit import as_command

from . import study

name, path, *arguments = sys.argv[1:]
jobs = study.JOBS
if name not in [job.__name__ for job in jobs]:  # the solver's jobs import much that a study's do not need
    from .solver import JOBS as jobs
job = next(job for job in jobs if job.__name__ == name)
sys.exit(as_command(lambda: job(Path(path), *arguments)))
