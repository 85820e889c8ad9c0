"""A stopwatch for an adaptive loop."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

INTEGRAL = 0.2140758026865  # ∫u = |u|₁² for −Δu = 1 on the L-shape


class Log:
    """The time of each stage, without the stages inside it, and a row for each solve."""

    def __init__(self) -> None:
        self.stages: dict[str, float] = defaultdict(float)
        self.rows: list[dict[str, float]] = []
        self._switched, self._stack = time.perf_counter(), ["other"]

    def _switch(self) -> None:
        before, self._switched = self._switched, time.perf_counter()
        self.stages[self._stack[-1]] += self._switched - before

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._switch()
        self._stack.append(name)
        yield
        self._switch()
        self._stack.pop()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For work that only the benchmark needs."""
        self._switch()
        yield
        self._switched = time.perf_counter()

    def row(self, n_elements: int, eta: float, error: float) -> None:
        self.rows.append({"n_elements": n_elements, "eta": eta, "error": error, "seconds": sum(self.stages.values())})

    def yardstick_row(self, n_elements: int, eta: float, energy: float) -> None:
        """`energy` is 2∫v − |v|₁², so that |u − v|₁² = ∫u − energy for any conforming v."""
        self.row(n_elements, eta, (INTEGRAL - energy) ** 0.5)
