"""Read a mesh file into raw triangles with their named groups."""

import gzip
import re
import warnings
from pathlib import Path

from avem_core.support.errors import InputError

from ...inputs.text import kind_of_binary, read_bytes
from ...support.messages import within
from ..raw import RawMesh
from . import abaqus, abaqus_cards, med, nastran, off, others
from .cells import Content, gather
from .gmsh import read_gmsh
from .refusals import SAVE_AS, cut_off, not_read, unreadable

# Formats that are not read, by their ending, or by how the file starts where another format has that ending too.
_BY_ENDING = {
    ".unv": "I-DEAS universal (UNV)",
    **dict.fromkeys([".mphtxt", ".mphbin", ".mph"], "COMSOL"),
    **dict.fromkeys([".node", ".ele", ".poly"], "Triangle and TetGen"),
    **dict.fromkeys(
        [".pvtu", ".pvd", ".vtm", ".vtp", ".vts", ".vtr", ".vti", ".vtkhdf"], "VTK, other than .vtu and .vtk,"
    ),
    ".cdb": "Ansys archive",
    ".edp": "FreeFEM",
}
_BY_START = {
    (".mesh", rb"\s*MFEM"): "MFEM",
    (".msh", rb"\s*\d+[ \t]+\d+[ \t]+\d+\s"): "FreeFEM",
    (".msh", rb"\s*\$NOD\b"): "Gmsh 1",
    (".inp", rb"(\s*#.*)*\s*\d+([ \t]+\d+){4}\s"): "AVS, under the ending .inp,",
}
_DRAWINGS = {".geo": "a Gmsh script"} | dict.fromkeys(
    [".step", ".stp", ".iges", ".igs", ".brep", ".dxf"], "a CAD drawing"
)
_READERS = {".inp": abaqus.read, ".med": med.read, ".off": off.read}


def read_mesh(path: Path, is_straight: bool = False) -> RawMesh:
    """`is_straight` takes each element by its corners."""
    raw, ending = read_bytes(path), path.suffix.lower()
    if not raw.strip():
        raise InputError("the file is empty. Copy or save it again.")
    if ending in _DRAWINGS:
        raise InputError(f"this is {_DRAWINGS[ending]}, not a mesh. Run `gmsh -2` on it and name the .msh file.")
    if ending != ".gz" and (kind := kind_of_binary(raw)):
        raise InputError(f"this is {kind}, not a mesh. {SAVE_AS}")
    known = (name for (its_ending, start), name in _BY_START.items() if ending == its_ending and re.match(start, raw))
    if name := _BY_ENDING.get(ending) or next(known, None):
        raise not_read(f"the format of {name} is")
    try:
        with warnings.catch_warnings(action="ignore"):
            return gather(_content(path, raw), is_straight)
    except (InputError, MemoryError):
        raise
    except EOFError:
        raise cut_off("its compressed data have no end") from None
    except Exception:  # a parser fails with whatever it meets
        raise unreadable() from None


def _content(path: Path, raw: bytes) -> Content:
    ending = path.suffix.lower()
    if ending == ".gz" and raw.startswith(b"\x1f\x8b"):
        return others.read(path, gzip.decompress(raw))
    if content := read_gmsh(raw):
        return content
    read = nastran.read if _is_nastran(path) else _READERS.get(ending)
    return read(path) if read else others.read(path, raw)


def _is_nastran(path: Path) -> bool:
    ending = path.suffix.lower()
    return ending in (".bdf", ".fem", ".nas") or (ending == ".dat" and nastran.is_nastran(read_bytes(path)))


def mesh_files(path: Path) -> list[Path]:
    """All the files that a mesh is read from."""
    with within(path):
        read_bytes(path, 1)
        found = [path, *others.companions(path)]
        if _is_nastran(path):
            nastran.lines_of(path, found)
        elif path.suffix.lower() == ".inp":
            abaqus_cards.lines_of(path, found)
    return list(dict.fromkeys(found))
