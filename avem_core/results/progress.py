"""Progress on long runs, as plain lines that suit a terminal and a log alike."""

import sys
import time
from typing import Any

QUIET_SECONDS = 2.0
BETWEEN_LINES = 1.0


class Progress:
    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next = QUIET_SECONDS

    def __call__(self, row: dict[str, Any]) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed >= self._next:
            self._next = elapsed + BETWEEN_LINES
            name = "eta" if "eta" in row else "zeta"
            place = f"k = {row['k']}  {row['module']:<8} step {row['step']:<3}"
            print(
                f"{elapsed:6.0f} s  {place} {row['n_elements']:>11,} elements  {name} = {row[name]:.3g}",
                file=sys.stderr,
            )
