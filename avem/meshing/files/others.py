"""Read the formats that meshio knows. It drops or misreads some things without a word, so each file is checked."""

import contextlib
import io
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.support.arrays import Ints
from avem_core.support.errors import InputError

from ...inputs.text import decode_loosely, read_bytes
from .cells import CORNERS, PERIODIC, SAVE_AS, Block, Content
from .includes import included

MOST_GROUPS = 1000  # values of a cell array; one with more numbers the cells
# Where formats keep a cell's group as a number.
_GROUP_NUMBERS = ("gmsh:physical", "medit:ref", "CellEntityIds", "nastran:ref", "su2:tag", "netgen:index", "region")
_SHAPES = {"VTK_LAGRANGE_CURVE": "line", "VTK_LAGRANGE_TRIANGLE": "triangle", "VTK_LAGRANGE_QUADRILATERAL": "quad"}
_NASTRAN_CELLS = "CELAS1 CBEAM CBUSH CBUSH1D CROD CGAP CBAR CTRIAR CTRIA3 CTRIA6 CQUADR CSHEAR CQUAD4 CQUAD8 CQUAD9"


def read(path: Path, raw: bytes) -> Content:
    return _READERS.get(_format(path), _plain)(path, raw)


def _format(path: Path) -> str:
    import meshio

    endings = [ending for ending in meshio.extension_to_filetypes if path.name.lower().endswith(ending)]
    if not endings:
        raise InputError(f"by its ending, it is not a mesh in a format that is read. {SAVE_AS}")
    return str(meshio.extension_to_filetypes[endings[0]][0])


def companions(path: Path) -> list[Path]:
    """The files in which XDMF keeps its numbers, where meshio looks for them."""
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


def _refuse(what: str) -> InputError:
    return InputError(f"{what} not read. {SAVE_AS}")


class _Finite(io.FileIO):
    """Some of meshio's readers would wait for ever at the end of a file that is cut off."""

    misses = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self.misses += not count
        if self.misses > 100:
            raise EOFError
        return count


def _load(path: Path, changed: bytes | None = None) -> Any:
    """What meshio makes of the file, or of a changed copy."""
    import meshio

    kind = _format(path)
    with tempfile.TemporaryDirectory() as folder, io.BufferedReader(_Finite(path)) as file:
        if changed is not None:
            (path := Path(folder, path.name)).write_bytes(changed)
        try:
            with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(warned := io.StringIO()):
                if kind in ("mdpa", "ply", "off", "tecplot"):
                    mesh = meshio.read(file if kind in ("mdpa", "ply") else io.TextIOWrapper(file), kind)
                else:
                    mesh = meshio.read(path)
        except ImportError as error:
            raise InputError(
                f"this format is not read without the package {error.name}. Install that, or save it as Gmsh 4.1."
            ) from None
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:  # meshio prints why and exits, or fails with whatever it meets
            cause = (
                " ".join((said.getvalue() if isinstance(error, SystemExit) else repr(error)).split())[:120]
                or "no cause given"
            )
            raise InputError(
                f"it uses a part of its format that is not read, or it is cut off ({cause}). {SAVE_AS}"
            ) from None
    if skipped := re.search(
        r"cannot handle \((type \d+)|keyword (Gmf(?:Tri|Quad|Poly)\w+)", " ".join(warned.getvalue().split())
    ):
        raise _refuse(f"its cells of {skipped[1] or skipped[2]} are")
    return mesh


def _content(mesh: Any, arrays: bool = False) -> Content:
    """With `arrays`, any array of whole numbers on the cells names groups."""
    named = {(int(v[1]), int(v[0])): name for name, v in mesh.field_data.items() if np.shape(v) == (2,)}
    keys = [key for key in _GROUP_NUMBERS if key in mesh.cell_data][:1]
    keys += [key for key, parts in mesh.cell_data.items() if arrays and key not in keys and _names_groups(key, parts)]
    blocks = []
    for k, cells in enumerate(mesh.cells):
        shape = _SHAPES.get(cells.type) or re.sub(r"\d+$", "", cells.type)
        if shape not in (*CORNERS, "polygon"):
            kind = "3D cells" if cells.dim == 3 else "cells"
            raise InputError(
                f"its {kind} of type {cells.type} are not read. Mesh a plane surface with triangles or quadrilaterals."
            )
        sets = {
            name: rows[k] for name, rows in mesh.cell_sets.items() if not name.startswith("gmsh:") and k < len(rows)
        }
        groups = {name: np.asarray(rows, np.int64) for name, rows in sets.items() if rows is not None and len(rows)}
        for key in keys:
            numbers = np.reshape(mesh.cell_data[key][k], len(cells))
            for number in np.unique(numbers).astype(int).tolist():
                is_main = len(keys) == 1 or (key == keys[0] and key in _GROUP_NUMBERS)
                name = named.get((cells.dim, number), str(number)) if is_main else f"{key}={number}"
                groups[name] = np.flatnonzero(numbers == number)
        blocks.append(Block(shape, np.asarray(cells.data, np.int64), groups))
    return Content(np.asarray(mesh.points, float), blocks)


def _names_groups(key: str, parts: list[Ints]) -> bool:
    is_whole = all(part.dtype.kind in "iu" and part.size == len(part) for part in parts)
    if not is_whole or key.startswith(("vtk", "gmsh:")):
        return False
    return len(np.unique(np.concatenate([part.ravel() for part in parts]))) <= MOST_GROUPS


def _plain(path: Path, raw: bytes) -> Content:
    if (b"$STRUCTURE" in raw and b"$END STRUCTURE" not in raw) or (b"facet normal" in raw and b"endsolid" not in raw):
        raise ValueError("its end is missing")  # PERMAS and STL
    content = _content(_load(path))
    content.hint = "Of this format, not all names are read. Name the parts by position, or save the mesh as Gmsh 4.1."
    return content


def _vtk(path: Path, raw: bytes) -> Content:
    if re.search(rb"(?im)^DATASET +POLYDATA", raw[:1024]):
        raise InputError("VTK's POLYDATA is not read. Save it as an unstructured grid (in ParaView, Append Datasets).")
    mesh, stated = _load(path), re.search(rb"\nCELL_TYPES +(\d+)", raw)
    if stated and int(stated[1]) != sum(map(len, mesh.cells)):  # meshio would go on with the cells that it found
        raise ValueError("some cells are missing")
    return _content(mesh, arrays=True)


def _vtu(path: Path, raw: bytes) -> Content:
    """meshio keeps only the last piece's cells. So it gets one piece at a time, and the pieces are joined here."""
    import meshio

    if b"\0" in raw[:4]:
        raw = re.sub(r"<\?xml.*?\?>", "", decode_loosely(raw), count=1).lstrip().encode()
    pieces = list(re.finditer(rb"(?s)<Piece\b(?:[^>]*/>|.*?</Piece>)", raw.partition(b"<AppendedData")[0]))
    if len(pieces) < 2:
        return _content(_load(path), arrays=True)
    if re.search(rb"<AppendedData[^>]*raw", raw):
        raise InputError("several pieces with raw appended data are not read. Save the file in one piece, or as ASCII.")
    filled = [piece[0] for piece in pieces if not re.match(rb"""[^>]*NumberOfCells\s*=\s*["']\s*0\s*["']""", piece[0])]
    meshes = [_load(path, raw[: pieces[0].start()] + piece + raw[pieces[-1].end() :]) for piece in filled]
    points, sizes = np.concatenate([mesh.points for mesh in meshes]), [len(mesh.points) for mesh in meshes]
    _, first, place = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    piece, twin = np.repeat(np.arange(len(sizes)), sizes), first[place.ravel()]
    kept, node = np.unique(np.where(piece[twin] < piece, twin, np.arange(len(points))), return_inverse=True)
    starts = np.cumsum(sizes) - sizes
    cells = [
        (c.type, node[c.data + int(start)]) for mesh, start in zip(meshes, starts, strict=True) for c in mesh.cells
    ]
    shared = [key for key in meshes[0].cell_data if all(key in mesh.cell_data for mesh in meshes)]
    data = {key: [part for mesh in meshes for part in mesh.cell_data[key]] for key in shared}
    return _content(meshio.Mesh(points[kept], cells, cell_data=data, field_data=meshes[0].field_data), arrays=True)


def _xdmf(path: Path, raw: bytes) -> Content:
    if raw.count(b"<Grid") > 1 or raw.count(b"<Topology") > 1:
        raise _refuse("XDMF with several grids or time steps is")
    if found := re.search(rb"""<Set\b|<xi:include|BaseOffset(?!=["']0["'])|\bOrder=|HyperSlab""", raw):
        raise _refuse(f"XDMF with {found[0].decode().strip('<=')} is")
    companions(path)
    return _content(_load(path), arrays=True)


def _med(path: Path, raw: bytes) -> Content:
    """A cell or node has a family's number, and a family lists the groups that it is in."""
    import h5py

    with h5py.File(path, "r") as file:
        meshes = list(file["ENS_MAA"].values())
        if len(meshes) != 1 or meshes[0].attrs.get("REP", 0):
            raise _refuse("MED with several meshes, or with coordinates that are not Cartesian, is")
        is_tied = "EQS" in file or "EQS" in meshes[0]
    mesh = _load(path)

    def groups(families: dict[int, list[str]], numbers: Ints) -> dict[str, Ints]:
        members: dict[str, list[int]] = {}
        for number, names in families.items():
            for name in names:
                members.setdefault(name.strip("\0 "), []).append(number)
        return {name: rows for name, own in members.items() if len(rows := np.flatnonzero(np.isin(numbers, own)))}

    content, tags = _content(mesh), mesh.cell_data.get("cell_tags", [])
    for block, numbers in zip(content.blocks, tags, strict=bool(tags)):
        block.groups.update(groups(mesh.cell_tags, numbers))
    content.node_sets = groups(mesh.point_tags, mesh.point_data.get("point_tags", []))
    content.notices += [PERIODIC] * is_tied
    return content


def _su2(path: Path, raw: bytes) -> Content:
    """meshio miscounts lines that end in CRLF, and numbers the markers that have names."""
    text = re.sub(r"(?m)^\s*\n|[ \t]*%.*", "", decode_loosely(raw))
    if len(re.findall(r"(?m)^\s*NELEM\s*=", text)) > 1:
        raise _refuse("SU2 with several zones is")
    names = [name.strip() for name in re.findall(r"MARKER_TAG\s*=(.*)", text)]
    numbers = iter(range(1, len(names) + 1))
    text = re.sub(r"MARKER_TAG\s*=.*", lambda _: f"MARKER_TAG= {next(numbers)}", text)
    mesh = _load(path, re.sub(r"(?m)^\s*\n|[ \t]+(?==)", "", text).encode("ascii", "replace"))
    if sum(map(int, re.findall(r"(?:NELEM|MARKER_ELEMS)\s*=\s*(\d+)", text))) != sum(map(len, mesh.cells)):
        raise ValueError("some cells are missing")
    if sum(map(int, re.findall(r"NMARK\s*=\s*(\d+)", text))) != len(names):
        raise ValueError("some markers are missing")
    content = _content(mesh)
    for groups in (block.groups for block in content.blocks if block.shape == "line"):
        markers, number = [groups.pop(str(k + 1), np.empty(0, int)) for k in range(len(names))], 0
        for name, rows in zip(names, markers, strict=True):
            number = int(name) if name.isdecimal() else number + 1  # a marker also goes by meshio's number for it
            for key in (name, str(number)):
                groups[key] = np.union1d(groups.get(key, rows), rows)
    content.notices += [PERIODIC] * bool(re.search(r"NPERIODIC\s*=\s*(?![01]\s)\d", text))
    return content


def nastran_text(path: Path, files: list[Path], outer: tuple[Path, ...] = ()) -> str:
    """The bulk data, with each included file in its place. Gmsh writes no BEGIN BULK."""
    files.append(path)
    bulk = re.split(r"(?im)^ *BEGIN +BULK.*\n", decode_loosely(read_bytes(path)), maxsplit=1)[-1]
    return re.sub(r"(?im)^ *INCLUDE\b(.*)", lambda line: included(line[1], nastran_text, files, (*outer, path)), bulk)


def _nastran(path: Path, raw: bytes) -> Content:
    bulk = nastran_text(path, [])
    if not re.search(r"(?m)^ENDDATA", bulk):  # meshio would wait for it for ever
        raise InputError("it has no line ENDDATA, so it may be cut off. If it is whole, add that line.")
    cards = set(re.findall(r"(?m)^(?:[A-Za-z]\w*\*?|=)", re.split(r"(?m)^ENDDATA", bulk)[0]))
    for card in sorted(cards - {"GRID", "GRID*", *_NASTRAN_CELLS.split()}):
        if re.match(r"(?i)=|BEGIN|GRID|C(TRI|QUAD|TRAX|PLST|TETRA|HEXA|PENTA|PYRA)", card):
            raise _refuse(f"Nastran's {card} is")
    mesh = _load(path, f"BEGIN BULK\n{bulk}".encode("ascii", "replace"))
    for_all = re.search(r"(?im)^GRDSET(?: *,[^,]*, *| {10,17}|\* {17,32})[1-9]", bulk)
    if for_all or np.any(mesh.point_data.get("nastran:ref", 0)):
        raise _refuse("Nastran's nodes in a coordinate system of their own (CP, CORD) are")
    content = _content(mesh)
    content.notices += [PERIODIC] * bool(cards & {"MPC", "MPC*"})
    return content


def _netgen(path: Path, raw: bytes) -> Content:
    if re.search(rb"(?m)^(facedescriptors|edgesegmentsgi3)", raw):
        raise _refuse("the format of current versions of Netgen is")
    content = _content(_load(path))
    content.notices += [PERIODIC] * bool(re.search(rb"(?m)^identifications\s+[1-9]", raw))
    return content


def _tecplot(path: Path, raw: bytes) -> Content:
    if len(re.findall(rb"(?im)^\s*ZONE\b", raw)) > 1:
        raise _refuse("Tecplot with several zones is")
    return _plain(path, raw)


_READERS: dict[str, Callable[[Path, bytes], Content]] = {
    "vtk": _vtk,
    "vtu": _vtu,
    "xdmf": _xdmf,
    "med": _med,
    "su2": _su2,
    "nastran": _nastran,
    "netgen": _netgen,
    "tecplot": _tecplot,
}
