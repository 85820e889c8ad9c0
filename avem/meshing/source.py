"""The `mesh` key of a problem: a domain, shapes, a file or arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.support.errors import InputError

from ..inputs.expression import Scope
from ..inputs.graph import Term
from ..inputs.keys import check, spell
from ..inputs.mesh_keys import MeshKeys, Places
from ..support.messages import within
from .domains import as_shapes, grid
from .files.reader import read_mesh
from .naming import name_by_position, read_test
from .raw import first_mesh, from_arrays
from .seams import NO_SEAMS, Seams, find_seams, follows

_ARRAYS = dict.fromkeys(["points", "triangles", "regions", "boundaries", "coincident"])


class MeshSource:
    """`plain` is the mesh as its source gives it. `finished` makes it follow the input, and names its parts."""

    def __init__(self, source: Any, scope: Scope, max_elements: int) -> None:
        """`scope` has the problem's constants."""
        self._scope, self._max_elements = scope, max_elements
        self._keys: MeshKeys | None = None  # only where AVEM makes the mesh
        if isinstance(source, Mesh):
            if source.level.any():
                raise InputError("a refined mesh cannot be a first mesh. Give its `points` and `triangles` instead.")
            self.plain, self._places = source, check(Places, {})
        elif isinstance(source, Mapping) and source.keys() & {"points", "triangles"}:
            arrays, places = spell(source, _ARRAYS), {}
            for kind in ("boundaries", "regions"):
                if isinstance(groups := arrays.get(kind), Mapping):
                    places[kind] = {name: group for name, group in groups.items() if isinstance(group, Mapping)}
                    arrays[kind] = {name: group for name, group in groups.items() if name not in places[kind]}
            self._places = check(Places, places | {"coincident": arrays.get("coincident")}, scope)
            self.plain = first_mesh(from_arrays(arrays), max_elements, coincident=self._places.coincident)
        else:
            self._places = keys = check(MeshKeys, source, scope)
            if keys.file:
                with within(keys.file):
                    raw = read_mesh(keys.file, bool(keys.sides))
                    self.plain = first_mesh(raw, max_elements, coincident=keys.coincident)
            else:
                self._keys, self.plain = keys, self._made(keys, NO_SEAMS)

    @property
    def follows_A(self) -> bool:
        return bool(self._keys and self._keys.follow)

    def finished(self, scope_of_A: Scope | None = None, A: list[Term] | None = None) -> Mesh:
        mesh, keys, tests = self.plain, self._keys, []
        for name, region in (self._places.regions or {}).items():
            with within(f"regions.{name}"):
                tests += [] if region.where is None else [read_test(self._scope, "where", region.where)]
        jumps = A if self.follows_A else None
        if keys and (tests or jumps):
            try:
                seams = find_seams(self._scope.graph, tests, mesh.box)
                seams |= find_seams(scope_of_A.graph, jumps, mesh.box) if scope_of_A and jumps else NO_SEAMS
                mesh = mesh if follows(mesh, seams) else self._made(keys, seams)
            except InputError as error:
                raise _cannot_follow(error, bool(tests), bool(jumps)) from None
        return name_by_position(mesh, self._places, self._scope, self._max_elements, is_ours=bool(keys))

    def _made(self, keys: MeshKeys, seams: Seams) -> Mesh:
        if keys.shapes or keys.angle or seams.along_axes is None:
            from .shapes import mesh_shapes  # its libraries take time to load

            raw = mesh_shapes(as_shapes(keys), seams)
        elif seams.count:  # the ends of segments must stay nodes
            ends = np.reshape([place.segment for place in (keys.boundaries or {}).values() if place.segment], (-1, 2))
            raw = grid(keys, self._max_elements, [*map(np.append, seams.along_axes, ends.T)])
        else:
            raw = grid(keys, self._max_elements)
        return first_mesh(raw, self._max_elements, trusted=True)


def _cannot_follow(error: InputError, has_tests: bool, has_jumps: bool) -> InputError:
    what = ["the regions' tests"] * has_tests + ["the jumps of A"] * has_jumps
    mends = ["write `centroid` in place of `where` for whole elements"] * has_tests
    mends += ["add `follow: false` to solve with jumps inside the elements, which is slow"] * has_jumps
    cause = str(error).removeprefix("shapes: ").partition(". ")[0].rstrip(".")
    return InputError(f"it cannot follow {' and '.join(what)}: {cause}. Simplify them, or {', and '.join(mends)}.")
