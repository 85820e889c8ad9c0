"""Spread work over threads. Each part of the output has one writer, so results do not depend on their number."""

import math
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

SMALLEST_RANGE = 16384  # numbers that pay for waking a thread
BLOCK = 49152  # numbers in an array: more leave the cache, and with fewer the threads wait for the interpreter
_STATE = threading.local()
_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def thread_count() -> int:
    """AVEM_THREADS; or the smallest of the usual limits in the environment, the usable cores and eight."""

    def read(*names: str) -> list[int]:
        return [int(value) for name in names if (value := os.environ.get(name, "")).isdecimal() and int(value) > 0]

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(read("AVEM_THREADS") or [*read(*_LIMITS), cores, 8])


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(threads, "avem")


def each(function: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> list[T]:
    """Call `function` on each tuple of arguments, one thread for each. When all have ended, raise the first's error."""
    # A user's callable may call back from a thread, and must not wait for the pool that runs it.
    if len(calls) == 1 or getattr(_STATE, "is_busy", False):
        return [function(*call) for call in calls]

    def work(call: tuple[Any, ...]) -> T:
        _STATE.is_busy = True
        try:
            return function(*call)
        finally:
            _STATE.is_busy = False

    others = [_pool(os.getpid(), len(calls) - 1).submit(work, call) for call in calls[1:]]
    try:
        first = work(calls[0])
    finally:
        wait(others)
    return [first, *(other.result() for other in others)]


def ranges(n: int, numbers_each: int = 1) -> list[tuple[int, int]]:
    """range(n), cut into one range for each thread that is worth waking. An item takes work on `numbers_each`."""
    worth = min(n, n * numbers_each // SMALLEST_RANGE)
    parts = min(thread_count(), worth) if worth > 1 else 1
    return [(n * part // parts, n * (part + 1) // parts) for part in range(parts)]


def spread(
    kernel: Callable[..., T], n: int, *arguments: Any, numbers_each: int = 1, scratch: Callable[[], Any] | None = None
) -> list[T]:
    """Run kernel(lo, hi, *arguments) over range(n). With `scratch`, each thread gets a new one as a last argument."""
    return each(kernel, [(lo, hi, *arguments, *([scratch()] if scratch else [])) for lo, hi in ranges(n, numbers_each)])


def in_blocks(work: Callable[[slice], object], n: int, numbers_each: int) -> None:
    """Run NumPy work on slices of range(n) that stay in the cache. Its arrays have `numbers_each` for each item."""
    blocks = min(n, math.ceil(n * numbers_each / BLOCK))
    threads = min(thread_count(), blocks) if blocks > 1 else 1
    blocks = min(n, blocks + -blocks % threads)  # so that the threads end together

    def take_turns(thread: int) -> None:
        for block in range(thread, blocks, threads):
            work(slice(n * block // blocks, n * (block + 1) // blocks))

    each(take_turns, [(thread,) for thread in range(threads)])
