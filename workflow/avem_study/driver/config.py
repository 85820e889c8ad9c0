"""Find the settings behind Snakemake's `config`.

That mapping has let a repeated key pass, read 010 as eight, and forgotten which file a path came from. So as far as it
stems from files, those are read again, and only what a Snakefile has changed in it is taken as it is.
"""

import json
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from avem import InputError
from avem.inputs.text import read_text, read_yaml
from avem.support.messages import unknown, within

from ..planning.runs import canonical
from ..planning.settings import LATER_KEYS, TOP_KEYS, Settings, fault_of_later_key, is_key, is_ours
from .internals import Call, read_configfile_with

DEFAULT = Path("config/config.yaml")


@contextmanager
def refusing() -> Iterator[None]:
    """End on bad input with its message alone. Snakemake would add a traceback."""
    try:
        yield
    except InputError as error:
        print(f"avem: error: {error}", file=sys.stderr)
        sys.exit(2)


def take_over_configfile() -> None:
    """Left to open --configfile, Snakemake would end in a traceback on UTF-16, and run any Python template in it."""
    read_configfile_with(refusing()(lambda file: _as_snakemake_reads(_short(Path(file)))))


def read_settings(config: dict[str, Any], call: Call, root: Path) -> Settings:
    """Also fill `config`, for the user's own rules. A module's `config` belongs to the workflow that uses it."""
    declared, given, overrides = call.declared_files if config else [], call.given_files, dict(call.overrides)
    expected = _merged(*(_as_snakemake_reads(_short(file)) for file in [*declared, *given]), overrides)
    if call.is_module and config and not _has_keys_of(config, expected):  # as with `config: config["avem"]`
        declared, given, overrides, expected = [], [], {}, {}
    changes = _changes(config, expected)
    # `file` is like --configfile, but Snakemake never opens it.
    first, last = [], [Path(str(overrides.pop("file")))] if "file" in overrides else []
    sources = [*map(read_yaml, map(_short, declared)), changes]
    has_studies = any(is_key(key, {"studies": None}) for source in sources for key in source)
    if not (given or last or has_studies or (call.is_module and any(sources))):
        first = [DEFAULT if DEFAULT.exists() or not (root / DEFAULT).exists() else root / DEFAULT]

    settings = Settings()
    for file in [*first, *declared, *given, *last]:
        settings.add(read_yaml(_short(file)), str(_short(file)), file.parent)
    settings.add(changes, "config", Path())
    settings.add(overrides, "--config", Path(), overrides=True)
    if not call.is_module:
        before, after = ([_as_snakemake_reads(file) for file in files] for files in (first, last))
        config.update(_merged(*before, expected, config, *after, overrides))
    return settings


def ours(config: Mapping[str, Any]) -> dict[str, Any]:
    """A copy without the user's own keys, and of plain types."""
    return {key: _plain(value) for key, value in config.items() if is_key(key) and is_ours(key, _plain(value))}


def check_other_keys(settings: Settings, snakefiles: str, has_own_rules: bool) -> None:
    """Tell a key of the user's own from a misspelt one of ours, which would leave a default in force."""
    for key, (source, value) in settings.other_keys.items():
        if re.search(rf"""config\s*(\[|\.get\(|\.setdefault\()\s*["']?{re.escape(key)}["'\]]""", snakefiles):
            continue
        mend = f"A constant goes under `define`, as in 'define={{{key}: 1}}'."
        error = (fault := fault_of_later_key(key, value)) or unknown("key", key, TOP_KEYS, mend)
        is_misspelt = "Did you mean" in str(unknown("key", key, TOP_KEYS.keys() - LATER_KEYS))
        if not has_own_rules or (is_misspelt and not fault):
            with within(source):
                raise InputError(f"{error} If the key is your own, read it in your Snakefile, as config[{key!r}].")
        words = (
            f"is left to your rules. As AVEM's key, {fault}"
            if fault
            else "is no key of AVEM, so it is left to your rules."
        )
        print(f"avem: {source}: {key!r} {words}", file=sys.stderr)


def _short(file: Path) -> Path:
    return file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file


def _as_snakemake_reads(file: Path) -> dict[str, Any]:
    """With YAML's usual types, such as true and false."""
    checked, text = read_yaml(file), read_text(file)
    with suppress(ValueError):
        return json.loads(text)
    with suppress(ValueError, yaml.YAMLError):
        return yaml.safe_load(text)
    return checked


def _merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for key, value in (item for layer in layers for item in layer.items()):
        are_mappings = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if are_mappings else value
    return merged


def _has_keys_of(whole: Any, part: Any) -> bool:
    if not (isinstance(whole, Mapping) and isinstance(part, Mapping)):
        return True
    return all(key in whole and _has_keys_of(whole[key], value) for key, value in part.items())


def _changes(config: Mapping[str, Any], expected: Mapping[str, Any]) -> dict[str, Any]:
    """What a Snakefile has added or changed, down to the keys of a study or problem."""

    whole = ("problem", *LATER_KEYS)

    def differing(new: Any, old: Any, depth: int) -> Any:
        if not (depth and isinstance(new, Mapping) and isinstance(old, Mapping)):
            return new
        keys = [key for key in new if key not in old or canonical(new[key]) != canonical(old[key])]
        return {key: differing(new[key], old.get(key), 0 if key in whole else depth - 1) for key in keys}

    our_keys = ours(config)
    added = {key: config[key] for key in config if key not in expected and key not in our_keys}
    return added | differing(our_keys, ours(expected), 3)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value  # NumPy's
