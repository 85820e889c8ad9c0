"""What a rule needs to know to run a job."""

import json
import os
import site
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import avem
from avem.toolkit import digest

PACKAGE = Path(__file__).parent.parent
JOB = ["-P", "-m", "avem_study.jobs"]
# Python and the arguments are left out of this text, whose change would rerun the jobs.
COMMAND = (
    'printf %s {params.stdin:q} | AVEM_THREADS={threads} "$AVEM_PYTHON" {params.arguments:q} >{log:q} 2>&1'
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


def arguments(
    function: Words, stdin: Callable[[Any], str] = lambda _: "", rescue: Words = lambda *_: ["failure.show_failure"]
) -> dict[str, Any]:
    """The params of COMMAND. `stdin` is for what is too long for an argument. `rescue` is a job that follows a failure.

    Taking `input` keeps a param from causing reruns. Names cover the content, and a file's path must not count.
    """
    return {
        "rescue": lambda wildcards, input, output: [*JOB, *map(str, rescue(wildcards, input, output))],
        "arguments": lambda wildcards, input, output: list(map(str, function(wildcards, input, output))),
        "stdin": lambda wildcards, input: stdin(wildcards),
    }


def as_json(content: Any) -> str:
    """Snakemake pastes params into its report unescaped."""
    return json.dumps(content).replace("<", "\\u003c")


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
