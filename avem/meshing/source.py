"""The `mesh` key of a problem: a domain, shapes, a file or arrays."""

from collections.abc import Mapping
from typing import Any

from avem_core.mesh.mesh import Mesh
from avem_core.support.errors import InputError

from ..inputs.expression import Scope
from ..inputs.keys import check, spell
from ..inputs.mesh_keys import MeshKeys, Places
from ..support.messages import within
from .domains import grid, sector
from .files.reader import read_mesh
from .naming import name_by_position
from .notices import notice_coarse_curves
from .raw import first_mesh, from_arrays

_ARRAYS = dict.fromkeys(["points", "triangles", "regions", "boundaries"])


def build_mesh(source: Any, scope: Scope, max_elements: int) -> Mesh:
    """`scope` has the problem's constants."""
    if isinstance(source, Mesh):
        if source.level.any():
            raise InputError("a refined mesh cannot be a first mesh. Give its `points` and `triangles` instead.")
        return source
    if isinstance(source, Mapping) and source.keys() & {"points", "triangles"}:
        arrays, places = spell(source, _ARRAYS), {}
        for kind in Places.model_fields:
            if isinstance(groups := arrays.get(kind), Mapping):
                places[kind] = {name: group for name, group in groups.items() if isinstance(group, Mapping)}
                arrays[kind] = {name: group for name, group in groups.items() if name not in places[kind]}
        return name_by_position(first_mesh(from_arrays(arrays), max_elements), check(Places, places, scope), scope)
    keys = check(MeshKeys, source, scope)
    if keys.file:
        with within(keys.file):
            mesh = first_mesh(read_mesh(keys.file), max_elements)
        mesh.origin.notices.extend(notice_coarse_curves(mesh))
    elif keys.shapes or keys.angle:
        from .shapes import mesh_shapes  # its libraries take time to load

        mesh = first_mesh(
            mesh_shapes(sector(keys.angle, keys.cell[0]) if keys.angle else keys), max_elements, trusted=True
        )
    else:
        mesh = first_mesh(grid(keys, max_elements), max_elements, trusted=True)
    return name_by_position(mesh, keys, scope)
