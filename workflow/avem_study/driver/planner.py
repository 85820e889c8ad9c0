"""The plan of one call of Snakemake, and the checks that come before its jobs and its report."""

import atexit
import logging
import os
import sys
from collections.abc import Iterable
from contextlib import chdir, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from avem import InputError
from avem.support.messages import within
from avem.support.sources import solver_digest

from ..planning import outputs
from ..planning.plan import Plan, check_names, is_reserved
from ..planning.runs import Run
from ..planning.study import Study
from ..tables.compare import read_summary
from .batches import Batches
from .closing import close
from .config import check_other_keys, ours, read_settings, refusing
from .internals import Call, hide_braces_from_lock_search, quote_python_in_cluster_jobs
from .lock import take_lock
from .progress import Progress
from .steps import share_python_with_jobs

NO_WHOLE_ARCHIVE = (
    "avem: notice: --archive leaves out AVEM itself, and any config, mesh, grid, table or function that git does "
    "not track. For an archive that runs elsewhere, use: avem pack results/STUDY --out STUDY.zip"
)


class Planner:
    def __init__(self, snakefile: dict[str, Any], analyses: outputs.Analyses) -> None:
        self._snakefile, self._analyses = snakefile, analyses
        self.call = Call(snakefile["workflow"])
        self.rules_folder = Path(str(snakefile["workflow"].current_basedir))  # does not exist if it is remote
        self.solver = solver_digest()
        self.batches = Batches(self.call.results, self.solver)
        self._progress: Progress | None = None
        self._wanted: set[str] = set()  # the studies that this call's targets need
        with refusing():
            self.settings = read_settings(snakefile["config"], self.call, self.rules_folder.parent.parent)
            check_names(self.settings)
        self._config = ours(snakefile["config"])
        self._in_utf_16 = [file for file in self.call.given_files if b"\0" in file.read_bytes()]
        for file in self._in_utf_16:
            self.call.keep_out_of_report(file)
        logging.raiseExceptions = False  # on a full disk, each line of Snakemake's log would give a traceback
        share_python_with_jobs()
        hide_braces_from_lock_search()
        self.batches.cores, self.batches.is_real = self.call.cores(), not self.call.is_main
        if self.call.is_main:  # a cluster job that computes runs needs no plan
            self.call.after_parsing(lambda: self.plan)
        self.call.before_archive(lambda: print(NO_WHOLE_ARCHIVE, file=sys.stderr))
        self.call.before_jobs(self._start)

    @cached_property
    @refusing()
    def plan(self) -> Plan:
        """It has to wait for the user's rules, which may read keys and make meshes."""
        if self.call.is_main:
            self._check_config()
        plan = Plan(self.settings, self._analyses, self._is_awaited)
        if self.call.is_main:
            plan.check_problems(self.call.results / "runs")
            outputs.remove_damaged(self.call.results, plan.studies)
            for name, study in plan.studies.items():
                if study.expected:
                    with within(self.settings.source[name]), within("expected"):
                        read_summary(study.expected)
        return plan

    def _check_config(self) -> None:
        own = [name for name in self.call.rule_names() if not is_reserved(name) and name not in self.settings.studies]
        if self.settings.other_keys:
            check_other_keys(self.settings, self.call.snakefiles(), bool(own))
        if not self.call.is_module and ours(self._snakefile["config"]) != self._config:
            raise InputError("Snakefile: `config` changes after AVEM has read it. Move that above the `include`.")

    def _is_awaited(self, mesh: Path) -> bool:
        """A mesh that a rule makes may be out of date. A cluster job starts only after the mesh that it needs."""
        return self.made_as(mesh) is not None and (self.call.is_main or not mesh.exists())

    def made_as(self, mesh: Path) -> str | None:
        """The file's path as a rule's output has it."""
        return next(filter(self.call.has_rule_for, (os.path.relpath(mesh), os.path.abspath(mesh))), None)

    @refusing()
    def files_to_await(self, runs: Iterable[Run], label: str) -> list[str]:
        self.batches.is_forced = self.call.forces("run_avem", "compile_kernels")
        return self.batches.files_to_await(runs, label)

    def study(self, name: str) -> Study:
        """With its runs' final names. For an input function, which Snakemake calls again after a checkpoint."""
        self._wanted.add(name)
        if meshes := self.plan.awaited_by(name):
            for mesh in meshes:
                self._snakefile["checkpoints"].check_mesh.get(mesh=mesh)
            with refusing():
                self.plan.settle(name)
        return self.plan.studies[name]

    def stamp(self, study: Study) -> str:
        return f"{study.name}/{study.stamp(self.solver)}"

    def _start(self, is_cluster: bool) -> None:
        if is_cluster or not self.call.is_main:
            quote_python_in_cluster_jobs()
        if self.call.is_main:
            for file in self._in_utf_16 if is_cluster else []:  # each job opens it, without the default profile
                sys.exit(
                    f"avem: error: {file}: cluster jobs cannot open UTF-16. Save it as UTF-8, or use --config file=..."
                )
            take_lock()
            self.batches.is_real = True
            if is_cluster:  # whose nodes are not this machine's cores
                self.batches.cores, self.batches.tries = 1, self.call.add_a_try("run_avem")
            if self.call.shows_plain_log() and not self.call.is_module:  # the log of a larger workflow is not ours
                self._progress = Progress(self.batches.progress)
                self.call.filter_screen(self._progress.lets_pass)
            atexit.register(self._close, Path.cwd())  # after Snakemake's own last lines, and whatever its hooks are

    def _close(self, folder: Path) -> None:
        if self._progress:
            self._progress.close()
        with chdir(folder), suppress(InputError, OSError):
            studies = [study for name, study in self.plan.studies.items() if name in self._wanted]
            close(self.call.results, studies, list(self.plan.studies), self.solver)

    @cached_property
    def _due(self) -> set[str]:
        return self.call.studies_with_jobs_due()

    @refusing()
    def category(self, wildcards: Any) -> str:
        """Of a file in a report. Every reporter asks for it, and would pack whatever files there are."""
        name, results = wildcards.study, self.call.results
        if name in self._due or not (results / self.stamp(self.plan.studies[name])).exists():
            raise InputError(f"{results / name} is out of date for this config or code. Run snakemake --cores N first.")
        return str(name)
