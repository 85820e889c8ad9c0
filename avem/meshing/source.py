"""The `mesh` key of a problem: a domain, shapes, a file or arrays."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ..inputs.expression import Scope
from ..inputs.graph import Term
from ..inputs.keys import check, spell
from ..inputs.mesh_keys import MeshKeys, Places
from ..support.messages import within
from .domains import as_shapes, grid
from .files.reader import read_mesh
from .inner_lines import check_not_across
from .naming import blur_for, name_by_position, read_test
from .periodic import Pair, both_sides_of, matched, missing_nodes, motion_between, periodic_partners
from .raw import first_mesh, from_arrays
from .seams import NO_SEAMS, Seams, find_seams, follows

MOST_REDRAWN = 2  # times, with the nodes of each periodic side on its partner too
_ARRAYS = dict.fromkeys(["points", "triangles", "regions", "boundaries", "coincident"])


class MeshSource:
    """`plain` is the mesh as its source gives it. `finished` makes it follow the input, and names its parts."""

    def __init__(self, source: Any, scope: Scope, max_elements: int, periodic: Sequence[Pair] = ()) -> None:
        """`scope` has the problem's constants, and `periodic` the names of the sides that it ties."""
        self._scope, self._max_elements, self._periodic, self._is_cell = scope, max_elements, list(periodic), False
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
                self._keys = keys = self._wrapped(keys) if periodic and keys.shapes else keys
                self.plain = self._made(keys, NO_SEAMS)
        self.blur = blur_for(self.plain, is_ours=bool(self._keys))

    @property
    def follows_A(self) -> bool:
        return bool(self._keys and self._keys.follow)

    def finished(self, scope_of_A: Scope | None = None, A: list[Term] | None = None) -> Mesh:
        mesh, keys, tests, seams = self.plain, self._keys, [], NO_SEAMS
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
        mesh = self._named(mesh, self._places)
        pairs = [*self._periodic, *(pair for pair in mesh.origin.joined if pair[0] != pair[1])]
        for _ in range(MOST_REDRAWN if pairs and keys and _is_drawn(keys, seams) else 0):
            if keys and len(missing_nodes(mesh, pairs, self.blur)[0]):  # fans of thin elements are the last resort
                mesh = self._named(self._made(keys, seams, both_sides_of(mesh, pairs, self.blur)), self._places)
        mesh = matched(mesh, pairs, self.blur, self._max_elements)
        for name, place in (self._places.boundaries or {}).items():
            for pair in pairs if place.between else []:
                with within(f"boundaries.{name}"):
                    check_not_across(mesh, place.between or ("", ""), *periodic_partners(mesh, pair, self.blur))
        return mesh

    def _named(self, mesh: Mesh, places: Places) -> Mesh:
        return name_by_position(mesh, places, self._scope, self._max_elements, bool(self._keys), self._is_cell)

    def _wrapped(self, keys: MeshKeys) -> MeshKeys:
        """If the periodic sides are those of the first shape, others that cross them go on at the far side."""
        from .wrapping import sticks_out, wrapped

        if not sticks_out(shapes := keys.shapes or []):
            return keys
        places = {name: place for name, place in (keys.boundaries or {}).items() if name in chain(*self._periodic)}
        alone = keys.model_copy(update={"shapes": shapes[:1], "boundaries": places, "regions": None})
        try:
            self._keys, cell = alone, self._made(alone, NO_SEAMS)
            cell, blur = self._named(cell, alone), blur_for(cell, is_ours=True)
            motions = {frozenset(pair): motion_between(cell, pair, blur) for pair in self._periodic}.values()
        except InputError:  # then it is no cell by itself
            return keys
        shifts = np.array([(motion.shift.real, motion.shift.imag) for motion in motions])
        if any(motion.turn != 1 for motion in motions) or len(shifts) > 3:
            return keys
        found = wrapped(shapes, both_sides_of(cell, self._periodic, blur), shifts)
        self._is_cell = bool(found)
        return keys.model_copy(update={"shapes": found or shapes})

    def _made(self, keys: MeshKeys, seams: Seams, *marks: Floats) -> Mesh:
        if _is_drawn(keys, seams):
            from .shapes import mesh_shapes  # its libraries take time to load

            raw = mesh_shapes(as_shapes(keys), seams, self._is_cell, *marks)
        elif seams.count:  # the ends of segments must stay nodes
            ends = np.reshape([place.segment for place in (keys.boundaries or {}).values() if place.segment], (-1, 2))
            raw = grid(keys, self._max_elements, [*map(np.append, seams.along_axes or (), ends.T)])
        else:
            raw = grid(keys, self._max_elements)
        return first_mesh(raw, self._max_elements, trusted=True)


def _is_drawn(keys: MeshKeys, seams: Seams) -> bool:
    return bool(keys.shapes or keys.angle or seams.along_axes is None)


def _cannot_follow(error: InputError, has_tests: bool, has_jumps: bool) -> InputError:
    what = ["the regions' tests"] * has_tests + ["the jumps of A"] * has_jumps
    mends = ["write `centroid` in place of `where` for whole elements"] * has_tests
    mends += ["add `follow: false` to solve with jumps inside the elements, which is slow"] * has_jumps
    cause = str(error).removeprefix("shapes: ").partition(". ")[0].rstrip(".")
    return InputError(f"it cannot follow {' and '.join(what)}: {cause}. Simplify them, or {', and '.join(mends)}.")
