"""Export a result for ParaView."""

from pathlib import Path

import numpy as np

from avem_core.support.arrays import Ints

from ..support.files import atomic
from .storage import Arrays, Run


def cells_by_size(result: Arrays, prefix: str = "") -> dict[int, tuple[Ints, Ints]]:
    """For each number of nodes, the elements that have it and their nodes, counter-clockwise."""
    elements, sizes, nodes = (result[f"{prefix}polygon_{name}"] for name in ("element", "size", "nodes"))
    plain = np.delete(np.arange(len(result[prefix + "level"])), elements)
    cells, start = {3: (plain, result[prefix + "triangles"][plain])}, np.cumsum(sizes) - sizes
    for size in np.unique(sizes).tolist():
        cells[size] = elements[sizes == size], nodes[start[sizes == size, None] + np.arange(size)]
    return cells


def write_vtu(result: Run, path: Path) -> None:
    import meshio  # figures use this module too, and should not wait for it

    order = result.case["order"]
    data = {name: result[name][result["ancestor"]] for name in ("A_xx", "A_xy", "A_yy", "c", "f")}
    data["eta"] = result["element_eta"]
    if order == 1:
        points, at_points, by_size = result["points"], {"u": result["u"]}, cells_by_size(result)
        cells = [("triangle" if size == 3 else "polygon", *block) for size, block in by_size.items()]
    else:  # each element has points of its own, since Iu jumps across a side with hanging nodes
        chosen, n = _in_vtk_order(order), len(result["level"])
        shares, bent = result["lattice_shares"][chosen], np.flatnonzero(result._mesh().is_bent)
        points = shares @ result["points"][result["triangles"]]
        if len(bent):
            points[bent] = np.moveaxis(result._mesh().place(bent, shares[:, 1:].T), 0, -1)
        points = points.reshape(-1, 2)
        gradient = result["lattice_gradient"][:, :, chosen].swapaxes(1, 2).reshape(-1, 2)
        at_points = {"u": result["lattice_u"][:, chosen].ravel(), "gradient": np.pad(gradient, [(0, 0), (0, 1)])}
        cells = [("VTK_LAGRANGE_TRIANGLE", np.arange(n), np.arange(len(points)).reshape(n, -1))]
    mesh = meshio.Mesh(
        np.pad(points, [(0, 0), (0, 1)]),
        [(kind, nodes.astype(np.int64)) for kind, _, nodes in cells],
        point_data=at_points,
        cell_data={name: [values[elements] for _, elements, _ in cells] for name, values in data.items()},
    )
    with atomic(path) as scratch:
        meshio.vtu.write(scratch, mesh, compression=None)


def _in_vtk_order(order: int) -> list[int]:
    """The lattice's points ring by ring from the outside: a ring's corners, and then its sides."""
    pairs = []
    for ring, size in enumerate(range(order, -1, -3)):
        steps = range(1, size)
        outline = [(0, 0), (size, 0), (0, size)] if size else [(0, 0)]
        outline += [(s, 0) for s in steps] + [(size - s, s) for s in steps] + [(0, size - s) for s in steps]
        pairs += [(i + ring, j + ring) for i, j in outline]
    return [i + j * (2 * order + 3 - j) // 2 for i, j in pairs]
