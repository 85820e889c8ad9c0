"""Which kind of error a run measures."""

from collections.abc import Mapping
from typing import Any


def is_relative(case: Mapping[str, Any]) -> bool:
    """Whether errors are divided by the solution's size. They are unless the run has the paper's absolute ε₀."""
    return bool(case.get("rtol") or not case.get("eps0"))
