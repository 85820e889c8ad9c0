"""The constant in the solution on parts of the domain that are adrift: they have no Dirichlet side.

There only c and α hold that constant, and on the matrix's diagonal they can drown in the rounding of A's entries. The
equation for the test function 1, ∫ ĉu + ∫ α̂u = ∫ f + ∫ g, has no A in it, so it gives the constant to full precision.

On a loose part nothing holds it. There the sources must cancel, and the constant follows from a given mean.
"""

import numpy as np

from ..mesh.field import Field
from ..problem import C
from ..support.arrays import Floats
from ..support.errors import InputError
from .frozen import Frozen
from .load import Load
from .space import Space


def restore_balance(space: Space, frozen: Frozen, load: Load, u: Floats, field: Field) -> None:
    """Add to the unknowns and to their polynomials, in place, the constant that makes each part's balance hold."""
    if frozen.data.problem.conditions.adrift is None or load.more is not None:
        return
    mesh, natural, c = space.mesh, frozen.natural, frozen.polynomials(C)
    inside = mesh.straight_areas * (load.f[:, 0] - (c * field.value[:, : c.shape[1]]).sum(axis=1))
    on_sides = natural.integral(load.g - natural.alpha * space.on_natural_sides(u))
    constants = balancing_constants(frozen, inside, on_sides)
    if frozen.data.problem.conditions.level:
        constants += _over_loose_parts(frozen, load.level * _volumes(frozen) - field.integrals(frozen.volume))
    at_nodes = np.empty(mesh.n_vertices)
    at_nodes[mesh.triangles] = constants[:, None]
    u[: mesh.n_vertices] += at_nodes
    field.means[:] += constants


def balancing_constants(frozen: Frozen, inside: Floats, on_sides: Floats) -> Floats:
    """For each element, the constant that takes up some sources: those of each element, and of each natural side."""
    mesh, natural, adrift = frozen.mesh, frozen.natural, frozen.data.problem.conditions.adrift
    assert adrift is not None
    part = adrift[mesh.root]
    parts = np.concatenate([part, part[natural.sides.element]])
    hold = np.bincount(
        parts, np.concatenate([frozen.polynomials(C)[:, 0] * mesh.straight_areas, natural.integral(natural.alpha)])
    )
    hold[0] = np.inf  # the parts that are not adrift
    if level := frozen.data.problem.conditions.level:
        hold[level.is_loose] = np.inf
    if not hold.all():
        raise InputError(
            f"the part of the domain at {mesh.location(np.argmax(hold[part] == 0))} is held only by a patch of c or "
            "alpha that the mesh misses. Use a finer first mesh, or a smaller eps0."
        )
    return (np.bincount(parts, np.concatenate([inside, on_sides])) / hold)[part]


def balanced(frozen: Frozen, load: Load) -> Load:
    """Less an even source on each loose part. It takes up what quadrature leaves of the sum of the others."""
    if not frozen.data.problem.conditions.level:
        return load
    weight, f = frozen.volume[:, : load.f.shape[1]], load.f.copy()
    f[:, : weight.shape[1]] -= unbalanced_source(frozen, load)[:, None] * weight
    return load._replace(f=f)


def unbalanced_source(frozen: Frozen, load: Load) -> Floats:
    """For each element of a loose part, the part's sources over its volume."""
    natural, n = frozen.natural, frozen.mesh.n_elements
    on_sides = np.bincount(natural.sides.element, natural.integral(load.g), n)
    return _over_loose_parts(frozen, frozen.mesh.straight_areas * load.f[:, 0] + on_sides)


def _volumes(frozen: Frozen) -> Floats:
    return frozen.mesh.straight_areas * frozen.volume[:, 0]


def _over_loose_parts(frozen: Frozen, amounts: Floats) -> Floats:
    """For each element, the sum of the amounts in its part over that part's volume; or 0 if the part is not loose."""
    conditions = frozen.data.problem.conditions
    assert conditions.level and conditions.adrift is not None
    part = conditions.adrift[frozen.mesh.root]
    return (
        np.bincount(part, amounts)[part] / np.bincount(part, _volumes(frozen))[part] * conditions.level.is_loose[part]
    )
