"""How kernels are compiled and where they are cached.

A kernel is a loop that numba compiles. It allocates nothing: its caller hands it arrays for the output and for scratch.
"""

import getpass
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import register_jitable
from platformdirs import user_cache_path

from .digest import digest
from .numba_internals import distrust_cache, ignore_literals, lean_options, load_without_compiler

_CONFIG: Any = numba.config


@cache
def cache_folder(package: str) -> Path | None:
    """A writable folder outside the install, for the kernels of one package.

    It is named after all the source that they may use, since numba alone would not notice a change in another file.
    """
    homes = {Path(inspect.getfile(sys.modules[name])).parent for name in ("avem_core", package)}
    sources = [path for home in homes for path in home.rglob("*.py")]
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    shared = Path(tempfile.gettempdir(), f"avem-{user}")
    for base in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), user_cache_path("avem"), shared]):
        folder = Path(base, digest(sources))
        try:
            Path(base).mkdir(mode=0o700, parents=True, exist_ok=True)
            if base is shared and isinstance(user, int) and shared.stat().st_uid != user:
                continue  # machine code is loaded from here, so it must be ours
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class ByContent(UserProvidedCacheLocator):
    """Where numba keeps a kernel. Its own choice depends on the source's path, so each install would compile anew."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder = os.path.join(_CONFIG.CACHE_DIR, numba.__version__, function.__module__)
        self._source = Path(file)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> str:
        return digest([self._source])


# There is no fastmath, so every processor rounds alike.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function by itself. Python may call it, and so may other kernels."""
    folder = cache_folder(function.__module__.partition(".")[0])
    theirs = _CONFIG.CACHE_DIR, _CONFIG.CACHE_LOCATOR_CLASSES
    _CONFIG.CACHE_DIR, _CONFIG.CACHE_LOCATOR_CLASSES = str(folder), f"{__name__}.ByContent"
    try:
        dispatcher = numba.njit(cache=folder is not None, **_OPTIONS, **lean_options(from_python=True))(function)
    finally:
        _CONFIG.CACHE_DIR, _CONFIG.CACHE_LOCATOR_CLASSES = theirs
    load_without_compiler(dispatcher)
    distrust_cache(dispatcher)
    return ignore_literals(dispatcher)


def kernel_part(function: Callable[..., Any]) -> Callable[..., Any]:
    """A small function that only kernels call, and that is compiled into each of them."""
    return ignore_literals(numba.njit(forceinline=True, **_OPTIONS, **lean_options(from_python=False))(function))


def kernel_view(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part that returns a view of an array. Without reference counts, numba allows that only if it is pasted in."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def anywhere(function: Callable[..., Any]) -> Callable[..., Any]:
    """Leave a formula as it is for NumPy, and let kernels call it too."""
    return register_jitable(error_model="numpy")(function)
