"""The studies of a config, in the terms of Snakemake's rules."""

import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from avem import InputError
from avem.support.files import atomic
from avem.support.sources import plot_sources
from avem_core.support.digest import digest

from ..planning import outcome, outputs, resources
from ..planning.batch import DONE, RUNS
from ..planning.own_figures import OwnFigure
from ..planning.resolved import resolved_config
from ..planning.runs import content_hash
from .config import refusing
from .planner import Planner
from .steps import COMMAND, JOB, PACKAGE, Step, arguments, as_file, as_rst, code, sources

_RUN = "results/runs/{run}/"
_STUDY = "results/{study}/"
_REPORTED = ("summary.html", "summary.csv")
_SMALL = {
    "mem_mb": lambda wildcards, attempt: resources.grown(1000, attempt),
    "runtime": lambda wildcards, attempt: resources.grown(10, attempt),
}


class Studies:
    """Make it in workflow/rules/, from `globals()`, the tables and figures of each analysis, and `source_path`.

    Snakemake notices changes only while it has its own records. So files are named after the solver and after each
    study's content. They are targets, and all else depends on them.
    """

    def __init__(self, snakefile: dict[str, Any], analyses: outputs.Analyses, fetch: Callable[[str], str]) -> None:
        self._snakefile, self._analyses, self._fetch = snakefile, analyses, fetch
        self._planner = Planner(snakefile, analyses)
        self._kernels = f"results/kernels/{self._planner.solver}.txt"
        self._more_kernels: list[str] = []  # the rules of an older folder do not make it
        self._draws_own_figures = False  # nor do they draw these
        self.names = list(self._planner.settings.studies)
        self.general_figures = [kind for kind in outputs.FIGURES if kind != "page"]
        self.command = COMMAND  # of every step

    def targets(self, *names: str) -> list[Any]:
        """The input of a rule that builds these studies."""

        def results(_: Any) -> list[str]:
            plan, found = self._planner.plan, [self._kernels]
            for study in (plan.studies[name] for name in names):
                own = [*self._shown(study.name), *outputs.PAGE, outputs.CHECKED]
                found += [f"results/{study.name}/{name}" for name in own]
            return found

        def mesh_checks(_: Any) -> list[str]:
            return [f"results/meshes/{mesh}.checked" for name in names for mesh in self._planner.plan.awaited_by(name)]

        # Snakemake would overlook a run that is to be made again, if only finished files depended on it.
        return [results, mesh_checks, *(lambda _, name=name: self._stamp_and_runs(name) for name in names)]

    def files(self, tables: Sequence[str], figures: Sequence[str]) -> list[Any]:
        """The files of a study's tables and figures, with a caption in workflow/report/ for each name."""
        return [self._reported(name) for name in outputs.files(tables, figures)]

    def step(self, name: str, *details: str) -> Step:
        """One of the package's own jobs, by the name of a method below."""
        step: Step = getattr(self, f"_{name}")(*details)
        return step

    def script(self, name: str, *details: str, imports: Sequence[str] = ()) -> Step:
        """A job of workflow/scripts/NAME.py, which gets the study's folder and the details."""
        script, *others = self._script_files(name, *imports)
        return Step(
            input=[_STUDY + outputs.CHECKED],
            params=arguments(
                lambda wildcards, *_: [script, self._folder(wildcards), *details],
                rescue=lambda wildcards, _, output: ["study.rescue_script", self._folder(wildcards), *output],
            )
            | code([script, *others], sources("tables"), plot_sources()),
            resources=self._study_needs(),
        )

    def measurement(self, name: str) -> Step:
        """A job of workflow/scripts/NAME.py that uses the solver and belongs to no study. It gets its output."""
        (script,) = self._script_files(name)
        params = arguments(lambda wildcards, input, output: [script, *output]) | code([script], sources("tables"))
        return Step(input=[self._kernels], params=params, resources=_SMALL)

    def _compile_kernels(self) -> Step:
        return Step(output=[self._kernels], params=self._job("compile_kernels"), resources=_SMALL)

    def _compile_more_kernels(self) -> Step:
        self._more_kernels = [self._kernels.replace(".txt", ".more")]
        params = self._job("compile_kernels", lambda *_: ["everything"])
        return Step(input=[self._kernels], output=self._more_kernels, params=params, resources=_SMALL)

    def _check_mesh(self) -> Step:
        def made(wildcards: Any) -> Any:
            path = self._planner.made_as(Path(self._planner.plan.meshes[wildcards.mesh]["file"]))
            return self._snakefile["local"](path)  # which a module's prefix leaves alone

        def problems(wildcards: Any) -> Any:
            return self._planner.plan.awaited[wildcards.mesh]

        params = self._job("check_mesh", lambda wildcards, _: [as_file(problems(wildcards))])
        params |= {"problems": lambda wildcards: content_hash(problems(wildcards))}  # to rerun it
        return Step(input=[made], output=["results/meshes/{mesh}.checked"], params=params)

    def _make_mesh(self) -> Step:
        """Older folders have this rule. Nothing needs its output, since a batch makes its own meshes."""
        return Step(output=["results/meshes/{mesh}.npz"], params={})

    def _run_avem(self) -> Step:
        """Its wildcard `run` is the name of a batch."""
        batches = self._planner.batches

        def needs(name: str) -> Callable[..., int]:
            def amount(wildcards: Any, attempt: int) -> int:
                batch = batches[wildcards.run]
                is_spare = batch.is_past_last_try(attempt)
                return (resources.OF_BOOKKEEPING if is_spare else resources.of_batch(batch.runs, attempt))[name]

            return amount

        def inputs(wildcards: Any) -> list[str]:
            """The batch's file is new, so that the job is due even if the files that wait for it exist."""
            more = self._more_kernels if batches[wildcards.run].runs[0].needs_more_kernels else []
            references = batches.references.get(wildcards.run, [])  # none in a cluster job, which must not redo them
            return [
                self._snakefile["local"](str(batches.folder(wildcards.run) / RUNS)),
                self._kernels,
                *more,
                *references,
            ]

        def words(job: str) -> Callable[..., list[str]]:
            return lambda wildcards, output, resources: [*JOB, job, output[0], str(resources.avem_try)]

        name = rf"{{run,[\w.+-]+-{batches.token}}}" if self._planner.call.is_main else "{run}"
        return Step(
            input=[inputs],
            output=[f"results/batches/{name}/{DONE}"],
            params={"arguments": words("batch.run_avem"), "rescue": words("batch.rescue_batch")},
            resources={
                "mem_mb": needs("mem_mb"),
                "runtime": needs("runtime"),
                "avem_try": lambda wildcards, attempt: attempt,
            },
            threads=needs("threads"),
        )

    def _claim_run(self) -> Step:
        def batch(wildcards: Any) -> list[str]:
            return self._planner.files_to_await([self._planner.plan.runs[wildcards.run]], wildcards.run)

        kept = self._snakefile["update"]  # or Snakemake deletes them first
        files = [kept(_RUN + name) for name in (*outcome.RESULTS, outcome.OUTCOME)]
        return Step(input=[batch], output=files, params=self._job("claim_run"))

    def _start_study(self) -> Step:
        def words(wildcards: Any, input: Any, output: Any) -> list[Any]:
            content = [self._planner.plan.studies[wildcards.study].content, outputs.possible(self._analyses)]
            return [*JOB, "study.start_study", self._folder(wildcards), *output, as_file(content)]

        return Step(output=[_STUDY + outputs.STAMP], params=arguments(words))

    def _check_runs(self) -> Step:
        return Step(
            input=[lambda wildcards: self._stamp_and_runs(wildcards.study)],
            output=[_STUDY + outputs.CHECKED],
            params=arguments(lambda wildcards, input, _: [*JOB, "study.check_runs", self._folder(wildcards), input[0]]),
        )

    def _extract_tables(self) -> Step:
        return Step(
            input=[_STUDY + outputs.CHECKED],
            output=[self._reported(name) if name in _REPORTED else _STUDY + name for name in outputs.TABLES],
            params=arguments(lambda wildcards, *_: [*JOB, "study.extract_tables", self._folder(wildcards)])
            | code([*sources("tables"), PACKAGE / "columns.py"]),
            resources=self._study_needs(),
        )

    def _draw(self, kind: str) -> Step:
        """The page, and the general figures of the studies of this kind."""
        own = outputs.drawn(kind)

        def inputs(wildcards: Any) -> list[str]:
            study = self._planner.plan.studies[wildcards.study]
            if outputs.kind_of(study.layout, study.analysis) != kind:
                return [f"results/{study.name} has other figures"]  # no such file, so Snakemake takes another rule
            return [f"results/{study.name}/{file}" for file in self._shown(study.name) if file not in own]

        @cache
        def content(name: str) -> dict[str, Any]:
            study, problems = self._planner.plan.studies[name], self._planner.settings.problems
            captions = {f"figures/{one}.png": own.caption for one, own in self._planner.plan.figures[name].items()}
            shown = [file for file in self._shown(name) if file.endswith((".png", ".html"))]
            return {
                "config": resolved_config(study, problems, self._planner.call.results / name),
                "captions": {file: captions.get(file) or self._caption(Path(file).stem) for file in shown},
                "references": list(study.references),
                "own_notices": study.notices,
                "description": study.description,
                "expected": study.expected and os.path.relpath(study.expected),
            }

        def name_of_content(wildcards: Any) -> str:
            expected = self._planner.plan.studies[wildcards.study].expected
            return content_hash([content(wildcards.study), expected and digest([expected / "summary.csv"])])

        return Step(
            input=[inputs],
            output=[*map(self._reported, own), *(_STUDY + name for name in outputs.PAGE)],
            params=arguments(
                lambda wildcards, *_: [
                    *JOB,
                    "study.draw",
                    self._folder(wildcards),
                    kind,
                    as_file(content(wildcards.study)),
                ]
            )
            | {"content": name_of_content}
            | code(sources("figures", "pages", "tables"), plot_sources()),
            resources=self._study_needs(),
        )

    def _draw_page(self) -> Step:
        return self._draw("page")

    def _draw_figure(self) -> Step:
        """One that the config asks for."""
        self._draws_own_figures = True
        names = {name for keys in self._planner.settings.studies.values() for name in keys.get("figures", {})}
        stem = _STUDY + f"figures/{{figure,{'|'.join(sorted(names)) or '(?!)'}}}"

        def own(wildcards: Any) -> OwnFigure:
            return self._planner.plan.figures[wildcards.study][wildcards.figure]

        def inputs(wildcards: Any) -> list[str]:
            if wildcards.figure not in self._planner.plan.figures.get(wildcards.study, {}):
                return [f"results/{wildcards.study} has other figures"]
            return [f"results/{wildcards.study}/{name}" for name in ("summary.csv", "history.csv")]

        def words(wildcards: Any, *_: Any) -> list[Any]:
            return [
                *JOB,
                "study.draw_figure",
                self._folder(wildcards),
                wildcards.figure,
                as_file(asdict(own(wildcards))),
            ]

        labels = {"item": "{figure}", "format": "png"}
        picture = self._snakefile["report"](
            f"{stem}.png", caption="../report/own_figure.rst", category=self._planner.category, labels=labels
        )
        return Step(
            input=[inputs],
            output=[picture, f"{stem}.pdf"],
            params=arguments(words)
            | {"content": lambda wildcards: content_hash(asdict(own(wildcards)))}
            | {"caption": lambda wildcards: as_rst(own(wildcards).caption)}
            | code(sources("figures", "tables"), plot_sources()),
            resources=self._study_needs(),
        )

    def _stamp_and_runs(self, name: str) -> list[str]:
        study = self._planner.study(name)
        return [f"results/{self._planner.stamp(study)}", *self._planner.files_to_await(study.runs.values(), name)]

    @refusing()
    def _shown(self, name: str) -> list[str]:
        study, figures = self._planner.plan.studies[name], list(self._planner.plan.figures[name])
        if figures and not self._draws_own_figures:
            raise InputError(
                f"{self._planner.settings.source[name]}: figures: this folder's rules are older than that key. Run "
                "`avem init` in an empty folder, and copy its workflow/ over yours."
            )
        return outputs.files([], figures) + outputs.of_study(study.layout, study.analysis, self._analyses)

    def _caption(self, name: str) -> str:
        folder = self._planner.rules_folder.parent / "report"
        file = folder / f"{name}.rst" if folder.is_dir() else Path(self._fetch(f"../report/{name}.rst"))
        return " ".join(file.read_text("utf-8", "replace").split()) if file.exists() else name.replace("_", " ")

    def _job(self, name: str, more: Callable[[Any, Any], list[Any]] = lambda *_: []) -> dict[str, Any]:
        return arguments(lambda wildcards, input, output: [*JOB, f"solver.{name}", output[0], *more(wildcards, input)])

    def _folder(self, wildcards: Any) -> Path:
        return self._planner.call.results / str(wildcards.study)

    def _study_needs(self) -> dict[str, Any]:
        def memory(wildcards: Any, attempt: int) -> int:
            return resources.of_study(self._planner.plan.studies[wildcards.study], attempt)

        return _SMALL | {"mem_mb": memory}

    def _script_files(self, *names: str) -> list[Path]:
        """The scripts themselves or, if the workflow is remote, copies that can import each other."""
        folder = self._planner.rules_folder.parent / "scripts"
        if not folder.is_dir():
            fetched = [Path(self._fetch(f"../scripts/{name}.py")) for name in names]
            folder = Path(".snakemake/avem", digest(fetched)).absolute()
            for name, source in zip(names, fetched, strict=True):
                with atomic(folder / f"{name}.py") as scratch:
                    shutil.copyfile(source, scratch)
        return [folder / f"{name}.py" for name in names]

    def _reported(self, name: str) -> Any:
        path = Path(name)
        if path.suffix in (".md", ".pdf", ".tex"):
            return _STUDY + name
        captions = self._planner.rules_folder.parent / "report"
        is_absent = captions.is_dir() and not (captions / f"{path.stem}.rst").exists()  # as in an older folder
        return self._snakefile["report"](
            _STUDY + name,
            caption=None if is_absent else f"../report/{path.stem}.rst",
            category=self._planner.category,
            labels={"item": path.stem.replace("_", " "), "format": path.suffix[1:]},
        )
