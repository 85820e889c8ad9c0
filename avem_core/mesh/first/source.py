"""The `mesh` key of a problem: a domain, a file or arrays."""

from collections.abc import Mapping
from typing import Any

from ...inputs.case import MeshKeys, check, spell
from ...support.errors import InputError, within
from ..mesh import Mesh
from .connect import first_mesh, from_arrays
from .domains import grid
from .reader import read_mesh

_ARRAYS = dict.fromkeys(["points", "triangles", "regions", "boundaries"])


def build_mesh(source: Any, max_elements: int) -> Mesh:
    if isinstance(source, Mesh):
        if source.level.any():
            raise InputError("a refined mesh cannot be a first mesh. Give its `points` and `triangles` instead.")
        return source
    file = None
    if isinstance(source, Mapping) and source.keys() & _ARRAYS:
        raw = from_arrays(spell(source, _ARRAYS))
    else:
        keys = check(MeshKeys, source)
        if not (file := keys.file):
            return first_mesh(grid(keys, max_elements), max_elements, trusted=True)
        with within(file):
            raw = read_mesh(file)
    with within(file):
        return first_mesh(raw, max_elements)
