"""Read text and YAML as editors and spreadsheets save them."""

import codecs
import math
import re
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes
from ruamel.yaml import YAML, ScalarNode, YAMLError
from ruamel.yaml.constructor import BaseConstructor

from avem_core.support.errors import InputError

from ..support.messages import shown, within

MAX_BYTES = 5_000_000
MAX_VALUES = 200_000
MAX_NESTING = 40
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]  # these put zero bytes into text
_BINARY = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook, such as Excel's, or an archive",
    (b"\x93NUMPY",): "an array of NumPy (.npy)",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "a TIFF image",
    (b"\x89PNG", b"\xff\xd8\xff", b"%PDF-"): "a picture",
    (b"\x1f\x8b",): "a file that gzip has compressed",
    (b"MATLAB 5", b"MATLAB 7"): "a file of MATLAB",
    (b"PAR1",): "a Parquet table",
}
_DECIMAL = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read it ({reason}). Paths are relative to the file that names them.") from None


def kind_of_binary(raw: bytes) -> str:
    """What a file is, if it is of a usual kind that is not read."""
    return next((kind for starts, kind in _BINARY.items() if raw.startswith(starts)), "")


def refuse_binary(raw: bytes, save_as: str) -> None:
    if kind := kind_of_binary(raw):
        raise InputError(f"this is {kind}, which is not read. Save it as {save_as}.")


def is_yaml(name: object) -> bool:
    return str(name).lower().endswith((".yaml", ".yml"))


def decode(raw: bytes, *code_pages: str) -> str:
    """Unicode, or else one of these code pages, with plain line ends."""
    allowed = _WIDE if raw[:1024].count(0) > 1 else ["utf_8", *code_pages]
    raw = raw.removeprefix(codecs.BOM_UTF8)
    matches = from_bytes(raw, cp_isolation=allowed, threshold=math.inf, preemptive_behaviour=False)
    if not matches:
        line = raw.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.")
    text = str(min(matches, key=lambda match: match.encoding != "utf_8"))  # by its score, "θ" would often be "Î¸"
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode_loosely(raw: bytes) -> str:
    """For files of numbers, whose comments and titles may be in any code page. Latin-1 takes every byte."""
    return decode(raw, "cp1252", "latin_1")


def read_text(path: Path, or_windows: bool = False) -> str:
    """`or_windows` takes what is no UTF-8 for Windows-1252, in which Excel saves tables."""
    raw = read_bytes(path, MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes. Check that it is the right one.")
    refuse_binary(raw, "CSV" if or_windows else "plain text")
    text = decode_loosely(raw) if or_windows else decode(raw)
    return text.replace("\xa0", " ").replace("\u202f", " ").replace("\u200b", "")


def to_number(value: Any) -> float:
    """A finite number from a number or from text such as 1e-3 or 1/32."""
    if value is None:
        raise InputError("this key has no value. Give one, or remove the key.")
    number = math.nan
    try:
        if isinstance(value, str):
            text = value.strip().replace("−", "-")
            if match := re.fullmatch(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", text):
                number = float(match[1]) / float(match[2] or 1)
            elif re.fullmatch(r"[-+0-9.eE ]*,[-+0-9.,eE ]*", text):
                raise InputError(f"{shown(value)} has a comma. Write a number as 0.5 or 5000, and a list as [1, 2].")
        elif not isinstance(value, bool):
            number = float(value)
    except (TypeError, ArithmeticError):
        pass
    if not math.isfinite(number):
        raise InputError(f"{shown(value)} is not a finite number. Write one such as 0.5, 1e-3 or 1/32.")
    return number + 0.0


class _Constructor(BaseConstructor):
    """YAML without its surprises: `no` is a name, 010 is ten, 1e-3 is a number, and no key may repeat."""

    def construct_scalar(self, node: Any) -> Any:
        if node.style is None and re.fullmatch(_DECIMAL, node.value):
            return int(node.value) if re.fullmatch(r"[-+]?[0-9]{1,18}", node.value) else float(node.value)
        return None if node.style is None and node.value in ("", "~", "null") else node.value

    def construct_sequence(self, node: Any, deep: bool = False) -> Any:
        for left, right in zip(node.value, node.value[1:], strict=False):
            tight = right.start_mark.index == left.end_mark.index + 1
            if tight and left.value == "0" and isinstance(right.value, str) and re.fullmatch("0[0-9]+", right.value):
                raise InputError(f"line {left.start_mark.line + 1}: 0,{right.value} has a decimal comma. Use a point.")
        return super().construct_sequence(node, deep)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, ScalarNode):
                raise InputError(f"line {line}: a key must be a plain name.")
            if key.value in mapping:
                raise InputError(f"line {line}: the key {shown(key.value)} is repeated. Keep one of the two.")
            content = self.construct_object(value, deep=True)
            if key.value == "<<" and isinstance(content, dict):
                merged |= content
            elif node.flow_style and content is None and key.end_mark.index == value.start_mark.index:
                raise InputError(
                    f"line {line}: {shown(key.value)} has no value. Inside {{...}}, put a space after each colon, "
                    "quote an expression that has commas, and write decimals with a point."
                )
            else:
                mapping[key.value] = content
        return merged | mapping


def _check_size(content: Any) -> None:
    """Aliases can make a small file enormous."""
    layer, total = [content], 0
    for _ in range(MAX_NESTING):
        boxes = [box.values() if isinstance(box, dict) else box for box in layer if isinstance(box, dict | list)]
        total += sum(map(len, boxes))
        if total > MAX_VALUES:
            raise InputError(f"it holds more than {MAX_VALUES:,} values. Split it.")
        layer = [value for box in boxes for value in box]
    if layer:
        raise RecursionError


def _with_spaces(text: str) -> str:
    """People type {bounds:[0, 1]}, in which ruamel.yaml would take the colon for a part of the name."""
    tokens = YAML(typ="base", pure=True).scan(text) if re.search(r":[][{},]", text) else []
    ends = [token.end_mark.index for token in tokens if getattr(token, "plain", False) and token.value.endswith(":")]
    cuts = [0, *(end for end in ends if text[end : end + 1] != ":"), len(text)]
    return " ".join(text[start:end] for start, end in pairwise(cuts))


def read_yaml(path: Path) -> dict[str, Any]:
    with within(path):
        try:
            loader = YAML(typ="base", pure=True)
            loader.Constructor = _Constructor
            with warnings.catch_warnings(action="ignore"):  # of an anchor that is set twice, which YAML allows
                content = loader.load(_with_spaces(re.sub(r"(?m)[ \t]+$", "", read_text(path))))
            _check_size(content)
        except (YAMLError, AssertionError, OverflowError) as error:  # the others for a %YAML or a \U that is too high
            mark = getattr(error, "problem_mark", None)
            cause = getattr(error, "problem", None) or str(error).splitlines()[0]
            raise InputError(
                f"{f'line {mark.line + 1}: ' if mark else ''}not valid YAML ({cause}). "
                "Indent with spaces, close every bracket, and quote text that has a colon."
            ) from None
        except RecursionError:
            raise InputError(f"it is nested more than {MAX_NESTING} levels deep. Flatten it.") from None
        if not isinstance(content, dict):
            raise InputError("expected lines of the form `key: value`.")
        return content
