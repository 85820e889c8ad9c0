"""A function in a user's own file, written FILE.py:FUNCTION. This is the only code that a config can run."""

import ast
import hashlib
import importlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from avem_core.support.errors import InputError, Stopped

from ..support.messages import unknown, within
from .text import read_bytes

_DYNAMIC = {"globals", "locals", "vars", "eval", "exec", "modules", "getattr"}  # these can reach any function


def names_a_file(value: Any) -> bool:
    return isinstance(value, str) and value.rpartition(":")[0].endswith(".py")


def located(value: Any, folder: Path) -> Any:
    """With the file's path made absolute. Anything else stays as it is."""
    return str((folder / value).absolute()) if names_a_file(value) else value


def _parse(path: Path) -> ast.Module:
    with within(path):
        try:
            return ast.parse(read_bytes(path), str(path))
        except SyntaxError as error:
            raise InputError(f"line {error.lineno or 1}: not valid Python ({error.msg}). Mend it, in UTF-8.") from None


def _split(reference: str) -> tuple[Path, str]:
    file, _, name = reference.rpartition(":")
    return Path(file), name.strip()


@contextmanager
def _running(path: Path, working_folder: Path) -> Iterator[None]:
    """Let the file import its neighbours, undo its os.chdir, and report a fault by its line."""
    folder = path.parent
    sys.path.insert(0, str(folder))
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True  # that cache overlooks an edit within a second
    try:
        with chdir(working_folder):
            yield
    except (MemoryError, Stopped):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [
            frame
            for frame in frames
            if Path(frame.filename).absolute().parent == folder and frame.filename.endswith(".py")
        ]
        place = f"{Path(own[-1].filename).name}: line {own[-1].lineno}" if own else path.name
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from None
    finally:
        sys.dont_write_bytecode = before
        sys.path.remove(str(folder))


def load_function(reference: str) -> Callable[..., Any]:
    """The file and its neighbours are run afresh, so that no cache hides an edit."""
    path, name = _split(reference)
    tree, module = _parse(path), ModuleType(f"avem_user_{path.stem}")
    file = path.absolute()
    module.__file__, sys.modules[module.__name__] = str(file), module  # dataclasses look it up
    tops = {other.relative_to(path.parent).parts[0].removesuffix(".py") for other in _neighbours(tree, path.parent, {})}
    for cached in [other for other in sys.modules if other.partition(".")[0] in tops]:
        del sys.modules[cached]
    importlib.invalidate_caches()
    with _running(file, Path.cwd()):
        exec(compile(tree, str(file), "exec"), module.__dict__)
        working_folder = Path.cwd()  # which the file may have chosen
    if not callable(function := getattr(module, name, None)):
        with within(path):
            raise unknown("function", name, [node.name for node in tree.body if isinstance(node, ast.FunctionDef)])
    running = partial(_running, file, working_folder)
    return partial(_stepwise, running, function) if inspect.isgeneratorfunction(function) else running()(function)


def _stepwise(running: Callable[[], Any], generator: Callable[..., Iterator[Any]], *arguments: Any) -> Iterator[Any]:
    """A generator runs only while it is asked for its next item."""
    with running():
        items, end = generator(*arguments), object()
    while (item := running()(next)(items, end)) is not end:
        yield item


def function_digest(reference: str) -> str:
    """A hash of the code that the function may run: that of its file, less comments and the functions that it does
    not use, and that of the neighbouring modules which it imports.
    """
    path, name = _split(reference)
    body = _parse(path).body
    needed: list[ast.stmt] = []
    words = {name}
    while due := [node for node in body if node not in needed and _may_run(node, words)]:
        needed += due
        for part in (part for node in due for part in ast.walk(node)):
            words |= {getattr(part, "id", ""), getattr(part, "attr", "")}
    own = ast.Module([node for node in body if node in needed], [])
    trees = _neighbours(own, path.parent, {})
    texts = [name, ast.unparse(own), *(ast.unparse(trees[file]) for file in sorted(trees))]
    return hashlib.sha256(repr(texts).encode()).hexdigest()[:12]


def function_files(reference: str) -> list[Path]:
    """The function's file, and the neighbouring modules that this imports."""
    path, _ = _split(reference)
    return list(dict.fromkeys([path, *_neighbours(_parse(path), path.parent, {})]))


def _may_run(node: ast.stmt, words: set[str]) -> bool:
    is_plain_function = isinstance(node, ast.FunctionDef) and not node.decorator_list
    return not is_plain_function or getattr(node, "name", "") in words or bool(words & _DYNAMIC)


def _neighbours(tree: ast.Module, folder: Path, found: dict[Path, ast.Module]) -> dict[Path, ast.Module]:
    names = [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.module]
    for top in {name.partition(".")[0] for name in names} - {"avem", "avem_core"}:
        for file in [*folder.glob(f"{top}.py"), *folder.glob(f"{top}/**/*.py")]:
            if file not in found:
                found[file] = _parse(file)
                _neighbours(found[file], folder, found)
    return found
