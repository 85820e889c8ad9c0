"""Gather finished studies with their inputs and the user's rules in a folder, check that it is whole, and zip it."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

from avem import InputError
from avem.inputs.text import read_yaml
from avem.inputs.user_code import function_files, names_a_file
from avem.scaffold import TEMPLATE, init
from avem.support.files import absolute, atomic, relative
from avem.support.messages import within
from avem.support.names import FUNCTION_KEYS
from avem.support.sources import solver_digest

from ..pages.index import write_index
from ..planning import outcome, outputs
from ..planning.mesh_files import files_of_mesh
from ..planning.plan import Plan
from ..planning.resolved import as_yaml
from ..planning.settings import MAX_RUNS, Settings
from ..planning.study import Study
from ..tables.markdown import as_markdown
from .own_rules import own_rules
from .software import write_requirements

Files = dict[Path, list[Path]]  # each file that the config names, with all that is read through it
_RUN_AGAIN = "Run snakemake first."


def pack(folders: Sequence[Path], archive: Path) -> list[str]:
    """Return notices."""
    if archive.suffix.lower() != ".zip":
        raise InputError(f"{archive}: the archive is a zip file. Give it the ending .zip.")
    results, project, names = _finished(folders)
    archive, place = archive.absolute(), results / names[0]  # each config.yaml has its paths as from there
    with tempfile.TemporaryDirectory() as scratch, chdir(project):
        top = Path(scratch).resolve()
        config = _joint_config([results / name for name in names])
        studies = _studies(config, place)
        outcomes = [ended for study in studies for ended in _outcomes(study, results / study.name)]
        opened = {absolute(file) for ended in outcomes for file, state in ended.files.items() if state}
        inputs = _inputs(studies)

        init(top)
        shutil.rmtree(top / "config/expected", ignore_errors=True)  # the shipped studies' record
        is_plain = (project / "results").resolve() == results  # else AVEM is a module with a prefix
        rules = own_rules(project) if is_plain else []
        for file in (*rules, *project.glob("matplotlibrc")):
            _copy(file, top / file.relative_to(project))
        places, copied = _copy_inputs(inputs, opened, project, top)
        moved = {file: os.path.relpath(new, top / "config") for file, new in places.items()}
        config = _with_paths(config, lambda file: moved.get(absolute(place / file), "unused.py"))
        _check_runs(config, top, studies)
        for name in names:
            config["studies"][name]["expected"] = f"../expected/{name}"
            shutil.copytree(results / name, top / "expected" / name, ignore=lambda _, found: _scratch_among(found))
            config |= outputs.read_plan(outputs.plan_file(results / name, "page"))["other_keys"]
        (top / "config/config.yaml").write_text(as_yaml(config), "utf-8")
        if rules:
            _check_rules(top)
        write_index(top / "expected", names)
        write_requirements(top, [*rules, *copied])
        listed = [file.relative_to(project) for file in rules] + [file.relative_to(top) for file in copied]
        _write_readme(top, studies, sorted({file.as_posix() for file in listed}))
        _zip(top, archive)
    notices = ["the rules of the workflow that uses AVEM as a module with a prefix are left out."] * (not is_plain)
    if {ended.solver for ended in outcomes} - {"", solver_digest()}:
        notices.append("another version of the solver made these results. Run snakemake first, to pack this one's.")
    return notices


def _finished(folders: Sequence[Path]) -> tuple[Path, Path, list[str]]:
    """The folder that has these studies, the one in which Snakemake was called, and their names."""
    for folder in folders:
        if not all(file.exists() for file in (outputs.plan_file(folder, "page"), *map(folder.joinpath, outputs.PAGE))):
            raise InputError(
                f"{folder}: this is no finished study. Run snakemake, and name a folder such as results/paper."
            )
        if folder.resolve().parent != folders[0].resolve().parent:
            raise InputError(f"{folder} and {folders[0]} belong to different projects. Pack each by itself.")
    first = folders[0].resolve()
    project = (first / outputs.read_plan(outputs.plan_file(first, "page"))["project"]).resolve()
    return first.parent, project, list(dict.fromkeys(folder.resolve().name for folder in folders))


def _joint_config(folders: list[Path]) -> dict[str, Any]:
    """The studies' resolved configs, less their earlier records."""
    joint: dict[str, Any] = {"studies": {}, "problems": {}, "max_runs": MAX_RUNS}
    for folder in folders:
        config = read_yaml(folder / "config.yaml")
        if not isinstance(config.get("studies"), dict) or list(config["studies"]) != [folder.name]:
            raise InputError(f"{folder / 'config.yaml'}: it has been edited. Delete it, and run snakemake again.")
        config["studies"][folder.name].pop("expected", None)
        joint["studies"] |= config["studies"]
        for name, problem in config.get("problems", {}).items():
            if joint["problems"].setdefault(name, problem) != problem:
                raise InputError(f"{folder}: another study means another problem by {name}. Pack each by itself.")
        joint["max_runs"] = max(joint["max_runs"], len(_run_names(folder)))
    return joint


def _run_names(folder: Path) -> list[str]:
    return list(outputs.read_plan(outputs.plan_file(folder, "tables"))["runs"])


def _studies(config: dict[str, Any], folder: Path) -> list[Study]:
    settings = Settings()
    settings.add(config, relative(folder / "config.yaml"), folder)
    return list(Plan(settings, lambda _: False).studies.values())


def _outcomes(study: Study, folder: Path) -> list[outcome.Outcome]:
    """Of the runs behind the study's tables, whose input must be as it was."""
    if list(study.runs) != _run_names(folder):
        raise InputError(f"{folder}: an input has changed since these results were made. {_RUN_AGAIN}")
    found = list(outputs.outcomes_of(folder).values())
    if {ended.batch for ended in found} - {"", *outputs.read_plan(outputs.plan_file(folder, "tables"))["batches"]}:
        raise InputError(f"{folder}: its runs were made again after its tables. {_RUN_AGAIN}")
    for file in filter(None, map(outcome.changed_file, found)):
        raise InputError(f"{folder}: {file} has changed since these results were made. {_RUN_AGAIN}")
    return found


def _inputs(studies: list[Study]) -> Files:
    runs = [run for study in studies for run in study.runs.values()]
    meshes = {run.mesh_keys["file"] for run in runs if "file" in run.mesh_keys}
    found = {mesh: list(files_of_mesh(Path(mesh))) for mesh in meshes}
    found |= {study.keys["style"]: [study.keys["style"]] for study in studies if "style" in study.keys}
    for source in {source for run in runs for source in run.watched}:
        files = function_files(source) if names_a_file(source) else [Path(source)]
        found[str(files[0])] = files
    return {absolute(named): list(map(absolute, found[named])) for named in sorted(found, key=str)}


def _copy_inputs(inputs: Files, opened: set[Path], project: Path, top: Path) -> tuple[dict[Path, Path], list[Path]]:
    """Return the new place of each file that the config names, and all the copies.

    Files keep their places in the project. Those that reach outside it keep their places beside each other, and a
    function takes along what it has opened under its folder.
    """
    places: dict[Path, Path] = {}
    copies: dict[Path, Path] = {}
    for number, (named, files) in enumerate(inputs.items(), 1):
        is_inside = all(file.is_relative_to(project) and not _is_ours(file.relative_to(project)) for file in files)
        home = project if is_inside else Path(os.path.commonpath([file.parent for file in files]))
        new_home = top if is_inside else top / "inputs" / str(number)
        beside = [file for file in opened if named.suffix == ".py" and file.is_relative_to(home)]
        copies |= {new_home / file.relative_to(home): file for file in (*files, *beside)}
        places[named] = new_home / named.relative_to(home)
    copies |= {top / file.relative_to(project): file for file in opened if file.is_relative_to(project)}
    for file in sorted(opened - set(copies.values())):
        raise InputError(f"a function of yours reads {file}. Move that into the project, and run snakemake again.")
    for new, file in copies.items():
        _copy(file, new)
    return places, list(copies)


def _copy(file: Path, new: Path) -> None:
    with atomic(new) as scratch:
        shutil.copy(file, scratch)


def _is_ours(place: Path) -> bool:
    """The archive has other uses for these folders, and a user may empty results/."""
    return place.parts[0] in ("results", "expected", "inputs")


def _scratch_among(names: list[str]) -> list[str]:
    return [name for name in names if name.startswith(".") and name != outputs.CARD]


def _with_paths(value: Any, moved: Callable[[str], str], keys: tuple[Any, ...] = ("", "")) -> Any:
    """`keys` are those that lead to the value."""
    if isinstance(value, list):
        return [_with_paths(item, moved, keys) for item in value]
    if isinstance(value, dict):
        return {key: _with_paths(item, moved, (*keys, key)) for key, item in value.items()}
    if names_a_file(value) and {*keys[-2:]} & {*FUNCTION_KEYS}:
        file, _, function = value.rpartition(":")
        return f"{moved(file)}:{function}"
    is_file = keys[-1] == "file" or keys[2::2] == ("studies", "style")
    return moved(value) if is_file and isinstance(value, str) else value


def _check_runs(config: dict[str, Any], top: Path, originals: list[Study]) -> None:
    """Without input files, the config is the one that has just been planned."""
    if not _inputs(originals):
        return
    with chdir(top), within("the archive would not be whole"):
        studies = _studies(config, top / "config")
        for file in (file for files in _inputs(studies).values() for file in files if not file.is_relative_to(top)):
            raise InputError(f"a mesh includes {file} by an absolute path. Make it relative, and run snakemake again.")
        if [list(study.runs) for study in studies] != [list(study.runs) for study in originals]:
            raise InputError("its runs would differ. Move the study's input files into the project's folder.")


def _check_rules(top: Path) -> None:
    """The packed config must win over any that the Snakefile names. Then Snakemake must find all that it needs."""
    profile = Path("profiles/default/config.yaml")
    (top / profile).write_text((TEMPLATE / profile).read_text("utf-8") + "configfile: config/config.yaml\n", "utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        trial = shutil.copytree(top, Path(scratch, "archive"))
        command = [sys.executable, "-m", "snakemake", "--dry-run", "--quiet", "rules", "--cores", "1"]
        tried = subprocess.run(command, cwd=trial, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if tried.returncode:
        said = "\n".join(tried.stdout.replace(f"{trial}{os.sep}", "").strip().splitlines()[-8:])
        raise InputError(
            "the archive would not be whole, since your rules do not run in it. Pack each study that they use, and "
            f"write the path of each file that they need in a rule. Snakemake says:\n{said}"
        )


def _write_readme(top: Path, studies: list[Study], inputs: list[str]) -> None:
    text = Path(__file__).with_name("README.md").read_text("utf-8")
    text = text.format(
        studies="\n".join(f"| {as_markdown(study.name)} | {as_markdown(study.description)} |" for study in studies),
        python=".".join(platform.python_version_tuple()[:2]),
        inputs=", ".join(map(as_markdown, inputs)) or "none",
    )
    (top / "README.md").write_text(text, "utf-8")


def _zip(top: Path, archive: Path) -> None:
    """Its large files are tables of digits, which the quickest level packs almost as well."""
    with (
        atomic(archive) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as zipped,
    ):
        for path in filter(Path.is_file, sorted(top.rglob("*"))):
            zipped.write(path, path.relative_to(top))
