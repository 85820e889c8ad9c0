"""Fill the cache of kernels before many processes need it, so that they do not all compile at once."""

import sys
from contextlib import suppress
from pathlib import Path

import numba
from llvmlite.binding import get_host_cpu_name

from avem_core.support.compiled import cache_folder

_WITH_QUANTITIES = {
    "mesh": {"domain": "square", "h": 0.5},
    "f": 1,
    "boundary": {"left": {"dirichlet": 0}, "top": {"neumann": "x"}, "default": {"robin": {"alpha": 1, "g": "y"}}},
    "quantities": {
        "a": {"value": [0.5, 0.5]},
        "b": {"flux": "left"},
        "d": {"mean": "top"},
        "e": {"energy": "all"},
        "g": {"max": "all"},
    },
}


def compile_kernels(everything: bool = False) -> None:
    """Fill the cache by small runs: for order 1 under tol, or also for higher orders, rtol and quantities."""
    if is_compiled(everything):
        return
    from .api import solve

    solve("paper", tol=0.5, progress=False)
    if everything:
        for keys in ({"order": 1, "rtol": 0.2}, {"order": 2, "tol": 0.05}, {"order": 3, "rtol": 1e-3}):
            for problem in ("paper", _WITH_QUANTITIES):
                solve(problem, progress=False, **keys)
    if mark := _mark(everything):
        with suppress(OSError):
            mark.touch()


def is_compiled(everything: bool) -> bool:
    """If a kernel is missing all the same, the run that needs it compiles it."""
    return bool((mark := _mark(everything)) and mark.exists())


def _mark(everything: bool) -> Path | None:
    name = "-".join(["all" if everything else "first", sys.implementation.cache_tag, numba.__version__])
    return (folder := cache_folder("avem")) and folder / f"{name}-{get_host_cpu_name()}"
