"""Read Gmsh 2.2 and 4.1 files, text or binary.

meshio refuses 4.1 files in which only some entities are in a group, and those with parametric nodes. It also loses
groups that share a name across dimensions. Gmsh writes all three.
"""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from avem_core.mesh.curves import look_up
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from ...inputs.text import decode_loosely
from .cells import Block, Content
from .refusals import check_count, cut_off, damaged, incomplete, not_understood

# Gmsh's element type: (shape, nodes)
_TYPES = {
    **{15: ("vertex", 1), 1: ("line", 2), 8: ("line", 3), 26: ("line", 4), 27: ("line", 5), 28: ("line", 6)},
    **{kind: ("triangle", n) for kind, n in {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}.items()},
    **{kind: ("quad", n) for kind, n in {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12}.items()},
}
DIMENSION = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2}


def _from_text(body: bytes) -> Floats:
    if word := re.search(rb"[^-+.\deE\snaif]", body):  # nan and inf are refused later, if they matter
        line = body[body.rfind(b"\n", 0, word.start()) + 1 :].partition(b"\n")[0]
        raise not_understood(line.decode(errors="replace"), "it must hold only numbers")
    return np.fromstring(body, sep=" ")


class _Numbers:
    """The numbers of one section, in order."""

    def __init__(self, body: bytes, formats: dict[str, str] | None) -> None:
        self.formats, self.position = formats, 0
        self.source: Any = body if formats else _from_text(body)

    def read(self, kind: str, count: int) -> Any:
        size = count * (np.dtype(self.formats[kind]).itemsize if self.formats else 1)
        if not 0 <= size <= len(self.source) - self.position:
            raise damaged("a section holds fewer numbers than it declares")
        values, self.position = self.source[self.position : self.position + size], self.position + size
        values = np.frombuffer(values, self.formats[kind]) if self.formats else values
        return values if kind == "real" else values.astype(np.int64)

    def one(self, kind: str) -> int:
        return int(self.read(kind, 1)[0])

    def check_end(self) -> None:
        rest = self.source[self.position :]
        if len(rest.strip() if self.formats else rest):
            raise damaged("a section holds more numbers than it declares")


def read_gmsh(raw: bytes) -> Content | None:
    """None if this is another format."""
    if b"\0" in raw[:4] and b"$MeshFormat" in raw[:4096].replace(b"\0", b""):
        raw = decode_loosely(raw).encode()
    header = re.search(rb"\$MeshFormat\s+([\d.]+)\s+([01])\s+([48])[ \t]*(?:\r\n|\r|\n)", raw[:4096])
    if not header:
        if b"$MeshFormat".startswith(raw.strip()[:11]) and b"$EndMeshFormat" not in raw:
            raise cut_off("it ends in its header")
        return None
    if header[1] != b"4.1" and not header[1].startswith(b"2"):
        raise InputError(f"Gmsh's format {header[1].decode()} is not read. Save the mesh as version 4.1 or 2.2.")
    formats = None
    if header[2] == b"1":
        end = "<" if raw[header.end()] == 1 else ">"
        formats = {"int": f"{end}i4", "size": f"{end}u{int(header[3])}", "real": f"{end}f8"}
    if b"$PartitionedEntities" in raw:
        raise InputError("the mesh is partitioned. Save it from Gmsh without partitions.")
    if max(raw.count(b"$EndNodes"), raw.count(b"$EndElements")) > 1:
        raise InputError("several $Nodes or $Elements sections are not read. Open the file in Gmsh, and save it again.")
    names = {}
    for line in decode_loosely(_section(raw, b"PhysicalNames", optional=True)).split("\n"):
        if match := re.fullmatch(r'\s*(\d)\s+(-?\d+)\s+"(.*)"\s*', line):
            names[int(match[1]), int(match[2])] = match[3]
    tags, points, found = (_version_4 if header[1] == b"4.1" else _version_2)(raw, formats)

    order = np.argsort(tags)
    blocks = []
    for shape, nodes, groups in found:
        rows = order[np.searchsorted(tags, nodes, sorter=order) % len(tags)]
        if (tags[rows] != nodes).any() or (np.diff(tags[order]) == 0).any():
            raise damaged("the elements and the nodes do not match")
        named = {names.get((DIMENSION[shape], abs(group)), str(abs(group))): np.arange(len(rows)) for group in groups}
        blocks.append(Block(shape, rows, named))
    content = Content(points, blocks)
    if body := _section(raw, b"Periodic", optional=True):
        links = _links(body, formats, header[1] == b"4.1")
        content.periodic = [(dimension, look_up(tags, pairs)) for dimension, pairs in links]
    if names and not any(block.groups for block in blocks):
        content.hint = (
            "The file names groups but puts no element in any: SaveAll in format 2.2 zeroes the tags. "
            "Save it without SaveAll, or as version 4.1."
        )
    return content


def _links(body: bytes, formats: dict[str, str] | None, is_version_4: bool) -> list[tuple[int, Ints]]:
    """For each periodic entity, its dimension, and its nodes' tags beside those of their sources."""
    numbers, links = _Numbers(*((body, formats) if is_version_4 else (re.sub(rb"Affine[^\r\n]*", b"", body), None))), []
    for _ in range(numbers.one("size")):
        dimension = int(numbers.read("int", 3)[0])
        numbers.read("real", numbers.one("size") if is_version_4 else 0)
        links.append((dimension, numbers.read("size", 2 * numbers.one("size")).reshape(-1, 2)))
    numbers.check_end()
    return links


def _section(raw: bytes, name: bytes, optional: bool = False) -> bytes:
    start = re.search(rb"\$" + name + rb"[ \t]*(?:\r\n|\r|\n)", raw)
    if not start and optional:
        return b""
    if not start or (end := raw.find(b"$End" + name, start.end())) < 0:
        is_last = start and not re.search(rb"\n\$[A-Za-z]+\s", raw[start.end() :])
        raise (cut_off if is_last else incomplete)(f"it has no whole ${name.decode()} section")
    return raw[start.end() : end]


def _element_type(kind: int) -> tuple[str, int]:
    if kind not in _TYPES:
        raise InputError(
            f"it has elements that are 3D or of an order past 5 (Gmsh type {kind}). Mesh with `gmsh -2 -order 1`."
        )
    return _TYPES[kind]


_Found = tuple[Ints, Floats, list[tuple[str, Ints, list[int]]]]


def _version_4(raw: bytes, formats: dict[str, str] | None) -> _Found:
    groups: dict[tuple[int, int], list[int]] = defaultdict(list)
    if entities := _section(raw, b"Entities", optional=True):
        numbers = _Numbers(entities, formats)
        for dimension, count in enumerate(numbers.read("size", 4)):
            for _ in range(count):
                entity = numbers.one("int")
                numbers.read("real", 6 if dimension else 3)
                groups[dimension, entity] = numbers.read("int", numbers.one("size")).tolist()
                numbers.read("int", numbers.one("size") if dimension else 0)

    numbers, tags, points = _Numbers(_section(raw, b"Nodes"), formats), [], []
    n_blocks, declared, _, _ = numbers.read("size", 4)
    for _ in range(n_blocks):
        dimension, _, parametric = numbers.read("int", 3)
        tags.append(numbers.read("size", numbers.one("size")))
        width = 3 + parametric * dimension
        points.append(numbers.read("real", len(tags[-1]) * width).reshape(-1, width)[:, :3])
    numbers.check_end()
    check_count("nodes", declared, sum(map(len, tags)))

    numbers, found = _Numbers(_section(raw, b"Elements"), formats), []
    n_blocks, declared, _, _ = numbers.read("size", 4)
    for _ in range(n_blocks):
        dimension, entity, kind = numbers.read("int", 3)
        shape, width = _element_type(kind)
        rows = numbers.read("size", numbers.one("size") * (1 + width)).reshape(-1, 1 + width)
        found.append((shape, rows[:, 1:], groups[dimension, entity]))
    numbers.check_end()
    check_count("elements", declared, sum(len(nodes) for _, nodes, _ in found))
    return np.concatenate(tags), np.concatenate(points), found


def _version_2(raw: bytes, formats: dict[str, str] | None) -> _Found:
    def counted(name: bytes) -> tuple[int, bytes]:
        count, body = re.split(rb"\r\n|\r|\n", _section(raw, name).lstrip(), maxsplit=1)
        return int(count), body

    is_parametric = b"$ParametricNodes" in raw
    count, body = counted(b"ParametricNodes" if is_parametric else b"Nodes")
    if is_parametric and formats:
        raise InputError("parametric nodes in binary format 2.2 are not read. Save the mesh as version 4.1.")
    if is_parametric:
        body = b" ".join(word for line in body.splitlines() for word in line.split()[:4])
    if formats:
        table = np.frombuffer(body, [("tag", formats["int"]), ("point", formats["real"], 3)], count)
        tags, points = table["tag"].astype(np.int64), table["point"]
    else:
        check_count("nodes", count, len(values := _from_text(body)) // 4)
        table = values.reshape(count, 4)
        tags, points = table[:, 0].astype(np.int64), table[:, 1:]

    declared, body = counted(b"Elements")
    numbers = _Numbers(body, formats)
    values, found = numbers.read("int", len(body) // 4 if formats else len(numbers.source)), []
    while len(values):
        # Text: (number, type, tags, ...) for each element. Binary: (type, count, tags), then (number, ...) for each.
        shape, width = _element_type(values[0 if formats else 1])
        n_tags, repeats = values[2], values[1] if formats else 1
        if n_tags < 0 or repeats < 1:
            raise damaged("an element's header is wrong")
        size = 3 + repeats * (bool(formats) + n_tags + width)
        records = _run_of_records(values, size, slice(0 if formats else 1, 3))
        rows = records[:, 3:].reshape(len(records) * repeats, -1)[:, bool(formats) :]
        group = rows[:, 0] if n_tags else np.zeros(len(rows), int)
        found += [(shape, rows[group == tag, n_tags:], [tag] if tag else []) for tag in np.unique(group).tolist()]
        values = values[records.size :]
    check_count("elements", declared, sum(len(nodes) for _, nodes, _ in found))
    return tags, points, found


def _run_of_records(values: Ints, size: int, header: slice) -> Ints:
    """The leading records of one size that share their header."""
    records = values[: len(values) // size * size].reshape(-1, size)
    look = 64
    while True:
        differs = (records[:look, header] != records[0, header]).any(axis=1)
        if differs.any() or look >= len(records):
            return records[: differs.argmax() if differs.any() else len(records)]
        look *= 8
