"""Call meshio so that it cannot hang, exit or skip cells, and take the cells and their groups from what it gives."""

import contextlib
import io
import re
import tempfile
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.support.arrays import Ints
from avem_core.support.errors import InputError

from ...support.messages import shown
from .cells import CORNERS, Block, Content
from .refusals import SAVE_AS, cut_off, incomplete, not_plane, not_read, tied, unreadable

MOST_GROUPS = 1000  # values of a cell array; one with more numbers the cells
# Where formats keep a cell's group as a number.
_GROUP_NUMBERS = ("gmsh:physical", "medit:ref", "CellEntityIds", "nastran:ref", "su2:tag", "netgen:index", "region")
_SHAPES = {"VTK_LAGRANGE_CURVE": "line", "VTK_LAGRANGE_TRIANGLE": "triangle", "VTK_LAGRANGE_QUADRILATERAL": "quad"}


def format_of(path: Path) -> str:
    import meshio

    endings = [ending for ending in meshio.extension_to_filetypes if path.name.lower().endswith(ending)]
    if not endings or endings == [".svg"]:
        raise InputError(f"by its ending, it is not a mesh in a format that is read. {SAVE_AS}")
    return str(meshio.extension_to_filetypes[endings[0]][0]).removesuffix("-xml")


class _Finite(io.FileIO):
    """Some of meshio's readers would wait for ever at the end of a file that is cut off."""

    misses = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self.misses += not count
        if self.misses > 100:
            raise incomplete("it holds less than it declares")
        return count


def load(path: Path, changed: bytes | None = None) -> Any:
    """What meshio makes of the file, or of a changed copy."""
    import meshio

    kind = format_of(path)
    with tempfile.TemporaryDirectory() as folder, io.BufferedReader(_Finite(path)) as file:
        if changed is not None:
            (path := Path(folder, path.name)).write_bytes(changed)
        source = file if kind in ("mdpa", "ply") else io.TextIOWrapper(file) if kind == "tecplot" else str(path)
        try:
            with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
                mesh = getattr(meshio, kind).read(source)
        except ImportError as error:
            raise InputError(
                f"this format is not read without the package {error.name}. Install that, or save it as Gmsh 4.1."
            ) from None
        except (InputError, MemoryError):
            raise
        except Exception as error:  # meshio fails with whatever it meets
            raise unreadable(_last_line(error)) from error
    warnings = " ".join(said.getvalue().split())
    if skipped := re.search(r"cannot handle \((type \d+)|(Gmf(?:Tri|Quad|Poly)\w+)", warnings):
        raise not_read(f"its cells of {skipped[1] or skipped[2]} are")
    if skipped := re.search(r"GmfPeriodic\w+", warnings):
        raise tied(f"Medit's {skipped[0]}")
    return mesh


def _last_line(error: Exception) -> str:
    """Most of meshio's readers keep it in a variable of that name."""
    lines = [frame.f_locals.get("line") for frame, _ in traceback.walk_tb(error.__traceback__)]
    texts = [line.strip() for line in lines if isinstance(line, str) and line.strip().isprintable()]
    return texts[-1] if texts else ""


def content_of(mesh: Any, arrays: bool = False) -> Content:
    """With `arrays`, any array of whole numbers on the cells names groups."""
    named = {(int(v[1]), int(v[0])): name for name, v in mesh.field_data.items() if np.shape(v) == (2,)}
    keys = [key for key in _GROUP_NUMBERS if key in mesh.cell_data][:1]
    counts = {key: _count_groups(key, parts) for key, parts in mesh.cell_data.items() if arrays and key not in keys}
    keys += [key for key, count in counts.items() if 0 < count <= MOST_GROUPS]
    many = [key for key, count in counts.items() if count > MOST_GROUPS]
    blocks = []
    for k, cells in enumerate(mesh.cells):
        shape = _SHAPES.get(cells.type) or re.sub(r"\d+$", "", cells.type)
        if shape not in (*CORNERS, "polygon"):
            raise not_plane(cells.type, cells.dim == 3)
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
    hints = [f"The array {shown(key)} has more than {MOST_GROUPS:,} values, and so gives no names." for key in many]
    return Content(np.asarray(mesh.points, float), blocks, hint=" ".join(hints))


def _count_groups(key: str, parts: list[Ints]) -> int:
    is_whole = all(part.dtype.kind in "iu" and part.size == len(part) for part in parts)
    if not is_whole or key.startswith(("vtk", "gmsh:")):
        return 0
    return len(np.unique(np.concatenate([part.ravel() for part in parts])))


def parsed(text: bytes) -> Any:
    """The root of an XML file."""
    from xml.etree import ElementTree
    from xml.parsers.expat import errors

    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        root = re.search(rb"<(\w+)", text)
        is_open = not root or b"</%s>" % root[1] not in text
        if is_open and errors.messages[error.code] in (errors.XML_ERROR_NO_ELEMENTS, errors.XML_ERROR_UNCLOSED_TOKEN):
            raise cut_off("its XML has no end") from None
        raise unreadable([*text.splitlines(), b""][error.position[0] - 1].decode(errors="replace").strip()) from None
