"""Read a mesh file into raw triangles with their named groups."""

import contextlib
import io
import re
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from ....inputs.text import read_bytes
from ....support.arrays import Floats, Ints, areas, length
from ....support.errors import InputError
from ..connect import RawMesh
from .gmsh import Block, read_gmsh

_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
# Where formats keep a cell's group as a number.
_GROUP_NUMBERS = ("gmsh:physical", "medit:ref", "CellEntityIds", "nastran:ref", "su2:tag", "netgen:index", "region")


def read_mesh(path: Path) -> RawMesh:
    raw = read_bytes(path)
    if path.suffix.lower() == ".geo":
        raise InputError("this is a Gmsh script, not a mesh. Run `gmsh -2` on it and name the .msh file.")
    try:
        with warnings.catch_warnings(action="ignore"):
            return _gather(*(read_gmsh(raw) or _read_with_meshio(path, raw)))
    except InputError:
        raise
    except Exception as error:  # a parser fails with whatever it meets
        cause = f" ({str(error)[:120]})" if str(error) else ""
        raise InputError(
            f"the file is cut off, damaged or not a mesh that AVEM can read{cause}. Save it again, as Gmsh 4.1."
        ) from None


def _read_with_meshio(path: Path, raw: bytes) -> tuple[Floats, list[Block]]:
    import meshio

    try:
        with contextlib.redirect_stdout(reason := io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.read(path)
    except SystemExit:  # meshio prints why, and exits
        raise ValueError(" ".join(reason.getvalue().split())) from None
    stated = re.search(rb"\nCELL_TYPES +(\d+)", raw) if raw.startswith(b"# vtk") else None
    if stated and int(stated[1]) != sum(map(len, mesh.cells)):  # meshio would go on with the cells that it found
        raise ValueError("some cells are missing")
    named = {(int(v[1]), int(v[0])): name for name, v in mesh.field_data.items() if np.shape(v) == (2,)}
    numbers: list[Ints] = next((mesh.cell_data[key] for key in _GROUP_NUMBERS if key in mesh.cell_data), [])
    blocks = []
    for k, cells in enumerate(mesh.cells):
        shape = re.sub(r"\d+$", "", cells.type)
        if shape == "polygon":
            shape = {3: "triangle", 4: "quad"}.get(cells.data.shape[1], shape)
        if shape not in _CORNERS:
            kind = "3D cells" if cells.dim == 3 else "cells"
            raise InputError(
                f"it has {kind} of type {cells.type}. Mesh a plane surface with triangles or quadrilaterals."
            )
        sets = {
            name: rows[k] for name, rows in mesh.cell_sets.items() if not name.startswith("gmsh:") and k < len(rows)
        }
        groups = {name: np.asarray(rows, np.int64) for name, rows in sets.items() if rows is not None and len(rows)}
        for number in np.unique(numbers[k]).astype(int).tolist() if numbers else []:
            groups[named.get((cells.dim, number), str(number))] = np.flatnonzero(np.ravel(numbers[k]) == number)
        blocks.append(Block(shape, np.asarray(cells.data, np.int64), groups))
    return np.asarray(mesh.points, float), blocks


def _gather(points: Floats, blocks: list[Block]) -> RawMesh:
    triangles, count, notices = [], 0, {}
    regions: dict[str, list[Ints]] = defaultdict(list)
    lines: dict[str, list[Ints]] = defaultdict(list)
    for shape, nodes, groups in blocks:
        corners = nodes[:, : _CORNERS[shape]]
        if corners.size and not 0 <= corners.min() <= corners.max() < len(points):
            raise ValueError("an element names a node that does not exist")
        if shape == "line":
            for name, rows in groups.items():
                lines[name].append(corners[rows])
        elif shape != "vertex" and len(nodes):
            if nodes.shape[1] > corners.shape[1]:
                notices["order"] = "Elements of second or higher order are read by their corners: sides are straight."
            if shape == "quad":
                notices["quad"] = "Each quadrilateral is split into two triangles."
            for part in _split(points[:, :2], corners) if shape == "quad" else [corners]:
                for name, rows in groups.items():
                    regions[name].append(count + rows)
                triangles.append(part)
                count += len(part)
    if not triangles:
        raise InputError("it has no triangles. In Gmsh, mesh in 2D and put the surfaces in a Physical Surface.")
    if unused := len(points) - np.count_nonzero(np.bincount(np.concatenate([b.nodes.ravel() for b in blocks]))):
        notices["unused"] = (
            f"{unused} node(s) belong to no cell and are dropped. If that is a surprise, check the file."
        )
    joined = [{name: np.concatenate(parts) for name, parts in groups.items()} for groups in (regions, lines)]
    return RawMesh(points, np.concatenate(triangles), joined[0], joined[1], list(notices.values()))


def _split(points: Floats, quads: Ints) -> list[Ints]:
    """Cut along the shorter diagonal, unless it leaves the quadrilateral."""
    p = points[quads]
    inside = [areas(p[:, [k, k + 1, k + 2]]) * areas(p[:, [k, k + 2, k - 1]]) > 0 for k in (0, 1)]
    shorter = length(p[:, 0] - p[:, 2]) <= (1 + 1e-9) * length(p[:, 1] - p[:, 3])
    quads = np.where((inside[0] & (shorter | ~inside[1]))[:, None], quads, np.roll(quads, -1, axis=1))
    return [quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]
