"""Gather a finished study with its inputs in a folder, check that it plans the same runs there, and zip it."""

import os
import platform
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import yaml

from avem import InputError, toolkit
from avem.support.files import atomic
from avem.support.messages import within

from ..pages.index import write_index
from ..planning import outcome, outputs
from ..planning.plan import Plan
from ..planning.schema import SHIPPED_ANALYSES
from ..planning.settings import Settings
from ..planning.study import Study
from .software import write_requirements

Files = dict[Path, list[Path]]  # each file that the config names, with all that is read through it


def pack(folder: Path, archive: Path) -> list[str]:
    """Return notices."""
    if archive.suffix.lower() != ".zip":
        raise InputError(f"{archive}: the archive is a zip file. Give it the ending .zip.")
    if not all((folder / name).exists() for name in (outputs.CHECKED, "summary.csv", "index.html", "config.yaml")):
        raise InputError(
            f"{folder}: this is no finished study. Run snakemake, and name a folder such as results/paper."
        )
    folder, archive = Path(os.path.abspath(folder)), archive.absolute()
    project = folder.parent.parent
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch).resolve()
        with chdir(project):
            config, notices = _config_of(folder)
            study = _study(config, folder)
            if list(study.runs) != list(outputs.content_of(folder)["runs"]):
                raise InputError(f"{folder}: an input has changed since these results were made. Run snakemake first.")
            inputs = _inputs(study)
        toolkit.init(top)
        shutil.rmtree(top / "config/expected", ignore_errors=True)  # the shipped studies' record
        places = _copy(inputs, project, top)
        in_archive = {file: os.path.relpath(place, top / "config") for file, place in places.items()}
        config = _with_paths(config, lambda file: in_archive.get(_absolute(folder / file), "unused.py"))
        _check_whole(config, top, study)
        config["studies"][study.name]["expected"] = f"../expected/{study.name}"
        (top / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True), "utf-8")
        shutil.copytree(folder, top / "expected" / study.name, ignore=lambda _, names: _scratch_among(names))
        write_index(top / "expected", [])
        write_requirements(top)
        _write_readme(top, study, sorted({path.relative_to(top).as_posix() for path in places.values()}))
        with (
            atomic(archive) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped,
        ):
            for path in filter(Path.is_file, sorted(top.rglob("*"))):
                zipped.write(path, path.relative_to(top))
    if any(
        outcome.read(folder.parent / "runs" / run).solver not in ("", toolkit.solver_digest()) for run in study.runs
    ):
        notices.append("another version of the solver made these results. Run snakemake first, to pack this one's.")
    return notices


def _absolute(path: Path | str) -> Path:
    return Path(os.path.abspath(path))


def _scratch_among(names: list[str]) -> list[str]:
    return [name for name in names if name.startswith(".") and name != outputs.CARD]


def _config_of(folder: Path) -> tuple[dict[str, Any], list[str]]:
    """The study's resolved config, less its earlier record and an analysis that only this project has."""
    toolkit.read_yaml(folder / "config.yaml")  # for its clear errors
    config = yaml.safe_load((folder / "config.yaml").read_text("utf-8"))
    if not isinstance(config.get("studies"), dict) or len(config["studies"]) != 1:
        raise InputError(f"{folder / 'config.yaml'}: it has been edited. Delete it, and run snakemake again.")
    (keys,) = config["studies"].values()
    keys.pop("expected", None)
    config["max_runs"] = max(len(outputs.content_of(folder)["runs"]), Settings().max_runs)
    if keys.get("analysis", SHIPPED_ANALYSES[0]) in SHIPPED_ANALYSES:
        return config, []
    return config, [f"your analysis {keys.pop('analysis')} is left out. Its tables and figures are among the results."]


def _study(config: dict[str, Any], folder: Path) -> Study:
    settings = Settings()
    settings.add(config, os.path.relpath(folder / "config.yaml"), folder)
    (study,) = Plan(settings, SHIPPED_ANALYSES, lambda _: False).studies.values()
    return study


def _inputs(study: Study) -> Files:
    meshes = {run.mesh_keys["file"] for run in study.runs.values() if "file" in run.mesh_keys}
    found = {mesh: toolkit.mesh_files(Path(mesh)) for mesh in meshes}
    for source in {source for run in study.runs.values() for source in run.watched}:
        files = toolkit.function_files(source) if toolkit.names_a_file(source) else [Path(source)]
        found[str(files[0])] = files
    return {_absolute(named): list(map(_absolute, found[named])) for named in sorted(found)}


def _copy(inputs: Files, project: Path, top: Path) -> dict[Path, Path]:
    """Files keep their places in the project. Those that reach outside it keep their places beside each other."""
    places = {}
    for number, (named, files) in enumerate(inputs.items(), 1):
        is_inside = all(file.is_relative_to(project) and not _is_ours(file.relative_to(project)) for file in files)
        home = project if is_inside else Path(os.path.commonpath([file.parent for file in files]))
        new_home = top if is_inside else top / "inputs" / str(number)
        for file in files:
            with atomic(new_home / file.relative_to(home)) as scratch:
                shutil.copyfile(file, scratch)
        places[named] = new_home / named.relative_to(home)
    return places


def _is_ours(place: Path) -> bool:
    """The archive has other uses for these folders, and a user may empty results/."""
    return place.parts[0] in ("results", "expected", "inputs", "workflow")


def _with_paths(value: Any, moved: Callable[[str], str], keys: tuple[Any, ...] = ("", "")) -> Any:
    """`keys` are those that lead to the value."""
    if isinstance(value, list):
        return [_with_paths(item, moved, keys) for item in value]
    if isinstance(value, dict):
        return {key: _with_paths(item, moved, (*keys, key)) for key, item in value.items()}
    if toolkit.names_a_file(value) and {*keys[-2:]} & {*toolkit.FUNCTION_KEYS}:
        file, _, function = value.rpartition(":")
        return f"{moved(file)}:{function}"
    return moved(value) if keys[-1] == "file" and isinstance(value, str) else value


def _check_whole(config: dict[str, Any], top: Path, original: Study) -> None:
    with chdir(top), within("the archive would not be whole"):
        study = _study(config, top / "config")
        for file in (file for files in _inputs(study).values() for file in files if not file.is_relative_to(top)):
            raise InputError(f"a mesh includes {file} by an absolute path. Make it relative, and run snakemake again.")
        if list(study.runs) != list(original.runs):
            raise InputError("its runs would differ. Move the study's input files into the project's folder.")


def _write_readme(top: Path, study: Study, inputs: list[str]) -> None:
    text = Path(__file__).with_name("README.md").read_text("utf-8")
    text = text.format(
        name=study.name,
        description=study.description,
        python=".".join(platform.python_version_tuple()[:2]),
        inputs=", ".join(f"`{name}`" for name in inputs) + ", and the files that these include" if inputs else "none",
    )
    (top / "README.md").write_text(text.replace("\n\n\n\n", "\n\n"), "utf-8")
