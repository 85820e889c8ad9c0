"""The problems that a config's studies can name."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from avem import InputError
from avem.inputs.keys import spell
from avem.inputs.problem_keys import ProblemKeys, built_in_names, derived, is_partial, problem_keys
from avem.support.messages import unknown, within


@dataclass(frozen=True)
class _Layer:
    keys: dict[str, Any]
    source: str
    folder: Path


class Problems:
    """They are resolved when first used, so a `base` may be written after what derives from it, or be overridden."""

    def __init__(self) -> None:
        self.own: dict[str, list[_Layer]] = {}
        self._resolved: dict[str, dict[str, Any] | None] = {}  # None while under way

    def add(self, name: str, keys: Mapping[str, Any], source: str, folder: Path) -> None:
        self.own.setdefault(name, []).append(_Layer(spell(keys, ProblemKeys.model_fields), source, folder))

    def source(self, name: str) -> str:
        return self.own[name][-1].source if name in self.own else ""

    def label(self, name: Any) -> str:
        """A built-in name may be in any letter case."""
        if (name := str(name)) in self.own:
            return name
        if name.strip().lower() not in built_in_names():
            raise unknown("problem", name, [*self.own, *built_in_names()])
        return name.strip().lower()

    def keys(self, name: str) -> dict[str, Any]:
        if (name := self.label(name)) not in self.own:
            return _built_in(name)
        if name not in self._resolved:
            self._resolved[name] = None
            self._resolved[name] = self._resolve(self.own[name])
        if keys := self._resolved[name]:
            return keys
        if name in built_in_names():  # as in `sector: {base: sector}`
            return _built_in(name)
        raise InputError(f"{name} is its own base. Break the circle.")

    def _resolve(self, layers: list[_Layer]) -> dict[str, Any]:
        known: dict[str, Any] = {}
        for layer in layers:
            with within(layer.source):
                keys = dict(layer.keys)
                if known and is_partial(keys.get("mesh")):
                    keys["mesh"] = known["mesh"] | keys["mesh"]
                keys = derived(known, keys) if known and keys.keys() == {"define"} else known | keys
                known = problem_keys(keys, layer.folder, self.keys)
        return known


@cache
def _built_in(name: str) -> dict[str, Any]:
    return dict(problem_keys(name, Path()))
