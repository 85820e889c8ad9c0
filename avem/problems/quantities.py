"""The numbers that a user asks for, checked against the first mesh."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.mesh.search import locator_of
from avem_core.support.arrays import Floats, length
from avem_core.support.errors import InputError

from ..inputs.case import Method
from ..inputs.problem_keys import quantity_keys
from ..meshing.inner_lines import back_lips
from ..meshing.raw import refuse_inner_line
from ..quantities.quantity import Quantity
from ..support.messages import shown, unknown, within
from ..support.names import check_name
from .boundary import NamedConditions
from .fields import DEFAULT
from .formulas import read_formulas
from .jumps import sides_at
from .points import check_lips, straight_point

ALL = "all"  # unless the mesh has this name
FREE_NAMES = {"budget", "columns", "estimator", "loop", "reference"}  # keys of a case that are no column unless set
ON_EITHER = ("mean", "min", "max")  # these take a region or a boundary


def read_quantities(
    problem: Mapping[str, Any], mesh: Mesh, conditions: NamedConditions, jumps: Floats
) -> dict[str, Quantity]:
    given = quantity_keys(problem)
    regions, boundaries = mesh.origin.regions, mesh.origin.boundaries
    zones = {ALL: np.ones(regions.tag.max() + 1, bool)}
    zones |= {name: np.isin(np.arange(len(zones[ALL])), tags) for name, tags in regions.tags_of.items()}
    edges = {name: np.isin(boundaries.tag, tags) for name, tags in boundaries.tags_of.items()}
    if given and DEFAULT not in edges:
        by_default = np.array([conditions.key(edge) == f"boundary.{DEFAULT}" for edge in range(len(boundaries.tag))])
        edges |= {DEFAULT: by_default} if by_default.any() else {}

    locator, is_slit = cache(lambda: locator_of(mesh)), "slit" in edges
    formulas = read_formulas({name: keys.formula for name, keys in given.items()}, problem)

    def read(name: str, kind: str, where: Any) -> Quantity:
        check_name(name, Method.model_fields.keys() - FREE_NAMES)
        if kind == "formula":
            return Quantity(kind, formula=formulas[name])
        if kind == "value":
            if not is_slit:  # whose upper lip has y = 0
                check_lips(where, mesh, conditions.on_edges.has("dirichlet", "floating", "continuous"))
            return Quantity(kind, point=straight_point(where, mesh, locator()))
        if kind in ON_EITHER and where in edges and where in regions.tags_of:
            raise InputError(f"{shown(where)} is both a region and a boundary. Rename one of the two.")
        if kind == "flux" or (kind in ON_EITHER and where not in zones):
            refuse_inner_line(where, mesh.origin)
        if kind == "flux" or (kind in ON_EITHER and where in edges):
            if where not in (known := {ALL: np.ones(len(boundaries.tag), bool)} | edges):
                raise unknown("boundary", where, known)
            is_lip = known[where] & conditions.on_edges.has("contact", "continuous")
            if kind == "flux" and (where in mesh.origin.directions or (is_lip == known[where]).all()):
                return Quantity(kind, edges=known[where] & ~back_lips(mesh, where, is_lip))
            return Quantity(kind, edges=known[where])
        if where not in zones:
            raise unknown(*(("name", where, zones | edges) if kind in ON_EITHER else ("region", where, zones)))
        return Quantity(kind, zones=zones[where])

    quantities = {}
    for name, keys in given.items():
        with within(f"quantities.{name}"):
            quantity = read(name, *keys.what.popitem())
        infinity = sum(_infinity(quantity, place, mesh, conditions) for place in jumps[:, :2])
        quantities[name] = quantity._replace(rtol=keys.rtol or 0, atol=keys.atol or 0, infinity=infinity)
    return quantities


def _infinity(quantity: Quantity, jump: Floats, mesh: Mesh, conditions: NamedConditions) -> float:
    """At a jump of the Dirichlet values: ∞ for the energy, ±∞ for the flux on either side, and 0 if they cancel."""
    if quantity.kind not in ("flux", "energy"):
        return 0
    sides = mesh.boundary.where(sides_at(jump, mesh)[1] & conditions.is_dirichlet[mesh.boundary.first_edge])
    if quantity.edges is not None:
        if (is_chosen := quantity.edges[sides.first_edge]).all() or not is_chosen.any():
            return 0
        ends = mesh.points[sides.ends] - jump
        g = conditions.values(mesh, sides, 1e-9 + (1 - 2e-9) * length(ends).argmin(axis=1)[:, None])[0, :, 0]
        return math.copysign(math.inf, g[is_chosen].mean() - g[~is_chosen].mean())
    assert quantity.zones is not None
    node = [node for node in sides.ends.ravel() if (sides.ends == node).sum() > 1]
    around = np.append(sides.element, np.flatnonzero(np.isin(mesh.triangles, node).any(axis=1)))
    return math.inf if quantity.zones[mesh.zone[around]].any() else 0
