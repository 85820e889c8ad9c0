"""A job writes only to its log, unless it fails."""

import shutil
import sys
from pathlib import Path

MOST_LINES = 30


def show_failure(log: Path, code: str) -> int:
    """Print the job's own error if it gave one, or else the end of its log. Return its exit code."""
    lines = log.read_text("utf-8", "replace").splitlines()[-MOST_LINES:]
    starts = [k for k, line in enumerate(lines) if line.startswith(("avem: error", "avem: interrupted", "Traceback"))]
    if not starts and shutil.disk_usage(log).free < 2**16:  # the job could not even say so
        lines = [f"avem: error: {log}: cannot write it, since the disk is full. Free some space."]
    print(*lines[max(starts, default=0) :], sep="\n", file=sys.stderr)
    return int(code)
