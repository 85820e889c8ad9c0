"""Find the settings behind Snakemake's `config`.

That mapping has let a repeated key pass, read 010 as eight, and forgotten which file a path came from. So as far as it
stems from files, those are read again, and only what a Snakefile has changed in it is taken as it is.
"""

import difflib
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from avem import InputError
from avem.inputs.text import read_text, read_yaml, to_number
from avem.scaffold import TEMPLATE
from avem.support.messages import unknown, within

from ..planning.runs import canonical
from ..planning.settings import MAX_RUNS, TOP_KEYS, Settings, is_key
from ..planning.study import check_size
from .call import Call

DEFAULT = Path("config/config.yaml")


@contextmanager
def refusing() -> Iterator[None]:
    """End on bad input with its message alone. Snakemake would add a traceback."""
    try:
        yield
    except InputError as error:
        print(f"avem: error: {error}", file=sys.stderr)
        sys.exit(2)


def read_settings(config: dict[str, Any], call: Call) -> Settings:
    """Also fill `config` from the files that Snakemake has not read, for the user's own rules."""
    _check_axes(config)
    files, overrides = [_short(file) for file in (*call.declared_files, *call.given_files)], dict(call.overrides)
    expected = _merged(*map(_as_snakemake_reads, files), overrides)
    expected = {key: value for key, value in expected.items() if key in config}  # a Snakefile may take its own out
    if not (expected and _has_keys_of(config, expected)):  # as in a module with `config: config["avem"]`
        files, overrides, expected = [], {}, {}
    overrides = {key: value for key, value in overrides.items() if key in config}
    changes = _changes(config, expected)
    # `file` is like --configfile, but Snakemake never opens it.
    first, last = [], [Path(str(overrides.pop("file")))] if "file" in overrides else []
    if not (last or (files and call.given_files) or any(is_key(key, {"studies": None}) for key in config)):
        first = [next(file for file in (DEFAULT, call.home / DEFAULT, TEMPLATE / DEFAULT) if file.exists())]
    if first or last:
        before, after = ([_as_snakemake_reads(file) for file in group] for group in (first, last))
        config.update(_merged(*before, config, *after, overrides))
        _check_axes(config)

    settings = Settings()
    for file in [*first, *files, *last]:
        content = {key: value for key, value in read_yaml(file).items() if file not in files or key in config}
        settings.add(content, str(_short(file)), file.parent)
    settings.add(changes, "config", Path())
    settings.add(overrides, "--config", Path(), overrides=True)
    return settings


def _check_axes(config: Mapping[str, Any]) -> None:
    """Refuse an endless list before its values are checked, or its file is read again."""
    with within("max_runs"):
        most = int(to_number(config.get("max_runs", MAX_RUNS)))
    places = {"": config} | {f"studies.{name}": keys for name, keys in _items(config.get("studies"))}
    for place, keys in places.items():
        axes = [(key, value) for key, value in _items(keys) if is_key(key)] + _items(dict(_items(keys)).get("define"))
        for key, values in ((key, values) for key, values in axes if isinstance(values, list)):
            with within(place), within(key):
                check_size(len(values), most)


def _items(keys: Any) -> list[tuple[Any, Any]]:
    return list(keys.items()) if isinstance(keys, Mapping) else []


def ours(config: Mapping[str, Any]) -> dict[str, Any]:
    """A copy without the user's own keys, and of plain types."""
    return {key: _plain(value) for key, value in config.items() if is_key(key)}


def check_other_keys(settings: Settings, has_own_rules: bool) -> None:
    """Tell a key of the user's own from a misspelt one of ours, which would leave a default in force."""
    for key, (source, _) in settings.other_keys.items():
        if not has_own_rules or difflib.get_close_matches(key.lower(), list(map(str.lower, TOP_KEYS)), cutoff=0.76):
            error = unknown("key", key, TOP_KEYS, f"A constant goes under `define`, as in 'define={{{key}: 1}}'.")
            mend = f"If the key is your own, take it out above the Snakefile's `include`, by config.pop({key!r})."
            raise InputError(f"{source}: {error} {mend}")
        print(f"avem: {source}: {key!r} is no key of AVEM, so it is left to your rules.", file=sys.stderr)


def _short(file: Path) -> Path:
    return file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file


def _as_snakemake_reads(file: Path) -> dict[str, Any]:
    """With YAML's usual types, such as true and false."""
    with suppress(InputError, ValueError, yaml.YAMLError):
        if isinstance(content := yaml.load(read_text(file), yaml.CSafeLoader), dict):
            return content
    return read_yaml(file)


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

    whole = ("problem", "columns", "reference")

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
