"""What made a result."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
import numpy as np
import scipy

from avem_core.support.version import __version__

from ..inputs.user_code import function_digest
from ..support.messages import within

_HOME = Path(__file__).parents[2]  # a checkout, or the folder of installed packages


def versions(functions: dict[str, str]) -> dict[str, str]:
    found = {"avem": __version__, "commit": _commit(), "python": platform.python_version()}
    found |= {module.__name__: module.__version__ for module in (np, scipy, numba)}
    for key, function in functions.items():
        with within(key):
            found[key] = function_digest(function)
    return {name: version for name, version in found.items() if version}


@cache
def _commit() -> str:
    """The checkout's, with `-dirty` if the solver differs from it, or the one that pip installed from."""
    with suppress(OSError, ValueError, KeyError, subprocess.SubprocessError):
        for note in _HOME.glob(f"avem-{__version__}.dist-info/direct_url.json"):
            return str(json.loads(note.read_bytes())["vcs_info"]["commit_id"])
        if (_HOME / ".git").exists():
            command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "avem_core", "avem"]
            lines = subprocess.run(command, cwd=_HOME, capture_output=True, check=True, timeout=10).stdout.splitlines()
            return lines[0].split()[-1].decode() + "-dirty" * any(not line.startswith(b"#") for line in lines)
    return ""
