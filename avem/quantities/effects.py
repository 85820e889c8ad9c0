"""What the misses of the frozen data do to a quantity, on each element. Its dual solution z weighs them."""

import numpy as np

from avem_core.galerkin.solution import Solution
from avem_core.mesh.field import Field
from avem_core.problem import XX, XY, YY
from avem_core.support.arrays import Floats, sum_by

from .duals import Dual
from .misses import Misses, OnSides
from .norms import Cautious
from .sizes import Sizes


def dual_zeta_squared(misses: Misses, dual: Dual, z: Field, sizes: Sizes) -> Floats:
    """ζ*²(E), from the mean squares of the misses and of z."""
    inside, natural = misses.inside, misses.natural
    squares = sum_by(
        natural.sides.element, (natural.of_value * _on_natural(misses, dual, z) ** 2).sum(axis=1), len(sizes.slope)
    )
    return squares + inside.of_slope * sizes.slope + inside.of_value * sizes.height**2 if inside else squares


def of_sources(u: Solution, misses: Misses, dual: Dual, z: Field) -> Floats:
    """|∫ (f − f̂ − (c − ĉ)u) z − (A − Â)Gu·Gz| and the like on natural sides.

    It is summed over each cell before the sign is dropped, since there it cancels. The elements share it by their ζ².
    """
    inside, natural, cell = misses.inside, misses.natural, u.frozen.cell
    weight = _on_natural(misses, dual, z)
    effects = sum_by(natural.sides.element, (natural.missed * weight).sum(axis=1), len(cell))
    if inside:
        coefficients = z.polynomials if z.order > 1 else np.hstack([z.gradient[:, :, 0], z.whole_value])
        effects += np.einsum("ej,ej->e", inside.moments, coefficients)
        effects += 0 if dual.region is None else dual.region * inside.energy
    return np.abs(np.bincount(cell, effects))[cell] * misses.share


def of_dirichlet_values(u: Solution, misses: Misses, dual: Dual, z: Field) -> Floats:
    """|∫ (g − Ig) ÂGz·n| on each Dirichlet side."""
    sides, t, missed, _ = misses.dirichlet
    (gx, gy, _), (x, y) = _at(z, misses.dirichlet), u.mesh.normals(sides)[:, :, None]
    A = u.frozen.values_at(sides.element, u.mesh.along(sides, t))
    weight = -((A[XX] * gx + A[XY] * gy) * x + (A[XY] * gx + A[YY] * gy) * y)
    weight += dual.of_dirichlet(t) if dual.of_dirichlet else 0
    return sum_by(sides.element, np.abs((missed * weight).sum(axis=1)), u.mesh.n_elements)


def of_unseen(u: Solution, misses: Misses, dual: Dual, z: Sizes, firmness: Floats) -> Floats:
    """Nothing cancels in what no rule has seen. So it counts with all of z, and with what Q takes from the data."""
    height, on = z.height, misses.dirichlet
    if dual.of_natural is not None:
        height = height + sum_by(misses.natural.sides.element, dual.of_natural, len(height))
    weight = z.energy + u.order * firmness * height
    if dual.of_dirichlet:
        lifted = Cautious.lifted(u.frozen.means(on.sides.element), u.order, np.ones(1))
        by_side = dual.of_dirichlet(on.t).max(axis=1) * u.mesh.lengths(on.sides) / np.sqrt(lifted)
        weight += 2 * sum_by(on.sides.element, by_side, len(height))
    return misses.unseen * weight


def _on_natural(misses: Misses, dual: Dual, z: Field) -> Floats:
    """What a source on a natural side counts."""
    return _at(z, misses.natural)[2] + (0 if dual.of_natural is None else dual.of_natural[:, None])


def _at(field: Field, on: OnSides) -> Floats:
    if not len(on.sides.element):
        return np.empty((3, 0, len(on.t)))
    return field.at(on.sides.element, field.mesh.along(on.sides, on.t))
