"""Call snakemake in a copy of a process that has imported the libraries already, which is most of a short call.

None of AVEM is imported here, so each call loads its project's own.
"""

import atexit
import gc
import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

_LIBRARIES = """snakemake.cli snakemake.report.html_reporter snakemake_executor_plugin_slurm smart_open numba
snakemake_executor_plugin_cluster_generic pydantic.main scipy.spatial scipy.sparse.csgraph jinja2 forked"""
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(_LIBRARIES.split())


def call_snakemake(arguments, folder, environment):
    """Its exit code and its output."""
    with tempfile.NamedTemporaryFile() as output:
        process = _CONTEXT.Process(target=_main, args=(arguments, folder, environment, output.name))
        process.start()
        try:
            process.join(900)
        finally:
            process.kill()
        return process.exitcode, Path(output.name).read_text("utf-8")


def _main(arguments, folder, environment, output):
    from snakemake.cli import main

    gc.freeze()
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    sys.argv[:], sys.path[:0] = ["snakemake", *arguments], environment["PYTHONPATH"].split(os.pathsep)
    try:
        main()
    finally:
        atexit._run_exitfuncs()  # which multiprocessing leaves out
