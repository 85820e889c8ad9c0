"""The release that this version is timed beside. Both run in this Python, so it needs the libraries of both."""

import shutil
import subprocess
from functools import cache
from pathlib import Path

from .report import FOLDER, ROOT

RELEASE = "788c540"


@cache
def checkout() -> Path:
    """With these benchmarks in it. It keeps its place, so that its kernels are compiled only once."""
    if not (code := FOLDER / RELEASE).exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        subprocess.run(["git", "archive", "--output", FOLDER / "release.tar", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(FOLDER / "release.tar", code)
    shutil.copytree(ROOT / "benchmarks", code / "benchmarks", dirs_exist_ok=True)
    return code
