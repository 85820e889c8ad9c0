"""Progress on long runs: a bar in a terminal, and plain lines in a log."""

import logging
import math
import sys
import time
from typing import Any

from ..inputs.case import Method

QUIET_SECONDS = 2.0
BETWEEN_LINES = 1.0


class Progress:
    """The bar goes from the largest η to the tolerance, on a logarithmic scale.

    Then, if quantities have tolerances, it does the same for their *excess*: the largest error bar over its tolerance.
    """

    def __init__(self, p: Method) -> None:
        self._start, self._next = time.monotonic(), QUIET_SECONDS
        self._goal, self._etas, self._budget = p.last_eps, [p.eps0 or 1], p.budget
        self._is_for_goals = False
        self._bar: Any = None

    def __call__(self, row: dict[str, Any]) -> None:
        name = next(name for name in ("excess", "eta", "zeta") if name in row)
        if self._is_for_goals and name != "excess":
            return
        if name == "excess" and not self._is_for_goals:
            self._is_for_goals, self._goal, self._etas = True, 1, [2]
        if name != "zeta" and row[name]:
            self._etas.append(row[name])
        elapsed = time.monotonic() - self._start
        if elapsed < self._next:
            return
        if sys.stderr.isatty():
            goal = f"goal {self._goal:.2e}  " if self._goal else ""
            self._draw(f"{name} {row[name]:.2e}  {goal}{row['n_elements']:,} elements  {elapsed:.0f} s", row["n_dofs"])
        else:
            self._next = elapsed + BETWEEN_LINES
            place = f"k = {row['k']}  {row['module']:<8} step {row['step']:<3}"
            print(
                f"{elapsed:6.0f} s  {place} {row['n_elements']:>11,} elements  {name} = {row[name]:.3g}",
                file=sys.stderr,
            )

    def _draw(self, text: str, n_dofs: int) -> None:
        if not self._bar:
            from rich import console, progress

            columns = progress.BarColumn(None), progress.TaskProgressColumn(), "{task.description}"
            self._bar = progress.Progress(
                *columns, console=console.Console(stderr=True), auto_refresh=False, transient=True, expand=True
            )
            self._bar.add_task(text, total=1)
            self._bar.start()
            logging.getLogger("avem").addFilter(self._make_room)
        largest = max(self._etas)
        way = math.log(largest / (self._goal or largest))
        share = min(0.99, math.log(largest / self._etas[-1]) / way) if way > 0 and len(self._etas) > 1 else 0
        self._bar.update(
            0, completed=max(share, min(0.99, n_dofs / (self._budget or math.inf))), description=text, refresh=True
        )

    def _make_room(self, _: logging.LogRecord) -> bool:
        """A notice takes the bar's line, and the next row draws a new bar."""
        self.close()
        return True

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            logging.getLogger("avem").removeFilter(self._make_room)
            self._bar = None
