"""Read a mesh file into raw triangles with their named groups."""

import gzip
import re
import warnings
from pathlib import Path

from avem_core.support.errors import InputError

from ...inputs.text import read_bytes
from ...support.messages import within
from ..raw import RawMesh
from . import abaqus, others
from .cells import SAVE_AS, gather
from .gmsh import read_gmsh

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
_INCLUDING = {".inp": abaqus.text_of} | dict.fromkeys([".bdf", ".fem", ".nas"], others.nastran_text)


def read_mesh(path: Path) -> RawMesh:
    raw, ending = read_bytes(path), path.suffix.lower()
    if not raw.strip():
        raise InputError("the file is empty, or cut off at its start. Copy or save it again.")
    if ending in _DRAWINGS:
        raise InputError(f"this is {_DRAWINGS[ending]}, not a mesh. Run `gmsh -2` on it and name the .msh file.")
    known = (name for (its_ending, start), name in _BY_START.items() if ending == its_ending and re.match(start, raw))
    if name := _BY_ENDING.get(ending) or next(known, None):
        raise InputError(f"the format of {name} is not read. {SAVE_AS}")
    try:
        with warnings.catch_warnings(action="ignore"):
            if ending == ".gz" and raw.startswith(b"\x1f\x8b"):
                return gather(others.read(path, gzip.decompress(raw)))
            return gather(read_gmsh(raw) or (abaqus.read(path) if ending == ".inp" else others.read(path, raw)))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a parser fails with whatever it meets
        cause = f" ({str(error)[:120]})" if str(error) else ""
        raise InputError(f"the file is cut off or damaged{cause}. Copy or save it again.") from None


def mesh_files(path: Path) -> list[Path]:
    """All the files that a mesh is read from."""
    with within(path):
        read_bytes(path, 1)
        found = [path, *others.companions(path)]
        if text_of := _INCLUDING.get(path.suffix.lower()):
            text_of(path, found)
    return list(dict.fromkeys(found))
