"""Import a name when it is first used: numba, pandas and matplotlib each cost more than a paper-size solve."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_demand(owner: str, names_by_module: dict[str, str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`."""
    home = {name: module for module, names in names_by_module.items() for name in names.split()}

    def get(name: str) -> Any:
        if name not in home:
            raise AttributeError(f"module {owner!r} has no attribute {name!r}")
        return getattr(import_module(home[name]), name)

    return get, lambda: sorted(home)
