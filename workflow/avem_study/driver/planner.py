"""The plan of one call of Snakemake, as the input functions of the rules.

It is made when Snakemake first asks for it, since a user's later rules may make meshes. Only the main process plans. A
job on a cluster reads the Snakefile again, and is content with the files that the plan has written.
"""

import logging
import re
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import local

import snakemake_logger_plugin_avem as screen
from avem import InputError
from avem.support.messages import unknown, within
from avem.support.sources import solver_digest

from ..planning import outputs, resources
from ..planning.batch import RUNS, Batch
from ..planning.plan import Plan, check_names, is_reserved
from ..planning.runs import AWAITED, content_hash
from ..planning.settings import Settings
from ..planning.study import Study, expand
from ..tables.compare import read_summary
from . import shares
from .batches import Batches
from .call import Call, lock, scratch_folder
from .closing import Ending, at_exit
from .config import check_other_keys, ours, read_settings, refusing

Input = Callable[[Any], Any]  # of the wildcards
_PLANNERS: dict[int, "Planner"] = {}  # by their `config`; a workflow may use this one as several modules


class Planner:
    @refusing()
    def __init__(self, workflow: Any, config: dict[str, Any], checkpoints: Any) -> None:
        self._call, self._checkpoints = Call(workflow), checkpoints
        self._settings = read_settings(config, self._call)
        if not self._settings.studies:  # the key may be misspelt
            check_other_keys(self._settings, has_own_rules=False)
        check_names(self._settings)
        self._config, self._config_as_read = config, ours(config)
        self._results, self._solver = self._call.results, solver_digest()
        self._batches = Batches(self._results, self._solver)
        self._shares: dict[str, dict[str, shares.Share]] = {}  # of the studies that this call's targets need
        self._settled: set[str] = set()
        self._listed: set[str] = set()
        self._meshes: dict[str, dict[str, Any]] = {}  # the keys of each job's, by their names
        _PLANNERS[id(config)] = self

        self.study_names = list(self._settings.studies)
        own_figures = {name for keys in self._settings.studies.values() for name in keys.get("figures", {})}
        self.figure_names = "|".join([*outputs.GENERAL_FIGURES, *sorted(own_figures)])
        self.batches_of_this_call = r"[\w.+-]+" + f"-{self._batches.token}" * self._call.is_main

    def lock(self) -> None:
        lock()

    # Meshes

    def for_meshes(self, wildcards: Any) -> Any:
        file = self._results / f"meshes/{wildcards.meshes}.json"
        return self._given(file, {"meshes": self._meshes[wildcards.meshes]}) if self._call.is_main else local(str(file))

    def made_mesh(self, wildcards: Any) -> Any:
        if not self._call.is_main:
            return []
        return local(self._call.made_as(Path(self._plan.meshes[wildcards.mesh]["file"])))

    def for_made_mesh(self, wildcards: Any) -> Any:
        """Snakemake would overlook that the check's mark is missing, so the share then names this call."""
        file, call = self._results / f"meshes/{wildcards.mesh}.json", self._batches.token
        if not self._call.is_main:
            return local(str(file))
        with suppress(OSError, ValueError, KeyError):
            call = outputs.read_plan(file)["call"] if file.with_suffix(".checked").exists() else call
        return self._given(file, {"problems": self._plan.awaited[wildcards.mesh], "call": call})

    # Runs

    def for_batch(self, wildcards: Any) -> Any:
        file = self._results / "batches" / wildcards.batch / RUNS
        return self._given(file, self._batch(wildcards).as_json()) if self._call.is_main else local(str(file))

    def meshes_of_batch(self, wildcards: Any) -> str:
        meshes = self._batch(wildcards).meshes
        self._meshes[name := content_hash(sorted(meshes))] = meshes
        return f"results/meshes/{name}"

    def kernels_of_batch(self, wildcards: Any) -> str:
        return "results/kernels/" + ("more" if self._batch(wildcards).runs[0].needs_more_kernels else "first")

    def references_of_batch(self, wildcards: Any) -> list[str]:
        """The batches of the runs that its true errors are measured against."""
        references = [run.reference for run in self._batch(wildcards).runs if run.reference]
        return self._batches.marks(references) if self._call.is_main else []

    def need_of_batch(self, name: str) -> Callable[[Any, int], int]:
        def amount(wildcards: Any, attempt: int) -> int:
            batch = self._batch(wildcards)
            is_spare = batch.is_past_last_try(attempt)
            return (resources.OF_BOOKKEEPING if is_spare else resources.of_batch(batch.runs, attempt))[name]

        return amount

    @refusing()
    def batch_of_run(self, wildcards: Any) -> list[str]:
        """If a rule has asked for all runs of its study, they share their batches."""
        if not self._call.is_main:
            return []
        for name in sorted(self.study_names, key=lambda name: wildcards.run not in self._plan.studies[name].runs):
            study = self._study(name)
            if run := (study.runs.get(wildcards.run) or study.references.get(wildcards.run)):
                self._batches.add(study.runs.values() if name in self._listed else [], name)
                self._batches.add([run], name)
                return self._batches.marks([run])
        raise LookupError(f"no study of this config has the run {wildcards.run}")

    @refusing()
    def listed(self, name: str) -> Study:
        """For `avem_study.runs`, which may be called before the Snakefile has ended, and so before the plan."""
        self._listed.add(name)
        study = _expanded(name, self._settings, self._is_made if self._call.is_main else lambda _: False)
        return self._study(name) if any(run.mesh.startswith(AWAITED) for run in study.runs.values()) else study

    def _batch(self, wildcards: Any) -> Batch:
        if self._call.is_main:
            return self._batches.due[wildcards.batch]
        return Batch.read(self._results / "batches" / wildcards.batch)

    # Tables, figures and pages

    def for_study(self, step: str) -> Input:
        def file(wildcards: Any) -> Any:
            own = step.format(**wildcards)
            path = outputs.plan_file(self._results / wildcards.study, own)
            if not self._call.is_main:
                return local(str(path))
            if own not in self._shares_of(wildcards.study):
                raise LookupError(f"the study {wildcards.study} has no {own}")
            return self._given(path, self._shares[wildcards.study][own])

        return file

    def for_greedy(self, _: Any) -> Any:
        folder = self._results / "greedy"
        share = {"solver": self._solver, "code": shares.code("analyses"), "outputs": ["rates.csv"]}
        return self._given(outputs.plan_file(folder, "rates"), share)

    def batches_of_study(self, wildcards: Any) -> list[str]:
        if not self._call.is_main:
            return []
        self._shares_of(wildcards.study)
        return self._batches.marks(self._plan.studies[wildcards.study].runs.values())

    def figures_and_tables(self, wildcards: Any) -> list[str]:
        if not self._call.is_main:
            return []
        return [file for file in self._files_of(wildcards.study) if Path(file).name not in outputs.PAGE]

    def results_of(self, study: str) -> list[Any]:
        """All its files, since Snakemake overlooks one that is missing if only finished ones depend on it.

        The summary stands for them while the study waits for a mesh.
        """
        return [f"results/{study}/summary.csv", lambda _: self._files_of(study)]

    def caption(self, wildcards: Any, input: Any) -> str:
        """For Snakemake's report, which would read * and _ as markup."""
        text = outputs.read_plan(input.plan).get("caption", "") if str(input.plan).endswith(".json") else ""
        return re.sub(r"([^\w\s]|_)", r"\\\1", text)

    def memory(self, wildcards: Any, attempt: int) -> int:
        if (study := wildcards.get("study")) in self._shares:
            return resources.of_study(self._plan.studies[study], attempt)
        return resources.of_meshes(self._meshes.get(wildcards.get("meshes"), {}).values(), attempt)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return resources.grown(10, attempt)

    @refusing()
    def report_category(self, wildcards: Any) -> str:
        """Every reporter asks for it, and would pack whatever files there are."""
        folder = self._results / wildcards.study
        if wildcards.study not in self._shares or not shares.is_current(folder, self._shares[wildcards.study]):
            raise InputError(f"{folder} is out of date for this config or code. Run snakemake --cores N first.")
        return str(wildcards.study)

    def _files_of(self, study: str) -> list[str]:
        return [f"results/{study}/{name}" for share in self._shares_of(study).values() for name in share["outputs"]]

    # Planning

    @cached_property
    @refusing()
    def _plan(self) -> Plan:
        own_rules = [name for name in self._call.rule_names() if not (is_reserved(name) or name in self.study_names)]
        check_other_keys(self._settings, bool(own_rules))
        if ours(self._config) != self._config_as_read:
            raise InputError("Snakefile: `config` changes after AVEM has read it. Move that above the `include`.")
        plan = Plan(self._settings, self._is_made)
        plan.check_problems(self._results / "runs")
        for name, study in plan.studies.items():
            if study.expected:
                with within(self._settings.source[name]), within("expected"):
                    read_summary(study.expected)
        batches = self._batches
        batches.cores, batches.tries = self._call.cores, self._call.tries
        batches.retries_crashes = self._call.is_for_jobs
        batches.is_forced = self._call.forces("compile_kernels", "make_meshes", "run_avem")
        if self._call.runs_jobs:
            self._begin()
        return plan

    def _begin(self) -> None:
        lock()
        logging.raiseExceptions = False  # on a full disk, each line of Snakemake's log would give a traceback
        self._call.share_python()
        self._remove_scratch()
        screen.RUN_COUNTERS.append(self._batches.progress)
        at_exit(self._end)

    def _end(self) -> Ending:
        self._remove_scratch()
        others = Batches(self._results, self._solver)
        outdated = set(self.study_names)
        for name in (name for name in self.study_names if (self._results / name / "summary.csv").exists()):
            with suppress(InputError):  # such as a mesh that has yet to be made
                runs = self._settle(name).runs.values()
                others.add(runs, name)
                if shares.is_current(self._results / name, self._current_shares(name, others)):
                    outdated.remove(name)
        wanted = [study for name, study in self._plan.studies.items() if name in self._shares]
        return Ending(self._results, wanted, self.study_names, outdated, self._solver)

    def _remove_scratch(self) -> None:
        """These serve one call. Another may have another solver, or another cache of kernels."""
        for path in (*self._results.glob("kernels/*"), *self._results.glob("meshes/*")):
            if re.fullmatch(r"first|more|[0-9a-f]{10}(\.json)?", path.name):  # a user's rule may write here too
                shutil.rmtree(path) if path.is_dir() else path.unlink()

    def _is_made(self, mesh: Path) -> bool:
        return self._call.made_as(mesh) is not None

    def _study(self, name: str) -> Study:
        """With its runs' final names. Snakemake calls the input function again once its meshes are there."""
        for mesh in self._plan.awaited_by(name) if name not in self._settled else []:
            self._checkpoints.check_mesh.get(mesh=mesh)
        return self._settle(name)

    def _settle(self, name: str) -> Study:
        if name not in self._settled and self._plan.awaited_by(name):
            self._plan.settle(name)
        self._settled.add(name)
        return self._plan.studies[name]

    @refusing()
    def _shares_of(self, name: str) -> dict[str, shares.Share]:
        if name not in self._shares:
            self._batches.add(self._study(name).runs.values(), name)
            self._shares[name] = self._current_shares(name, self._batches)
            if self._call.runs_jobs and shares.renew(self._results / name, self._shares[name]):
                (self._results / "index.html").unlink(missing_ok=True)
        return self._shares[name]

    def _current_shares(self, name: str, batches: Batches) -> dict[str, shares.Share]:
        names = batches.names(self._plan.studies[name].runs.values())
        return shares.shares_of_study(self._plan, name, self._results / name, names)

    @refusing()
    def _given(self, file: Path, share: shares.Share) -> Any:
        """A file with the share, as an input. A call that runs no jobs writes nothing into the results."""
        if self._call.is_main and not shares.holds(file, share):
            _ = self._plan  # which takes the lock
            file = file if self._call.runs_jobs else scratch_folder() / content_hash(str(file)) / file.name
            shares.write(file, share)
        return local(str(file))


def study_of(config: Mapping[str, Any], name: str) -> Study:
    """From a workflow's own `config`, or else from any mapping, whose paths are then relative to the working folder."""
    if id(config) in _PLANNERS:
        return _PLANNERS[id(config)].listed(name)
    (settings := Settings()).add(ours(config), "config", Path())
    return _expanded(name, settings, lambda _: False)


def _expanded(name: str, settings: Settings, is_awaited: Callable[[Path], bool]) -> Study:
    if name not in settings.studies:
        raise unknown("study", name, settings.studies)
    with within(settings.source[name]):
        return expand(name, settings, is_awaited)
