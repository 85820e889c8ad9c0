"""The files that a user's functions open or import during a run, as Python's audit events tell them."""

import ast
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path, user_config_path

from avem.inputs.user_code import function_files, names_a_file

from ..planning.mesh_files import state_of
from ..planning.runs import Run

_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_RECORDS: list[dict[str, str | None]] = []  # that of the run under way: each file's state, or None if it is no input


@contextmanager
def files_opened(run: Run) -> Iterator[dict[str, str]]:
    """Once the block has ended, the mapping has each file with the state that it had when it was first opened.

    Left out are the files that the run is named after, and those that the functions write themselves.
    """
    found: dict[str, str] = {}
    if not any(map(names_a_file, run.watched)):
        yield found
        return
    named = [file for one in run.watched for file in (function_files(one) if names_a_file(one) else [one])]
    record: dict[str, str | None] = dict.fromkeys(map(os.path.realpath, [*named, *sys.path]))
    modules, path, home = set(sys.modules), list(sys.path), Path.cwd()
    quoted = {file: state_of(file) for source in named for file in _quoted_in(Path(source))}
    _listen()
    _RECORDS.append(record)
    try:
        yield found
    finally:
        for name in sys.modules.keys() - modules:
            if isinstance(file := getattr(sys.modules[name], "__dict__", {}).get("__file__"), str) and _is_users(file):
                _note("open", (file, "r", 0))  # a compiled module is loaded without that event
                del sys.modules[name]  # so that the next run imports it again, and opens what it opens
        _RECORDS.clear()
        sys.path[:] = path
        record = {file: state for file, state in quoted.items() if state_of(file) == state} | record
        for file, state in record.items():
            is_passing = state and not os.path.exists(file)
            if state is not None and not is_passing and record.get(os.path.realpath(file), state) is not None:
                found[str(Path(file).relative_to(home)) if Path(file).is_relative_to(home) else file] = state


def _quoted_in(source: Path) -> list[str]:
    """The files whose names stand in this code. A compiled library or another program opens one with no event."""
    nodes = ast.walk(ast.parse(source.read_bytes())) if source.suffix == ".py" else []
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    paths = (os.path.abspath(os.path.join(folder, text)) for text in texts for folder in (".", source.parent))
    return [path for path in paths if os.path.isfile(path) and _is_users(path)]


@cache
def _listen() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "sqlite3.connect", "ctypes.dlopen") or not _RECORDS:
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    record, file = _RECORDS[0], os.fsdecode(arguments[0])
    with suppress(ValueError):
        file = source_from_cache(file) if file.endswith(".pyc") else file
    file = os.path.realpath(file) if ".." in Path(file).parts else os.path.abspath(file)
    if event == "open" and arguments[2] & _WRITING:
        record[file] = None
    elif file not in record and _is_users(file):
        record[file] = None  # since reading its state opens it too
        record[file] = state_of(file)


def _is_users(file: str) -> bool:
    return not (os.path.abspath(file).startswith(_libraries()) or file.endswith((".nbi", ".nbc")))


@cache
def _libraries() -> tuple[str, ...]:
    """The folders of what is installed, of AVEM and of the system."""
    folders: list[Any] = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), Path(sys.prefix, "share")]
    folders += [sys.modules[name].__path__[0] for name in ("avem_core", "avem", "avem_study")]
    folders += [user_cache_path("matplotlib"), user_config_path("matplotlib")]
    folders += ["/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share"]
    return tuple(os.path.join(folder, "") for folder in folders)
