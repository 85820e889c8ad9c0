"""Export a result for ParaView."""

from pathlib import Path

import meshio
import numpy as np

from ..support.arrays import Ints
from ..support.errors import InputError
from ..support.files import atomic
from .storage import Arrays


def cells_by_size(result: Arrays, prefix: str = "") -> dict[int, tuple[Ints, Ints]]:
    """For each number of nodes, the elements that have it and their nodes, counter-clockwise."""
    elements, sizes, nodes = (result[f"{prefix}polygon_{name}"] for name in ("element", "size", "nodes"))
    plain = np.delete(np.arange(len(result[prefix + "level"])), elements)
    cells, start = {3: (plain, result[prefix + "triangles"][plain])}, np.cumsum(sizes) - sizes
    for size in np.unique(sizes).tolist():
        cells[size] = elements[sizes == size], nodes[start[sizes == size, None] + np.arange(size)]
    return cells


def write_vtu(result: Arrays, path: Path) -> None:
    if path.suffix.lower() != ".vtu":
        raise InputError(f"{path}: the name must end in .vtu.")
    cells = cells_by_size(result)
    data = {name: result[name][result["ancestor"]] for name in ("A_xx", "A_xy", "A_yy", "c", "f")}
    data["eta"] = result["element_eta"]
    mesh = meshio.Mesh(
        np.pad(result["points"], [(0, 0), (0, 1)]),
        [("triangle" if size == 3 else "polygon", nodes.astype(np.int64)) for size, (_, nodes) in cells.items()],
        point_data={"u": result["u"]},
        cell_data={name: [values[elements] for elements, _ in cells.values()] for name, values in data.items()},
    )
    with atomic(path) as scratch:
        meshio.vtu.write(scratch, mesh, compression=None)
