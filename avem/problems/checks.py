"""Check that `exact` agrees with the rest of a problem, and that a source which is only sampled shows."""

import numpy as np

from avem_core.data.pullback import surface
from avem_core.data.sample import FineSample
from avem_core.mesh.mesh import Mesh
from avem_core.mesh.pairs import facing
from avem_core.problem import F, Problem
from avem_core.support.arrays import Bools, Floats, length
from avem_core.support.errors import InputError, at
from avem_core.support.quadrature import SEVEN_POINTS, gauss

from ..support.messages import MAKE_FINITE
from .boundary import NamedConditions
from .coefficients import Coefficients
from .fields import Piecewise
from .given import AXIS

AGREE = 1e-4  # relative: constants typed with five digits pass
MOST_ELEMENTS = 5000  # that f is compared on


def check_exact(
    problem: Problem,
    conditions: NamedConditions,
    data_at: Coefficients,
    gradient: Piecewise,
    exact: Piecewise,
    rough: bool,
) -> None:
    """`exact` gives u, the flux (2), the parts of f (3) and ∇u (2). `rough`: some are difference quotients."""
    mesh = problem.mesh
    with np.errstate(all="ignore"):
        sizes = _check_inside(mesh, data_at, gradient, exact, rough)
        _check_across_edges(mesh, exact, sizes)
        _check_boundary(mesh, conditions, sizes)
        if conditions.ties:
            _check_ties(problem, conditions, exact, sizes)


def check_sampled_source(problem: Problem, is_sampled: Bools) -> None:
    """A Python function cannot be searched. If all its samples are 0, its source may lie between them."""
    mesh, elements = problem.mesh, np.flatnonzero(is_sampled)
    if problem.data_at(mesh.zone[elements], *mesh.place(elements, SEVEN_POINTS.coordinates))[F].any():
        return
    if not (values := FineSample(problem).values[F, elements]).any():
        raise InputError(
            f"f: the function is 0 at every one of {values.size:,} samples, so a narrow source may lie between them. "
            "Write it as an expression, which AVEM can search, or give it a region of its own. For no source, write 0."
        )


def _differ(a: Floats, b: Floats, size: Floats) -> Bools:
    return np.abs(a - b) > AGREE * (size + 1e-3 * np.max(size, initial=0, where=np.isfinite(size)))


def _check_inside(
    mesh: Mesh, data_at: Coefficients, gradient_at: Piecewise, exact: Piecewise, rough: bool
) -> tuple[float, float]:
    """Return the sizes of u and of its flux."""
    elements = np.arange(0, mesh.n_elements, 1 + mesh.n_elements // MOST_ELEMENTS)
    zone, (x, y) = mesh.zone[elements], mesh.place(elements, SEVEN_POINTS.coordinates)
    values = exact(zone, x, y)
    gradient = gradient_at(zone, x, y)[:2]
    if (bad := ~np.isfinite([values[0], *gradient]).all(axis=0)).any():
        raise InputError(f"exact: it or its gradient is not finite at {at(x[bad][0], y[bad][0])}. {MAKE_FINITE}")
    width = np.ptp(mesh.points, axis=0).max()
    f, parts = data_at(zone, x, y)[4], values[3:6]
    slope = np.hypot(*gradient) + np.abs(values[0]) / width
    comparisons = [
        ("f", f, parts.sum(axis=0), np.abs(f) + np.abs(parts).sum(axis=0) + np.hypot(*values[1:3]) / width),
        *(("gradient", gradient[k], values[6 + k], slope) for k in range(2)),
    ]
    for key, given, implied, size in reversed(comparisons):
        if (bad := _differ(given, implied, size)).mean() > (0.02 if rough else 0):
            worst = np.where(bad, np.abs(given - implied), -1).argmax()
            raise _contradiction(key, given.flat[worst], implied.flat[worst], at(x.flat[worst], y.flat[worst]))
    return np.abs(values[0]).max(), np.hypot(*values[1:3]).max()


def _check_across_edges(mesh: Mesh, exact: Piecewise, sizes: tuple[float, float]) -> None:
    """A jump of u or of its normal flux is a source that no f can hold."""
    element, side = np.nonzero(mesh.links >> 2 > np.arange(mesh.n_elements)[:, None])
    ends = mesh.ends_of(element, side)
    start, end = mesh.points[ends.T]
    image = mesh.image(element, (start + 0.382 * (end - start)).T[:, :, None])
    points, normal = image.points[:, :, 0].T, image.tangents((end - start).T[:, :, None])[::-1, :, 0].T * [1, -1]
    pairs = np.empty((2, 2, 3, len(element)))  # u or its flux, the edge's two sides, the distances
    for lo in range(0, len(element), 65536):
        part = slice(lo, lo + 65536)
        for k, (owner, sign) in enumerate([(element, -1), (mesh.links[element, side] >> 2, 1)]):
            near = points[part].T[:, :, None] + sign * normal[part].T[:, :, None] * [1e-5, 1e-7, 1e-9]
            u, x, y = exact(mesh.zone[owner[part]], *near)[:3].swapaxes(1, 2)
            pairs[:, k, :, part] = u, (x * normal[part, 0] + y * normal[part, 1]) / length(normal[part])
    for name, (ours, theirs), size in zip(("it", "its flux A∇u·n"), pairs, sizes, strict=True):
        # A gap that closes like any power of the distance, however slowly, has the limit 0 by Aitken's formula.
        far, middle, last = theirs - ours
        closes = np.abs(last - (last - middle) ** 2 / (last - 2 * middle + far)) < 0.1 * np.abs(last)
        pair, closes = (ours[-1], theirs[-1]), closes & (np.abs(last) < np.abs(middle))
        if (bad := (np.abs(last) > 10 * AGREE * (size + np.abs(pair[0]))) & ~closes).any():
            raise InputError(
                f"exact: {name} jumps from {pair[0][bad][0]:.6g} to {pair[1][bad][0]:.6g} at {at(*points[bad][0])}, "
                "so it does not solve the problem. Make both continuous, or remove `exact`."
            )


def _check_boundary(mesh: Mesh, conditions: NamedConditions, sizes: tuple[float, float]) -> None:
    sides, (t, _) = mesh.boundary, gauss(4)
    given, implied = (conditions.values(mesh, sides, t, implied)[0] for implied in (False, True))
    typical = np.where(conditions.is_dirichlet[sides.first_edge], sizes[0], sizes[1])
    is_own = conditions.on_edges.has("dirichlet", "neumann", "robin")[sides.first_edge, None]
    if (bad := is_own & (np.abs(given - implied) > AGREE * (np.abs(implied) + typical[:, None]))).any():
        side, q = np.unravel_index(np.where(bad, np.abs(given - implied), -1).argmax(), bad.shape)
        key, place = conditions.key(sides.first_edge[side]), mesh.points_on(sides, t)[:, side, q]
        if key == AXIS:
            raise InputError(
                f"exact: it has a flux of {implied[side, q]:.6g} through the axis at {at(*place)}, but nothing flows "
                "there in a body of revolution. Make it even in x."
            )
        raise _contradiction(key, given[side, q], implied[side, q], at(*place))


def _check_ties(problem: Problem, conditions: NamedConditions, exact: Piecewise, sizes: tuple[float, float]) -> None:
    mesh, ties, (t, weights) = problem.mesh, conditions.ties, gauss(8)
    assert ties
    sides, partner = mesh.boundary, facing(mesh, mesh.boundary)
    edge, along = sides.first_edge, mesh.along(sides, t)
    x, y = mesh.place(sides.element, along + 1e-9 * (1 / 3 - along))  # each lip has a limit of its own
    u, (g, alpha) = exact(mesh.zone[sides.element], x, y)[0], conditions.values(mesh, sides, t)
    flux = conditions.values(mesh, sides, t, implied=True)[0] - alpha * u
    u_across, flux_across, sign = u[partner, ::-1], flux[partner, ::-1], ties.sign[edge, None]
    comparisons = [
        (sign != 0, "u", sign * u_across + ties.jump[edge, None], u, sizes[0]),
        (sign != 0, "the flux", -sign * flux_across, flux, sizes[1]),
        (ties.is_contact[edge, None], "the flux", alpha * (u_across - u), flux, sizes[1] + 1e-4 * alpha * sizes[0]),
    ]
    weights = weights * mesh.lengths(sides)[:, None] * surface(problem, mesh, sides, t)
    for number in range(ties.conductor.max() + 1):
        is_on = ties.conductor[edge, None] == number
        value, given, implied = (np.full_like(u, (v * weights * is_on).sum()) for v in (u, g, flux))
        size = (weights * is_on).sum()
        comparisons += [(is_on, "u", value / size, u, sizes[0]), (is_on, "the flux", given, implied, sizes[1] * size)]
    for applies, name, given, implied, size in comparisons:
        for side, q in np.argwhere(applies & (np.abs(given - implied) > AGREE * (np.abs(implied) + size)))[:1]:
            place = f"{at(*mesh.points_on(sides, t)[:, side, q])}, by this condition, {name}"
            raise _contradiction(conditions.key(edge[side]), given[side, q], implied[side, q], place, "is")


def _contradiction(key: str, given: float, implied: float, place: str, verb: str = "it is") -> InputError:
    return InputError(
        f"{key}: it contradicts `exact`. At {place} {verb} {given:.6g}, but `exact` implies {implied:.6g}. "
        "Correct one of the two, or let the value follow from `exact`."
    )
