"""The files of a user's own rules: the Snakefile, and whatever that names, and whatever those name in turn."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

from avem.scaffold import TEMPLATE
from avem.support.files import absolute

_CODE = ("", ".smk", ".py", ".ipynb", ".sh", ".R", ".Rmd", ".jl", ".geo")  # which may name other files
_LEFT_OUT = ("results", "expected", "README.md", "requirements.txt")  # the archive has its own


def own_rules(project: Path) -> list[Path]:
    """None if the Snakefile is that of `avem init`."""
    found = [file for file in (project / "Snakefile", project / "workflow/Snakefile") if file.is_file()][:1]
    if not found or found[0].read_bytes() == (TEMPLATE / "Snakefile").read_bytes():
        return []
    for file in found:  # which grows
        named = _named_in(file, project) if file.suffix in _CODE else []
        found += [new for new in dict.fromkeys(named) if new not in found and _is_source(new, project)]
    return found


def imports_in(text: str) -> set[str]:
    """The modules that a Python file or a Snakefile may import."""
    found = set()
    for source, names in re.findall(r"(?m)^\s*(?:from +\.*([\w.]*) +)?import +(\([^)]*|.+)", text):
        found |= {source, *(f"{source}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", names))}
    return found - {""}


def _named_in(file: Path, project: Path) -> Iterator[Path]:
    """A path may be a text in quotes or a word of one, as in a shell command, and may have wildcards."""
    text = re.sub(r"(?m)^\s*#.*", "", file.read_text("utf-8", "replace"))
    quoted = [one or other for one, other in re.findall(r"\"([^\"\n]+)\"|'([^'\n]+)'", text)]
    words = [word for word in re.findall(r"[\w{}./+-]+", text) if re.search(r"[\w}]\.\w|\w/\w", word)]
    modules = [name.split(".") for name in imports_in(text)]
    stems = {"/".join(parts[: k + 1]) for parts in modules for k in range(len(parts))}
    for path in sorted({*quoted, *words, *(stem + end for stem in stems for end in (".py", "/__init__.py"))}):
        pattern = re.sub(r"\{[^{}]*\}", "*", glob.escape(path))
        if "*" in pattern and not re.match(r"[^*]*\w", pattern):  # such as {input}.txt, which would take anything
            continue
        for folder in (project, file.parent):
            yield from (absolute(folder / match) for match in sorted(glob.glob(pattern, root_dir=folder)))


def _is_source(file: Path, project: Path) -> bool:
    """Hidden files are often secrets."""
    if not (file.is_relative_to(project) and file.is_file()):
        return False
    parts = file.relative_to(project).parts
    return parts[0] not in _LEFT_OUT and not any(part.startswith(".") for part in parts)
