"""The numbers that a user asks for, checked against the first mesh."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.mesh.search import locator_of
from avem_core.problem import Quantity
from avem_core.support.errors import InputError, at

from ..inputs.case import Parameters
from ..inputs.expression import Scope
from ..inputs.keys import check
from ..inputs.problem_keys import QuantityKeys
from ..support.messages import shown, unknown, within
from ..support.names import check_name
from .boundary import NamedConditions
from .fields import DEFAULT

ALL = "all"  # unless the mesh has this name


def read_quantities(
    given: Mapping[str, Any], mesh: Mesh, conditions: NamedConditions, scope: Scope
) -> dict[str, Quantity]:
    regions, boundaries = mesh.origin.regions, mesh.origin.boundaries
    zones = {ALL: np.ones(regions.tag.max() + 1, bool)}
    zones |= {name: np.isin(np.arange(len(zones[ALL])), tags) for name, tags in regions.tags_of.items()}
    edges = {name: np.isin(boundaries.tag, tags) for name, tags in boundaries.tags_of.items()}
    if given and DEFAULT not in edges:
        by_default = np.array([conditions.key(edge) == f"boundary.{DEFAULT}" for edge in range(len(boundaries.tag))])
        edges |= {DEFAULT: by_default} if by_default.any() else {}

    locator = cache(lambda: locator_of(mesh))

    def read(name: str, keys: Any) -> Quantity:
        check_name(name, [*Parameters.model_fields, "marking"])  # releases have allowed the names of later keys
        ((kind, where),) = check(QuantityKeys, keys, scope).model_dump(exclude_none=True).items()
        if kind == "value":
            if (element := locator().locate(np.array([where])))[0] < 0:
                raise InputError(f"the point {at(*where)} is outside the domain. Move it inside, or onto the boundary.")
            x, y = mesh.origin.bends.preimage(mesh.bend[element], np.reshape(where, (2, 1, 1))).ravel()
            return Quantity(kind, point=(x, y))
        if kind == "mean" and where in edges and where in regions.tags_of:
            raise InputError(f"{shown(where)} is both a region and a boundary. Rename one of the two.")
        if kind == "flux" or (kind == "mean" and where in edges):
            if where not in (known := {ALL: np.ones(len(boundaries.tag), bool)} | edges):
                raise unknown("boundary", where, known)
            return Quantity(kind, edges=known[where])
        if where not in zones:
            raise unknown(*(("name", where, zones | edges) if kind == "mean" else ("region", where, zones)))
        return Quantity(kind, zones=zones[where])

    quantities = {}
    for name, keys in given.items():
        with within(f"quantities.{name}"):
            quantities[name] = read(name, keys)
    return quantities
