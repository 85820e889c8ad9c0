"""The constant in the solution on floating parts of the domain, which have no Dirichlet side.

There only c and α hold that constant, and on the matrix's diagonal they can drown in the rounding of A's entries. The
equation for the test function 1, ∫ ĉu + ∫ α̂u = ∫ f + ∫ g, has no A in it, so it gives the constant to full precision.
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
    if frozen.data.problem.conditions.floating is None:
        return
    mesh, natural, c = space.mesh, frozen.natural, frozen.polynomials(C)
    inside = mesh.areas * (load.f[:, 0] - (c * field.value[:, : c.shape[1]]).sum(axis=1))
    on_sides = natural.integral(load.g - natural.alpha * space.on_natural_sides(u))
    constants = balancing_constants(frozen, inside, on_sides)
    at_nodes = np.empty(mesh.n_vertices)
    at_nodes[mesh.triangles] = constants[:, None]
    u[: mesh.n_vertices] += at_nodes
    field.means[:] += constants


def balancing_constants(frozen: Frozen, inside: Floats, on_sides: Floats) -> Floats:
    """For each element, the constant that takes up some sources: those of each element, and of each natural side."""
    mesh, natural, floating = frozen.mesh, frozen.natural, frozen.data.problem.conditions.floating
    assert floating is not None
    part = floating[mesh.root]
    parts = np.concatenate([part, part[natural.sides.element]])
    hold = np.bincount(
        parts, np.concatenate([frozen.polynomials(C)[:, 0] * mesh.areas, natural.integral(natural.alpha)])
    )
    hold[0] = np.inf  # the parts that do not float
    if not hold.all():
        raise InputError(
            f"the part of the domain at {mesh.location(np.argmax(hold[part] == 0))} is held only by a patch of c or "
            "alpha that the mesh misses. Use a finer first mesh, or a smaller eps0."
        )
    return (np.bincount(parts, np.concatenate([inside, on_sides])) / hold)[part]
