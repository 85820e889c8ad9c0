"""Spread work over threads. Each part of the output has one writer, so results do not depend on their number."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np
from numba.extending import intrinsic

from .arrays import Ints
from .compiled import kernel_part

T = TypeVar("T")

SMALLEST_SHARE = 16384  # items that pay for waking a thread
BLOCK = 8192  # elements whose quadrature points fit in the cache
POINTS = 49152  # with fewer to a NumPy call, threads spend their time waiting for the interpreter
_STATE = threading.local()
_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def thread_count() -> int:
    """AVEM_THREADS; or the smallest of the usual limits in the environment, the usable cores and eight."""
    if count := getattr(_STATE, "count", 0):
        return count

    def read(*names: str) -> list[int]:
        return [int(value) for name in names if (value := os.environ.get(name, "")).isdecimal() and int(value) > 0]

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(read("AVEM_THREADS") or [*read(*_LIMITS), cores, 8])


@contextmanager
def fixed_threads() -> Iterator[None]:
    """Count them once for a whole run. Asking the system takes as long as a small kernel."""
    before, _STATE.count = getattr(_STATE, "count", 0), thread_count()
    try:
        yield
    finally:
        _STATE.count = before


class _Pool:
    """A ThreadPoolExecutor takes longer to hand over a task, which shows on small meshes."""

    def __init__(self) -> None:
        self._tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._threads = 0

    def start(self, tasks: Sequence[Callable[[], None]]) -> None:
        while self._threads < len(tasks):
            threading.Thread(target=self._serve, name="avem", daemon=True).start()
            self._threads += 1
        for task in tasks:
            self._tasks.put(task)

    def _serve(self) -> None:
        while True:
            self._tasks.get()()


@cache
def _pool(process: int) -> _Pool:
    """Keyed by process, since a forked child has none of its parent's threads."""
    return _Pool()


def each(function: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> list[T]:
    """Call `function` on each tuple of arguments, one thread for each. When all have ended, raise the first's error."""
    # A user's callable may call back from a thread, and must not wait for the pool that runs it.
    if len(calls) == 1 or getattr(_STATE, "is_busy", False):
        return [function(*call) for call in calls]
    results: dict[int, T] = {}
    errors: dict[int, BaseException] = {}
    ended: SimpleQueue[int] = SimpleQueue()

    def work(number: int) -> None:
        try:
            _STATE.is_busy = True
            results[number] = function(*calls[number])
        except BaseException as error:
            errors[number] = error
        finally:
            _STATE.is_busy = False
            ended.put(number)

    _pool(os.getpid()).start([partial(work, number) for number in range(1, len(calls))])
    work(0)
    for _ in calls:
        ended.get()
    if errors:
        raise errors[min(errors)]
    return [results[number] for number in range(len(calls))]


def shares(n: int, smallest: int = SMALLEST_SHARE) -> list[tuple[int, int]]:
    """range(n), cut into one range for each thread that is worth waking."""
    parts = 1 if n < 2 * smallest else min(thread_count(), n // smallest)
    return [(n * part // parts, n * (part + 1) // parts) for part in range(parts)]


def spread(kernel: Callable[..., T], n: int, *arguments: Any) -> list[T]:
    """Run kernel(lo, hi, *arguments) over range(n)."""
    return each(kernel, [(lo, hi, *arguments) for lo, hi in shares(n)])


def race(
    kernel: Callable[..., None], n: int, smallest: int, scratch: Callable[[], tuple[Any, ...]], *arguments: Any
) -> None:
    """Run kernel(taken, *arguments, *scratch()) on each thread that is worth waking. It takes its work by `next_run`.

    So a thread that starts late, or whose core is busy, does less.
    """
    taken = np.zeros(1, np.int64)
    each(kernel, [(taken, *arguments, *scratch()) for _ in shares(n, smallest)])


@kernel_part
def next_run(taken: Ints, size: int, n: int) -> tuple[int, int]:
    """The next `size` items of range(n) that no thread has taken, as lo and hi. When none is left, lo ≥ hi."""
    lo = _fetch_and_add(taken, size)
    return lo, min(lo + size, n)


def _add_atomically(typing: Any, counter: Any, step: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        place = context.make_array(counter)(context, builder, given[0]).data
        return builder.atomic_rmw("add", place, given[1], "monotonic")

    return counter.dtype(counter, counter.dtype), generate


_fetch_and_add: Any = intrinsic(_add_atomically)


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
