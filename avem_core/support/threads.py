"""Spread work over threads. Each thread owns its part of the output, so results do not depend on their number."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

SMALLEST_SHARE = 16384  # items that pay for waking a thread
BLOCK = 8192  # elements whose quadrature points fit in the cache
POINTS = 49152  # with fewer to a NumPy call, threads spend their time waiting for the interpreter
_STATE = threading.local()
_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def thread_count() -> int:
    """AVEM_THREADS; or the smallest of the usual limits in the environment, the usable cores and eight."""

    def read(*names: str) -> list[int]:
        return [int(value) for name in names if (value := os.environ.get(name, "")).isdecimal() and int(value) > 0]

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(read("AVEM_THREADS") or [*read(*_LIMITS), cores, 8])


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="avem")


def each(function: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> list[T]:
    """Call `function` on each tuple of arguments, one thread for each."""
    # A user's callable may call back from a thread, and must not wait for the pool that runs it.
    if len(calls) == 1 or getattr(_STATE, "is_busy", False):
        return [function(*call) for call in calls]

    def work(call: tuple[Any, ...]) -> T:
        _STATE.is_busy = True
        try:
            return function(*call)
        finally:
            _STATE.is_busy = False

    pool = _pool(max(thread_count(), len(calls)) - 1, os.getpid())
    others = [pool.submit(work, call) for call in calls[1:]]
    return [work(calls[0]), *(other.result() for other in others)]


def shares(n: int, smallest: int = SMALLEST_SHARE) -> list[tuple[int, int]]:
    """range(n), cut into one range for each thread that is worth waking."""
    parts = 1 if n < 2 * smallest else min(thread_count(), n // smallest)
    return [(n * part // parts, n * (part + 1) // parts) for part in range(parts)]


def spread(kernel: Callable[..., T], n: int, *arguments: Any) -> list[T]:
    """Run kernel(lo, hi, *arguments) over range(n)."""
    return each(kernel, [(lo, hi, *arguments) for lo, hi in shares(n)])


def in_blocks(work: Callable[[slice], object], n: int, size: int = BLOCK) -> None:
    """Run NumPy work on slices of range(n) that are small enough to stay in the cache."""
    if 0 < n <= size:
        work(slice(0, n))
        return
    blocks = [slice(lo, min(lo + size, n)) for lo in range(0, n, size)]
    parts = min(thread_count(), len(blocks) or 1)
    each(lambda part: [work(block) for block in blocks[part::parts]], [(part,) for part in range(parts)])


def block_size(n: int, points_each: int) -> int:
    """For an even number of equal blocks with up to POINTS each, or for one block with less than a quarter of that."""
    pairs = -(-n * points_each // (2 * POINTS))
    return max(n, 1) if 4 * n * points_each < POINTS else -(-n // (2 * pairs))
