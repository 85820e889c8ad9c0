"""Read text and YAML as editors and spreadsheets save them."""

import codecs
import math
import re
from pathlib import Path
from typing import Any

import yaml

from avem_core.support.errors import InputError

from ..support.messages import shown, within

MAX_BYTES = 5_000_000
MAX_VALUES = 200_000
MAX_NESTING = 40
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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


def decode(raw: bytes) -> str:
    """UTF-8, or what a byte-order mark says, with plain line ends. Code pages are refused, not guessed."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:2].count(0) == 1:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not {encoding.upper()} text. Save the file as UTF-8.") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode_loosely(raw: bytes) -> str:
    """For files of numbers, whose comments and titles may be in any code page."""
    try:
        return decode(raw)
    except InputError:
        return decode(raw.decode(errors="replace").encode())


def read_text(path: Path, or_windows: bool = False) -> str:
    """`or_windows` takes what is no UTF-8 for Windows-1252, in which Excel saves tables."""
    raw = read_bytes(path, MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes. Check that it is the right one.")
    refuse_binary(raw, "CSV" if or_windows else "plain text")
    try:
        text = decode(raw)
    except InputError:
        if not or_windows or b"\0" in raw:
            raise
        text = decode(raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace").encode())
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


class _Loader(yaml.BaseLoader):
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
            if not isinstance(key, yaml.ScalarNode):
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


def read_yaml(path: Path) -> dict[str, Any]:
    with within(path):
        try:
            content = yaml.load(re.sub(r"(?m)[ \t]+$", "", read_text(path)), _Loader)
            _check_size(content)
        except yaml.YAMLError as error:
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
