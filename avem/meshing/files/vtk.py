"""Read VTK's .vtk and .vtu files. Each is first put into the one form of it that meshio reads right."""

import base64
import re
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.support.errors import InputError

from ...inputs.text import decode_loosely
from .cells import Content
from .refusals import check_count, cut_off, incomplete
from .through_meshio import content_of, load, parsed

# In version 5.1, meshio knows whole numbers only by their sizes, and takes an int for 64 bits. It never knows ids.
_BITS = {b"char": 8, b"short": 16, b"int": 32, b"long": 64, b"vtkidtype": 32}
_ARRAY = rb"(?im)(SCALARS \S+ |^\S+ \d+ \d+ )(un)?(?:signed_)?(char|short|int|long|vtkIdType)\b"


def read_legacy(path: Path, raw: bytes) -> Content:
    if re.search(rb"(?im)^DATASET +POLYDATA", raw[:1024]):
        raise InputError("VTK's POLYDATA is not read. Save it as an unstructured grid (in ParaView, Append Datasets).")
    types = re.search(rb"(?is)CELL_TYPES +(\d+)[ \r]*\n(.*)", raw)
    if not re.search(rb"(?im)^DATASET +(STRUCTURED|RECTILINEAR)", raw[:1024]) and b"# vtk".startswith(raw[:5]):
        is_binary = re.search(rb"(?im)^BINARY", raw[:1024])
        if not types or (len(types[2]) // 4 if is_binary else len(types[2].split())) < int(types[1]):
            raise incomplete("it lacks the CELL_TYPES of some or all of its cells")
    if re.match(rb"# vtk DataFile Version 5", raw):
        raw = re.sub(_ARRAY, lambda a: b"%svtktype%sint%d" % (a[1], b"u" * bool(a[2]), _BITS[a[3].lower()]), raw)
    else:
        raw = re.sub(_ARRAY, lambda a: a[1] + b"int" if a[3].lower() == b"vtkidtype" else a[0], raw)
    mesh = load(path, raw + b"\n")  # Gmsh writes no last line end
    if types:
        check_count("cells", int(types[1]), sum(map(len, mesh.cells)))
    return content_of(mesh, arrays=True)


def read_vtu(path: Path, raw: bytes) -> Content:
    """meshio keeps only the last piece's cells. So it gets one piece at a time, and the pieces are joined here."""
    from xml.etree.ElementTree import tostring

    root = _with_arrays_inline(raw)
    if (grid := root.find("UnstructuredGrid")) is None:
        raise InputError("it holds no unstructured grid. Save it as one (in ParaView, Append Datasets).")
    pieces, meshes = grid.findall("Piece"), []
    others = [child for child in grid if child.tag != "Piece"]
    for piece in (piece for piece in pieces if int(piece.get("NumberOfCells"))):
        grid[:] = [*others, piece]
        meshes.append(mesh := load(path, tostring(root)))
        check_count("cells", int(piece.get("NumberOfCells")), sum(map(len, mesh.cells)))
    return content_of(_joined(meshes), arrays=True) if meshes else Content(np.empty((0, 2)), [])


def _with_arrays_inline(raw: bytes) -> Any:
    """meshio relies on a decoder of base64 that stops at the first padding, and newer Pythons go on."""
    if b"\0" in raw[:4]:
        raw = re.sub(r"<\?xml.*?\?>", "", decode_loosely(raw), count=1).lstrip().encode()
    appended, is_raw = b"", False
    if found := re.search(rb"(?s)<AppendedData([^>]*)>\s*_(.*)</AppendedData>", raw):
        raw, appended, is_raw = raw[: found.start()] + raw[found.end() :], found[2], b"raw" in found[1]
    elif b"<AppendedData" in raw:
        raise cut_off("its appended data have no end")
    root = parsed(raw)
    if "LZ4" in root.get("compressor", ""):
        raise InputError("VTK's compression LZ4 is not read. Save the file with ZLib, or without compression.")
    word = np.dtype(root.get("header_type", "UInt32").lower())
    word = word.newbyteorder(">" if root.get("byte_order") == "BigEndian" else "<")
    arrays = [array for array in root.iter("DataArray") if array.get("format") in ("appended", "binary")]
    starts = sorted({int(array.get("offset")) for array in arrays if array.get("format") == "appended"})
    ends = dict(zip(starts, [*starts[1:], None], strict=False))
    for array in arrays:
        if array.get("format") == "appended":
            data = appended[(start := int(array.get("offset"))) : ends[start]]
            data = data if is_raw else _decoded(data)
        else:
            data = _decoded(array.text.encode())
        # The header of a compressed array has three numbers and each block's size, and is encoded by itself.
        header = word.itemsize * (3 + int(np.frombuffer(data, word, 1)[0])) if root.get("compressor") else 0
        array.text = (base64.b64encode(data[:header]) + base64.b64encode(data[header:])).decode()
        array.set("format", "binary")
    return root


def _decoded(text: bytes) -> bytes:
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))


def _joined(meshes: list[Any]) -> Any:
    """Where their nodes coincide."""
    import meshio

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
    return meshio.Mesh(points[kept], cells, cell_data=data, field_data=meshes[0].field_data)
