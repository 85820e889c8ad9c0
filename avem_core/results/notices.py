"""Warnings about a finished run whose numbers could mislead. All sizes here are in η's units, those of A∇u."""

from collections.abc import Iterator

import numpy as np

from ..data.estimate import ESTIMATE_DATA, Zeta
from ..data.unseen import sampled_zeta
from ..galerkin.solve import Solution
from ..problem.coefficients import XX, XY, YY
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .record import Record

UNRESOLVED = 0.5  # an error of A, as a share of A
FAR_PAST_TOL = 5
LOST_DIGITS = 1e14  # the contrast of A times the nodes, from which rounding may reach a percent


def review(record: Record, u: Solution, tol: float) -> Iterator[str]:
    data, (smallest, largest) = u.data, u.data.eigenvalue_range
    zeta = Zeta(*map(np.maximum, ESTIMATE_DATA(data), sampled_zeta(data)))
    squares = np.zeros((data.mesh.n_elements, 3))
    _sum_squares(u.mesh.ancestors(data.mesh), u.mesh.areas, data.polynomials, u.projection, squares)
    slope, value, flux = squares.T

    # DATA holds ζ(A) and ζ(c) to the same tolerance as η, which fits only if u and its gradient are near 1 in size.
    effects = zeta.A**2 * slope + zeta.c**2 * value
    effect, share = np.sqrt(effects.sum()), 2 * zeta.A / (data.averages[:, XX] + data.averages[:, YY])
    if effect > FAR_PAST_TOL * tol or share.max() > UNRESOLVED:
        place = data.mesh.place((effects if effect > FAR_PAST_TOL * tol else share).argmax())
        yield (
            f"A or c is not resolved near {place}, so u may be far off. DATA's tolerance is absolute, and too coarse "
            f"in these units: try omega: {min(0.25, sum(zeta.norms[:2]) / tol / 20):.1g}."
        )
    bound, size = u.eta + zeta.norms[2] + effect, np.sqrt(flux.sum())
    if bound > max(size, 100 * u.noise):
        yield f"The error bound, {bound:.3g}, exceeds the size of the flux, {size:.3g}. tol is absolute: lower it."
    if record.error and smallest * record.rows[-1]["h1_error"] * record.error.exact_norm > 2 * bound + 1e-6 * size:
        yield "The error is far above the estimator. Check that `exact` solves the problem."
    if largest / smallest * u.mesh.n_vertices > LOST_DIGITS:
        yield f"The contrast of A, {largest / smallest:.1g}, is so high that rounding may spoil u. Try a lower one."


@kernel
def _sum_squares(cell: Ints, area: Floats, data: Floats, projection: Floats, squares: Floats) -> None:
    """∫|∇u|², ∫u² and ∫|A∇u|² on each element of DATA's mesh, with A's mean there."""
    m = data.shape[2]
    for e in range(len(cell)):
        d = cell[e]
        xx, xy, yy = data[d, XX, 0], data[d, XY, 0], data[d, YY, 0]
        for j in range(m):
            x, y = projection[e, j], projection[e, m + j]
            squares[d, 0] += area[e] * (x * x + y * y)
            squares[d, 1] += area[e] * projection[e, 2 * m + j] ** 2
            squares[d, 2] += area[e] * ((xx * x + xy * y) ** 2 + (xy * x + yy * y) ** 2)
