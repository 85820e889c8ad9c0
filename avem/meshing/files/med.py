"""Read MED files. meshio fails on a family that is in no group, and on a name that is not ASCII."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.support.arrays import Ints

from ...inputs.text import decode_loosely
from .cells import Block, Content
from .refusals import check_count, cut_off, not_plane, not_read, tied

_SHAPES = {"PO1": "vertex", "SE2": "line", "SE3": "line", "SE4": "line"}
_SHAPES |= dict.fromkeys(["TR3", "TR6", "TR7"], "triangle") | dict.fromkeys(["QU4", "QU8", "QU9"], "quad")


def read(path: Path) -> Content:
    import h5py

    try:
        file = h5py.File(path, "r")
    except OSError as error:
        if "truncated file" in str(error):
            raise cut_off("it is shorter than its header says") from None
        raise
    with file:
        if len(file["ENS_MAA"]) != 1:
            raise not_read("MED with several meshes is")
        ((name, top),) = file["ENS_MAA"].items()
        steps = [top] if "NOE" in top else [step for step in top.values() if "NOE" in step]
        if top.attrs.get("REP", 0) or top.attrs.get("TYP", 0) or len(steps) != 1:
            raise not_read("MED that is structured, that changes in time, or whose coordinates are not Cartesian is")
        mesh, blocks = steps[0], []
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{name}", {})
        for kind, cells in mesh["MAI"].items():
            if kind not in _SHAPES:
                raise not_plane(kind, not kind.startswith("PO") or kind == "POE")
            nodes = _columns(cells["NOD"], int(kind[2]), "elements").astype(np.int64) - 1
            blocks.append(Block(_SHAPES[kind], nodes, _groups(families.get("ELEME", {}), cells)))
        points = _columns(mesh["NOE/COO"], int(top.attrs["ESP"]), "nodes").astype(float)
        if len(file.get("EQS", ())) or len(top.get("EQS", ())):
            raise tied("MED's equivalences")
        return Content(points, blocks, _groups(families.get("NOEUD", {}), mesh["NOE"]))


def _columns(array: Any, width: int, what: str) -> Any:
    check_count(what, int(array.attrs["NBR"]), array.size // width)
    return array[()].reshape(width, -1).T


def _groups(families: Any, items: Any) -> dict[str, Ints]:
    """A cell or node has a family's number, and a family lists the groups that it is in."""
    members: dict[str, list[int]] = defaultdict(list)
    for family in families.values():
        for letters in family["GRO/NOM"][()].astype(np.uint8).reshape(-1, 80) if "GRO" in family else []:
            members[decode_loosely(letters.tobytes().partition(b"\0")[0].strip())].append(family.attrs["NUM"])
    numbers = items["FAM"][()] if "FAM" in items else []
    return {name: rows for name, own in members.items() if len(rows := np.flatnonzero(np.isin(numbers, own)))}
