"""The studies of a config, in the terms of Snakemake's rules."""

import shutil
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from avem.toolkit import atomic, digest, plot_sources

from ..planning import outcome, outputs, resources
from ..planning.resolved import resolved_config
from ..planning.runs import Run, content_hash
from .planner import TURN, Planner
from .steps import COMMAND, JOB, Step, Words, arguments, as_json, code, sources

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
        self.names = list(self._planner.settings.studies)
        self.general_figures = list(outputs.FIGURES)
        self.command = COMMAND  # of every step

    def targets(self, *names: str) -> list[Any]:
        """The input of a rule that builds these studies."""

        def results(_: Any) -> list[str]:
            plan, found = self._planner.plan, [self._kernels]
            for study in (plan.studies[name] for name in names):
                own = [*self._shown(study.name), *outputs.PAGE]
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
                rescue=lambda wildcards, _, output: ["rescue_script", self._folder(wildcards), *output],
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

        def problems(wildcards: Any, *_: Any) -> list[str]:
            return [as_json(check) for check in self._planner.plan.awaited[wildcards.mesh]]

        params = self._job("check_mesh", problems) | {"problems": lambda wildcards: problems(wildcards)}  # to rerun it
        return Step(input=[made], output=["results/meshes/{mesh}.checked"], params=params)

    def _make_mesh(self) -> Step:
        def keys(wildcards: Any) -> dict[str, Any]:
            return self._planner.plan.meshes[wildcards.mesh]

        return Step(
            input=[self._kernels],
            output=["results/meshes/{mesh}.npz"],
            params=self._job("make_mesh", lambda wildcards, _: [as_json(keys(wildcards))]),
            resources=_SMALL | {"mem_mb": lambda wildcards, attempt: resources.of_mesh(keys(wildcards), attempt)},
        )

    def _run_avem(self) -> Step:
        solver = self._planner.solver

        def run(wildcards: Any) -> Run:
            return self._planner.plan.runs[wildcards.run]

        def needs(name: str) -> Callable[..., int]:
            def amount(wildcards: Any, attempt: int) -> int:
                if attempt > 1 and outcome.unclaimed(self._planner.call.results / "runs" / wildcards.run, solver):
                    return resources.OF_ENDED_RUN[name]
                return resources.of_run(run(wildcards), attempt)[name]

            return amount

        def more_kernels(wildcards: Any) -> list[str]:
            one = run(wildcards)
            return self._more_kernels if one.values["order"] > 1 or one.values["rtol"] or one.quantities else []

        def words(wildcards: Any, input: Any) -> list[str]:
            return [as_json(run(wildcards).case), input[1], solver, as_json(run(wildcards).watched)]

        return Step(
            input=[self._kernels, lambda wildcards: f"results/meshes/{run(wildcards).mesh}.npz", more_kernels],
            output=[_RUN + outcome.OUTCOME],
            params=self._job(
                "run_avem",
                words,
                lambda wildcards, _, output: ["rescue_run", *output, solver, as_json(run(wildcards).watched)],
            ),
            resources={"mem_mb": needs("mem_mb"), "runtime": needs("runtime"), TURN: 1},
            threads=needs("threads"),
            group=lambda wildcards: resources.group(run(wildcards)),
        )

    def _claim_run(self) -> Step:
        files = [self._snakefile["update"](_RUN + name) for name in outcome.RESULTS]  # or Snakemake deletes them first
        return Step(input=[_RUN + outcome.OUTCOME], output=files, params=self._job("claim_run"))

    def _start_study(self) -> Step:
        def content(wildcards: Any) -> str:
            return as_json([self._planner.plan.studies[wildcards.study].content, outputs.possible(self._analyses)])

        def words(wildcards: Any, input: Any, output: Any) -> list[Any]:
            return [*JOB, "start_study", self._folder(wildcards), *output]

        return Step(output=[_STUDY + outputs.STAMP], params=arguments(words, stdin=content))

    def _check_runs(self) -> Step:
        return Step(
            input=[lambda wildcards: self._stamp_and_runs(wildcards.study)],
            output=[_STUDY + outputs.CHECKED],
            params=arguments(lambda wildcards, input, _: [*JOB, "check_runs", self._folder(wildcards), input[0]]),
        )

    def _extract_tables(self) -> Step:
        return Step(
            input=[_STUDY + outputs.CHECKED],
            output=[self._reported(name) if name in _REPORTED else _STUDY + name for name in outputs.TABLES],
            params=arguments(lambda wildcards, *_: [*JOB, "extract_tables", self._folder(wildcards)])
            | code(sources("tables")),
            resources=self._study_needs(),
        )

    def _draw(self, kind: str) -> Step:
        return Step(
            input=[_STUDY + "summary.csv", _STUDY + "history.csv"],
            output=self.files([], outputs.FIGURES[kind]),
            params=arguments(lambda wildcards, *_: [*JOB, "draw", self._folder(wildcards), kind])
            | code(sources("figures", "tables"), plot_sources()),
            resources=self._study_needs(),
        )

    def _draw_page(self) -> Step:
        @cache
        def content(name: str) -> str:
            study, problems = self._planner.plan.studies[name], self._planner.settings.problems
            shown = [file for file in self._shown(name) if file.endswith((".png", ".html"))]
            config = resolved_config(study, problems, self._planner.call.results / name)
            captions = {file: self._caption(Path(file).stem) for file in shown}
            return as_json({"config": config, "captions": captions, "own_notices": study.notices})

        return Step(
            input=[lambda wildcards: [f"results/{wildcards.study}/{file}" for file in self._shown(wildcards.study)]],
            output=[_STUDY + name for name in outputs.PAGE],
            params=arguments(
                lambda wildcards, *_: [*JOB, "draw_page", self._folder(wildcards)],
                lambda wildcards: content(wildcards.study),
            )
            | {"content": lambda wildcards: content_hash(content(wildcards.study))}
            | code(sources("pages", "tables"), plot_sources()),
            resources=self._study_needs(),
        )

    def _stamp_and_runs(self, name: str) -> list[str]:
        study = self._planner.study(name)
        return [
            f"results/{self._planner.stamp(study)}",
            *(_RUN.format(run=run) + outcome.OUTCOME for run in study.runs),
        ]

    def _shown(self, name: str) -> list[str]:
        study = self._planner.plan.studies[name]
        return outputs.of_study(study.layout, study.analysis, self._analyses)

    def _caption(self, name: str) -> str:
        folder = self._planner.rules_folder.parent / "report"
        file = folder / f"{name}.rst" if folder.is_dir() else Path(self._fetch(f"../report/{name}.rst"))
        return " ".join(file.read_text("utf-8", "replace").split()) if file.exists() else name.replace("_", " ")

    def _job(
        self, name: str, more: Callable[[Any, Any], list[Any]] = lambda *_: [], rescue: Words | None = None
    ) -> dict[str, Any]:
        return arguments(
            lambda wildcards, input, output: [*JOB, name, output[0], *more(wildcards, input)], rescue=rescue
        )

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
        if path.suffix in (".md", ".pdf"):
            return _STUDY + name
        captions = self._planner.rules_folder.parent / "report"
        is_absent = captions.is_dir() and not (captions / f"{path.stem}.rst").exists()  # as in an older folder
        return self._snakefile["report"](
            _STUDY + name,
            caption=None if is_absent else f"../report/{path.stem}.rst",
            category=self._planner.category,
            labels={"item": path.stem.replace("_", " "), "format": path.suffix[1:]},
        )
