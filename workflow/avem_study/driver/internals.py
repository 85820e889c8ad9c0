"""Every reach into Snakemake's internals. Each says what happens instead if its internal is gone."""

import logging
import os
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any


def _if_there() -> suppress:
    return suppress(AttributeError, ImportError, KeyError, TypeError)


def _precede(owner: Any, method: str, action: Callable[[dict[str, Any]], object]) -> None:
    original = getattr(owner, method)

    def both(*arguments: Any, **named: Any) -> Any:
        action(named)
        return original(*arguments, **named)

    setattr(owner, method, both)


def read_configfile_with(read: Callable[[Path], dict[str, Any]]) -> None:
    """Else Snakemake reads --configfile first, and a file in UTF-16 needs `--config file=...`."""
    with _if_there():
        sys.modules["snakemake.settings.types"].__dict__.update(load_configfile=read)


def quote_python_in_cluster_jobs() -> None:
    """Else, unless Snakemake has learnt to quote it, cluster jobs fail in an environment whose path has a space."""
    bare, quoted = (f"{python} -m snakemake" for python in (sys.executable, shlex.quote(sys.executable)))
    with _if_there():
        executor = sys.modules["snakemake_interface_executor_plugins.executors.real"].RealExecutor
        original = executor.format_job_exec
        if quoted != bare:
            executor.format_job_exec = lambda *arguments: original(*arguments).replace(bare, quoted)


def hide_braces_from_lock_search() -> None:
    """Else Snakemake may take a folder's name such as {1} for a wildcard, and fail in a dry run."""
    with _if_there():
        module: Any = sys.modules["snakemake.persistence.file"]
        original = module.listfiles
        if "{" in os.getcwd():
            module.listfiles = lambda pattern, *more, **named: original(os.path.relpath(pattern), *more, **named)


class Call:
    """One call of Snakemake, as seen from the file that it is parsing."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # Else: a call by a user, of a workflow that is no module, with all its config in `config`.
        self.is_main, self.is_module, self.results = True, False, Path("results")
        self.declared_files: list[Path] = []  # by `configfile:`
        self.given_files: list[Path] = []  # by --configfile
        self.overrides: dict[str, Any] = {}  # by --config
        with _if_there():
            self.is_main = workflow.is_main_process
        with _if_there():
            self.is_module = not workflow.modifier.is_main_snakefile()
        with _if_there():
            self.results = Path(workflow.modifier.modify_path("results/"))
        with _if_there():
            settings = workflow.config_settings
            self.given_files, self.overrides = list(settings.configfiles), dict(settings.config)
            if not (settings.replace_workflow_config and (self.given_files or self.overrides)):
                self.declared_files = [Path(file) for file in workflow.configfiles if file not in self.given_files]

    def after_parsing(self, action: Callable[[], object]) -> None:
        """Else never."""
        with _if_there():
            _precede(self._workflow, "check", lambda _: action())

    def before_jobs(self, action: Callable[[bool], object]) -> None:
        """Unlike `onstart`, nothing replaces this or turns it off. The action is told if jobs go to a cluster.

        Else at once, and so in dry runs too.
        """

        def unless_dry(named: dict[str, Any]) -> None:
            is_dry = is_cluster = False
            with _if_there():
                kind = named["executor_plugin"].common_settings
                is_dry, is_cluster = kind.dryrun_exec, kind.non_local_exec
            if not is_dry:
                action(is_cluster)

        with _if_there():
            return _precede(self._workflow, "execute", unless_dry)
        action(False)

    def before_archive(self, action: Callable[[], object]) -> None:
        """Else never."""
        with _if_there():
            _precede(self._workflow, "archive", lambda _: action())

    def cores(self) -> int:
        """Else one, which makes the batches fewer and longer."""
        with _if_there():
            return min(int(self._workflow.resource_settings.cores), 1024)
        return 1

    def forces(self, *rules: str) -> bool:
        """A module may have put words before their names. Else no: to compute a run again, delete its folder."""
        with _if_there():
            settings = self._workflow.dag_settings
            return bool(settings.forceall or any(str(name).endswith(rules) for name in settings.forcerun))
        return False

    def add_a_try(self, name: str) -> int:
        """Give a rule's jobs one more try than the user has asked for, and return the user's number.

        Else it is as if there were always more to come, and a job that fails at every try leaves no tables.
        """
        with _if_there():
            tries = 1 + self._workflow.execution_settings.retries
            for rule in (rule for rule in self._workflow.rules if rule.name.endswith(name)):
                rule.restart_times = tries
            return int(tries)
        return sys.maxsize

    def shows_plain_log(self) -> bool:
        """Whether the user has left Snakemake's messages as they are. Else no."""
        with _if_there():
            settings = self._workflow.output_settings
            asked = settings.verbose, settings.printshellcmds, settings.debug_dag, settings.show_failed_logs
            return not (any(asked) or settings.quiet or settings.log_handler_settings)
        return False

    def filter_screen(self, lets_pass: Callable[[logging.LogRecord], bool]) -> None:
        """Snakemake's log file stays whole. Else the screen shows all of it too."""
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(lets_pass)

    def keep_out_of_report(self, file: Path) -> None:
        """Else a report fails on a config in UTF-16."""
        with _if_there():
            self._workflow.configfiles = [other for other in self._workflow.configfiles if other != file]

    def rule_names(self) -> list[str]:
        """Else none, so that a key of the user's own must show in a Snakefile."""
        with _if_there():
            return [rule.name for rule in self._workflow.rules]
        return []

    def snakefiles(self) -> str:
        """Their text. Else none, so that a key of the user's own must not resemble one of ours."""
        texts = []
        with _if_there():
            for source in self._workflow.included:
                with self._workflow.sourcecache.open(source) as file:
                    texts.append(file.read())
        return "\n".join(texts)

    def has_rule_for(self, path: str) -> bool:
        """Else yes, which is right for any file, but hides its runs from a dry run."""
        with _if_there():
            return any(rule.is_producer(path) for rule in self._workflow.rules)
        return True

    def studies_with_jobs_due(self) -> set[str]:
        """Else none, and a report is refused only after a change of the config or the solver."""
        with _if_there():
            return {job.wildcards.get("study") for job in self._workflow.dag.needrun_jobs()}
        return set()
