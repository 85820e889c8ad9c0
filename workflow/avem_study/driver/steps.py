"""What a rule needs to know to run a job."""

import atexit
import json
import os
import re
import shutil
import site
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import avem
from avem.support.files import atomic
from avem_core.support.digest import digest

from ..planning.runs import content_hash

PACKAGE = Path(__file__).parent.parent
JOB = ["-P", "-m", "avem_study.jobs"]
# Python and the arguments are left out of this text, whose change would rerun the jobs.
COMMAND = (
    'AVEM_THREADS={threads} "$AVEM_PYTHON" {params.arguments:q} >{log:q} 2>&1'
    ' || AVEM_THREADS={threads} "$AVEM_PYTHON" {params.rescue:q} {log:q} $?'
)
Words = Callable[[Any, Any, Any], list[Any]]  # from wildcards, input and output


@dataclass
class Step:
    """Each field is for the directive of the same name."""

    params: dict[str, Any]
    resources: dict[str, Any] = field(default_factory=dict)
    input: list[Any] = field(default_factory=list)
    output: list[Any] = field(default_factory=list)
    threads: Any = 1
    group: Any = None


def arguments(function: Words, rescue: Words = lambda *_: ["failure.show_failure"]) -> dict[str, Any]:
    """The params of COMMAND. `rescue` is a job that follows a failure.

    Taking `input` keeps a param from causing reruns. Names cover the content, and a file's path must not count.
    """
    return {
        "rescue": lambda wildcards, input, output: [*JOB, *map(str, rescue(wildcards, input, output))],
        "arguments": lambda wildcards, input, output: list(map(str, function(wildcards, input, output))),
    }


@cache
def scratch_folder() -> Path:
    """It lasts as long as this process. A cluster job has its own, since it reads the Snakefile again."""
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(prefix="avem-"), ignore_errors=True)
    return Path(folder)


def as_file(content: Any) -> Path:
    """A job's input as JSON, since an argument may be too short for it."""
    if not (file := scratch_folder() / f"{content_hash(json.dumps(content))}.json").exists():
        with atomic(file) as scratch:
            scratch.write_text(json.dumps(content))
    return file


def as_rst(text: str) -> str:
    """For Snakemake's report, which would read * and _ as markup."""
    return re.sub(r"([^\w\s]|_)", r"\\\1", text)


def code(*groups: Iterable[Path]) -> dict[str, str]:
    """A param that follows the sources behind a table or figure, since Snakemake does not watch imported code."""
    return {"code": " ".join(map(digest, groups))}


def sources(*folders: str) -> list[Path]:
    return [path for folder in folders for path in (PACKAGE / folder).glob("*.*")]


def share_python_with_jobs() -> None:
    """Jobs must run the very code whose digest names their results, also if it is a checkout's and not installed."""
    installed = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]
    homes = [str(home) for home in (Path(avem.__file__).parent.parent, PACKAGE.parent) if home not in installed]
    if homes:
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [*homes, os.environ.get("PYTHONPATH")]))
    os.environ["AVEM_PYTHON"] = sys.executable
