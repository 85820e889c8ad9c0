"""`python -m avem_study.jobs MODULE.JOB PATH ARGUMENT...`. Only that module is imported, so light jobs start fast."""

import pkgutil
import sys
from pathlib import Path

from avem.cli import as_command

name, path, *arguments = sys.argv[1:]
sys.exit(as_command(lambda: pkgutil.resolve_name(f"{__package__}.{name}")(Path(path), *arguments)))
