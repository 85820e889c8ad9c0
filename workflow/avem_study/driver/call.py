"""One call of Snakemake: all that is read of its `workflow`, and what the call needs around its jobs."""

import atexit
import os
import shlex
import shutil
import site
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

import avem
from avem import InputError


class Call:
    """Make it while the Snakefile is read. What the call is to do is known only in input functions."""

    def __init__(self, workflow: Any) -> None:
        if workflow.storage_settings.default_storage_provider:
            raise InputError("--default-storage-provider: runs need a shared file system. Call snakemake without it.")
        self._workflow, settings = workflow, workflow.config_settings
        self.is_main: bool = workflow.is_main_process  # else it is a job, such as on a cluster
        self.home = Path(str(workflow.basedir))  # of the top Snakefile
        self.results = Path(workflow.modifier.modify_path("results/"))  # with a module's prefix
        self.given_files: list[Path] = list(settings.configfiles)  # by --configfile
        self.overrides: dict[str, Any] = dict(settings.config)  # by --config
        self.declared_files = [Path(file) for file in workflow.configfiles if file not in self.given_files]
        if settings.replace_workflow_config and (self.given_files or self.overrides):
            self.declared_files = []

    @property
    def is_for_jobs(self) -> bool:
        """A dry run is too. A report or a summary is not."""
        return self._workflow.executor_plugin is not None

    @property
    def runs_jobs(self) -> bool:
        return self.is_main and self.is_for_jobs and not (self._workflow.dryrun or self._workflow.touch)

    @property
    def is_on_cluster(self) -> bool:
        return self.runs_jobs and self._workflow.non_local_exec

    @property
    def cores(self) -> int:
        """That the batches share. A cluster's nodes are not this machine's cores."""
        return 1 if self.is_on_cluster else min(self._workflow.resource_settings.cores or 1, 1024)

    @property
    def tries(self) -> int:
        """At a batch, on a cluster. Of two retries or more, the last is kept for writing the rows of killed runs."""
        if not self.is_on_cluster:
            return 0
        retries = int(self._workflow.execution_settings.retries)
        return retries if retries >= 2 else retries + 1

    def forces(self, *rules: str) -> bool:
        """A module may have put words before their names."""
        settings = self._workflow.dag_settings
        return self.is_for_jobs and (settings.forceall or any(str(name).endswith(rules) for name in settings.forcerun))

    def rule_names(self) -> list[str]:
        return [rule.name for rule in self._workflow.rules]

    def made_as(self, file: Path) -> str | None:
        """The file's path as a rule's output has it, if a rule makes it."""
        paths = (os.path.relpath(file), os.path.abspath(file))
        return next((path for path in paths if any(rule.is_producer(path) for rule in self._workflow.rules)), None)

    def share_python(self) -> None:
        """Jobs must run the very code whose digest names their results, also if that is a checkout's."""
        installed = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]
        homes = [str(home) for home in (Path(avem.__file__).parents[1], Path(__file__).parents[2])]
        if homes := [home for home in homes if Path(home) not in installed]:
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [*homes, os.environ.get("PYTHONPATH")]))
        if shlex.quote(sys.executable) != sys.executable:  # `script:` hands it to a shell as it is
            if self.is_on_cluster:
                raise InputError(f"{sys.executable}: a cluster needs a Python with a plain path. Move the environment.")
            (launcher := scratch_folder() / "python").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"')
            launcher.chmod(0o700)
            sys.executable = str(launcher)


@cache  # a workflow may use this one as several modules
def lock() -> FileLock:
    """Keep other calls out of this folder. Unlike Snakemake's own lock, this one ends with its process."""
    held = FileLock(".snakemake/avem.lock", thread_local=False)
    try:
        held.acquire(blocking=False)
    except Timeout:
        sys.exit("avem: error: another call of snakemake is working in this folder. Wait for it to end.")
    return held


@cache
def scratch_folder() -> Path:
    """It lasts as long as this process."""
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(prefix="avem-"), ignore_errors=True)
    return Path(folder)
