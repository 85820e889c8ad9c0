"""Run measurements in fresh processes, and collect them in a Markdown report."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tabulate import tabulate

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "results" / "benchmark"


def measure(function: str, code: Path = ROOT, timeout: float | None = None, /, **arguments: Any) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.measure", function, json.dumps(arguments, default=str)]
    return dict(json.loads(subprocess.check_output(command, cwd=code, text=True, timeout=timeout).splitlines()[-1]))


def median(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The run with the median time."""
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def seconds_of(module: str, *arguments: str, cwd: Path = ROOT) -> float:
    start = time.perf_counter()
    finished = subprocess.run([sys.executable, "-m", module, *arguments], cwd=cwd, capture_output=True, text=True)
    if finished.returncode:
        raise SystemExit(finished.stderr)
    return time.perf_counter() - start


class Report:
    def __init__(self) -> None:
        self.sections: list[str] = []
        self.targets: list[list[str]] = []

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        self.sections.append(f"## {title}\n\n{tabulate(rows, header, 'github', disable_numparse=True)}\n")
        print(self.sections[-1], flush=True)

    def target(self, name: str, measured: float, at_least: float = 0, at_most: float = float("inf")) -> None:
        wanted = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
        self.targets.append([name, f"{measured:.3g}", wanted, "yes" if at_least <= measured <= at_most else "NO"])
