"""Read the other formats that meshio knows. It drops or misreads some things without a word, so each is checked."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.support.errors import InputError

from ...inputs.text import decode_loosely, read_bytes
from ...support.messages import shown, within
from . import vtk
from .cells import Content
from .refusals import check_count, cut_off, damaged, not_read, tied
from .through_meshio import content_of, format_of, load, parsed

_NOT_ALL_NAMES = "Of this format, not all names are read. Name the parts by position, or save the mesh as Gmsh 4.1."
# How formats tie nodes to each other. The group is the format's word for it.
_TIES = {
    "su2": rb"(?m)^\s*(NPERIODIC)\s*=\s*(?![01]\s)\d",  # the first is the identity
    "netgen": rb"(?m)^(identifications)\s+[1-9]",
    "medit": rb"(?m)^\s*(Periodic[A-Z]\w+)\s+[1-9]",
    "ansys": rb"(?m)^\s*(\((?:[23]0)?18) *\(",
    "permas": rb"(?im)^\s*(\$(?:MPC|CONTACT))\b",
    "mdpa": rb"(?m)^\s*Begin +(\w*Constraints|Conditions +\w*Periodic\w*).*\n\s*\d",
}


def read(path: Path, raw: bytes) -> Content:
    kind = format_of(path)
    if kind in _TIES and (tie := re.search(_TIES[kind], raw)):
        raise tied(f"the entry {shown(tie[1].decode())}")
    return _READERS.get(kind, _plain)(path, raw)


def companions(path: Path) -> list[Path]:
    """The files in which XDMF keeps its numbers, where meshio looks for them, and that of DOLFIN's regions."""
    if path.suffix.lower() == ".xml":
        return [*filter(Path.is_file, (path.with_stem(path.stem + end) for end in ("_region", "_physical_region")))][:1]
    if path.suffix.lower() not in (".xdmf", ".xmf"):
        return []
    from html import unescape

    items = re.findall(
        r"""<DataItem[^>]*Format\s*=\s*["'](HDF|Binary)["'][^>]*>([^<]+)<""", decode_loosely(read_bytes(path))
    )
    names = [(kind, unescape(text.strip())) for kind, text in items]
    found = [path.resolve().parent / name.split(":")[0] if kind == "HDF" else Path(name) for kind, name in names]
    for file in found:
        if not file.is_file():
            raise InputError(f"its numbers are in {file}, which is missing. Copy that file too.")
    return found


def _plain(path: Path, raw: bytes) -> Content:
    if (b"$STRUCTURE" in raw and b"$END STRUCTURE" not in raw) or (b"facet normal" in raw and b"endsolid" not in raw):
        raise cut_off("its end mark is missing")  # PERMAS and STL
    content = content_of(load(path))
    content.hint = _NOT_ALL_NAMES
    return content


def _obj(path: Path, raw: bytes) -> Content:
    return replace(_plain(path, raw), may_be_cut=True)


def _kratos(path: Path, raw: bytes) -> Content:
    return replace(_plain(path, raw), is_axial=bool(re.search(rb"(?im)^\s*Begin +Elements +\w*Axisym", raw)))


def _ply(path: Path, raw: bytes) -> Content:
    """Its reader stops at the declared numbers, as those of AVS and Tecplot do."""
    content, (header, _, body) = _plain(path, raw), raw.partition(b"end_header")
    check_count("cells", sum(map(int, re.findall(rb"(?m)^element face (\d+)", header))), content.n_cells)
    if b"format ascii" in header:
        declared = sum(map(int, re.findall(rb"(?m)^element \S+ (\d+)", header)))
        check_count("nodes and cells", declared, len(re.findall(rb"(?m)^[ \t]*\S", body)))
    return content


def _avs(path: Path, raw: bytes) -> Content:
    content, cells = _plain(path, raw), re.findall(rb"(?m)^\s*\d+\s+-?\d+\s+(?:pt|line|tri|quad)\b", raw)
    check_count("cells", content.n_cells, len(cells))
    return content


def _dolfin(path: Path, raw: bytes) -> Content:
    """meshio gets a copy, since it would take each file beside this one for values on the cells."""

    def check(part: Any, what: str) -> None:
        numbers = [int(item.get("index")) for item in part]
        check_count(what, int(part.get("size")), len(numbers))
        if len(set(numbers)) < len(numbers):
            raise damaged(f"two of its {what} have one index")

    root = parsed(raw)
    for what in ("vertices", "cells"):
        if (part := root.find(f"mesh/{what}")) is None:
            raise InputError("this XML file is not a mesh of DOLFIN. Save the mesh as Gmsh 4.1.")
        check(part, what)
    content = content_of(load(path, raw))
    content.hint = _NOT_ALL_NAMES
    for file in companions(path):
        with within(file.name):
            values = parsed(read_bytes(file)).find("mesh_function")
            if values is None or values.get("size") is None or int(values.get("size")) != len(part):
                raise not_read("regions that are not a list with a number for each cell are")
            check(values, "cells")
        regions = np.array([int(item.get("value")) for item in sorted(values, key=lambda item: int(item.get("index")))])
        content.blocks[0].groups.update({str(region): np.flatnonzero(regions == region) for region in set(regions)})
    return content


def _xdmf(path: Path, raw: bytes) -> Content:
    if raw.count(b"<Grid") > 1 or raw.count(b"<Topology") > 1:
        raise not_read("XDMF with several grids or time steps is")
    if found := re.search(rb"""<Set\b|<xi:include|BaseOffset(?!=["']0["'])|\bOrder=|HyperSlab""", raw):
        raise not_read(f"XDMF with {found[0].decode().strip('<=')} is")
    topology = parsed(raw).find(".//Topology")
    companions(path)
    try:
        content = content_of(load(path), arrays=True)
    except InputError as error:
        unknown = error.__cause__.args[0] if isinstance(error.__cause__, KeyError) else None
        if b"Mixed" in raw and isinstance(unknown, np.integer):
            raise not_read(
                f"a mixed topology with cells of XDMF's type {unknown}, such as of second order, is"
            ) from None
        raise
    check_count("cells", int(topology.get("NumberOfElements", content.n_cells)), content.n_cells)
    return content


def _su2(path: Path, raw: bytes) -> Content:
    """meshio miscounts lines that end in CRLF, and numbers the markers that have names."""
    text = re.sub(r"(?m)^\s*\n|[ \t]*%.*", "", decode_loosely(raw))
    if len(re.findall(r"(?m)^\s*NELEM\s*=", text)) > 1:
        raise not_read("SU2 with several zones is")
    for what, declared, lines in re.findall(r"(?m)^\s*(NELEM|NPOIN|MARKER_ELEMS)\s*=\s*(\d+).*((?:\n[^=\n]*$)*)", text):
        check_count(f"lines under {what}", int(declared), sum(bool(line.strip()) for line in lines.splitlines()))
    names = [name.strip() for name in re.findall(r"MARKER_TAG\s*=(.*)", text)]
    check_count("markers", sum(map(int, re.findall(r"NMARK\s*=\s*(\d+)", text))), len(names))
    numbers = iter(range(1, len(names) + 1))
    text = re.sub(r"MARKER_TAG\s*=.*", lambda _: f"MARKER_TAG= {next(numbers)}", text)
    mesh = load(path, re.sub(r"(?m)^\s*\n|[ \t]+(?==)", "", text).encode("ascii", "replace"))
    declared = sum(map(int, re.findall(r"(?:NELEM|MARKER_ELEMS)\s*=\s*(\d+)", text)))
    check_count("cells", declared, sum(map(len, mesh.cells)))
    content = content_of(mesh)
    for groups in (block.groups for block in content.blocks if block.shape == "line"):
        markers, number = [groups.pop(str(k + 1), np.empty(0, int)) for k in range(len(names))], 0
        for name, rows in zip(names, markers, strict=True):
            number = int(name) if name.isdecimal() else number + 1  # a marker also goes by meshio's number for it
            for key in (name, *{str(number)} - {*names}):
                groups[key] = np.union1d(groups.get(key, rows), rows)
    return content


def _netgen(path: Path, raw: bytes) -> Content:
    if re.search(rb"(?m)^(facedescriptors|edgesegmentsgi3)", raw):
        raise not_read("the format of current versions of Netgen is")
    return content_of(load(path))


def _tecplot(path: Path, raw: bytes) -> Content:
    if len(zones := re.findall(rb"(?im)^\s*ZONE\b", raw)) > 1:
        raise not_read("Tecplot with several zones is")
    if not zones:
        raise not_read("this is neither Nastran's bulk data nor a zone of Tecplot, and so it is")
    content = _plain(path, raw)
    nodes = content.blocks[0].nodes
    last_words = np.array(raw.split()[-nodes.size :])
    ends_with_cells = np.char.isdigit(last_words).all() and (last_words.astype(int) == nodes.ravel() + 1).all()
    may_go_on = re.search(rb"(?im)^\s*(TEXT|GEOMETRY|#)", raw[raw.upper().find(b"ZONE") :])
    if not (ends_with_cells or may_go_on):
        raise damaged(f"it declares {len(nodes)} cells, and goes on after them")
    return content


_READERS: dict[str, Callable[[Path, bytes], Content]] = {
    "vtk": vtk.read_legacy,
    "vtu": vtk.read_vtu,
    "xdmf": _xdmf,
    "dolfin": _dolfin,
    "su2": _su2,
    "netgen": _netgen,
    "tecplot": _tecplot,
    "obj": _obj,
    "mdpa": _kratos,
    "ply": _ply,
    "avsucd": _avs,
}
