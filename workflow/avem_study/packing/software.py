"""The software of an archive: AVEM as a wheel, since no package index has it, and the versions of all that it needs."""

import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from wheel.wheelfile import WheelFile

import avem
import avem_core
import snakemake_logger_plugin_avem
from avem import InputError
from avem.scaffold import template_files

from .. import WORKFLOW
from .own_rules import imports_in

_WHEEL = "Wheel-Version: 1.0\nGenerator: avem\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
RULES = ("Snakefile", "rules", "scripts", "report", "schemas")  # of workflow/


def write_requirements(folder: Path, own_files: Iterable[Path]) -> None:
    """With the libraries that the user's own code imports."""
    try:
        ours = metadata.distribution("avem")
    except metadata.PackageNotFoundError:
        raise InputError(
            "AVEM is not installed in this Python, so its needs are unknown. Install it with pip."
        ) from None
    wheel = folder / f"avem-{avem.__version__}-py3-none-any.whl"
    _write_wheel(wheel, ours)
    versions = _needs([*(ours.requires or []), *_libraries(own_files)])
    pins = [f"{name}=={version}" for name, version in sorted(versions.items()) if name != "avem"]
    (folder / "requirements.txt").write_text("\n".join([f"./{wheel.name}", *pins]) + "\n")


def _libraries(files: Iterable[Path]) -> set[str]:
    texts = [file.read_text("utf-8", "replace") for file in files if file.suffix in ("", ".smk", ".py")]
    modules = {name.partition(".")[0] for text in texts for name in imports_in(text)} - sys.stdlib_module_names
    providers = metadata.packages_distributions() if modules else {}
    return {library for module in modules for library in providers.get(module, [])}


def _needs(wanted: list[str]) -> dict[str, str]:
    """The installed version of each of these libraries, and of all that they need."""
    versions, seen, due = {}, set(), [(wanted, "")]
    while due:
        needs, extra = due.pop()
        for need in map(Requirement, needs):
            if need.marker is None or need.marker.evaluate({"extra": extra}):
                name = canonicalize_name(need.name)
                for part in {"", *need.extras}:
                    if (name, part) not in seen and (found := next(iter(metadata.distributions(name=name)), None)):
                        seen.add((name, part))
                        versions[str(name)] = found.version.partition("+")[0]
                        due.append((found.requires or [], part))
    return versions


def _write_wheel(path: Path, ours: metadata.Distribution) -> None:
    """From the code that is running, which in a checkout may be newer than what was installed."""
    files = {f"avem/template/{name.as_posix()}": source.read_bytes() for name, source in template_files().items()}
    for part in (path for name in RULES for path in (WORKFLOW / name, *sorted((WORKFLOW / name).glob("*.*")))):
        if part.is_file():
            files[f"avem_study/workflow/{part.relative_to(WORKFLOW).as_posix()}"] = part.read_bytes()
    for package in (avem_core, avem, sys.modules["avem_study"], snakemake_logger_plugin_avem):
        home, endings = Path(package.__path__[0]), (".py", ".pyi", ".yaml", ".html", ".md")
        sources = (source for source in sorted(home.rglob("*")) if source.suffix in endings)
        files |= {source.relative_to(home.parent).as_posix(): source.read_bytes() for source in sources}
    info = f"avem-{avem.__version__}.dist-info"
    about = ["Metadata-Version: 2.1", "Name: avem", f"Version: {avem.__version__}"]
    about += [
        f"{key}: {value}"
        for key in ("Requires-Python", "Provides-Extra", "Requires-Dist")
        for value in ours.metadata.get_all(key) or []
    ]
    texts = {
        "METADATA": "\n".join(about) + "\n",
        "WHEEL": _WHEEL,
        "entry_points.txt": ours.read_text("entry_points.txt"),
    }
    files |= {f"{info}/{name}": (text or "").encode() for name, text in texts.items()}
    with WheelFile(path, "w") as wheel:
        for name, content in files.items():
            wheel.writestr(name, content)
