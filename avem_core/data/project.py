"""PROJECT: the data's L² projections onto the polynomials of degree order − 1, on each element and natural side."""

from functools import cache

import numpy as np

from ..mesh.mesh import Mesh, Sides
from ..problem import XX, XY, YY, C, Problem
from ..support.arrays import Floats, put, take
from ..support.compiled import kernel, kernel_part
from ..support.dense import times
from ..support.polynomials import basis, legendre, on_sides, projector, terms
from ..support.quadrature import gauss, rule_for
from ..support.threads import in_blocks
from .corners import Corners
from .data import Data
from .estimate import element_errors
from .norms import ABSOLUTE, Norm
from .pullback import data_at, has_constant_data, is_mapped, natural_data
from .sample import FineSample


def PROJECT(mesh: Mesh, problem: Problem, earlier: Data | None = None, order: int = 1, norm: Norm = ABSOLUTE) -> Data:
    """Elements that have not changed since `earlier` keep their polynomials and errors, if the norm weighs alike."""
    is_constant = has_constant_data(problem)
    if earlier and (earlier.norm.solution is norm.solution or is_constant):
        ancestors, is_new = mesh.changes_since(earlier.mesh)
        polynomials, errors = take(earlier.polynomials, ancestors), take(earlier.errors, ancestors)
        new = np.flatnonzero(is_new & (not is_constant))
    else:
        polynomials, errors = np.empty((mesh.n_elements, 5, terms(order - 1))), np.empty((mesh.n_elements, 3))
        new = np.arange(mesh.n_elements)
    shared = (
        (earlier.sample, earlier.corners, earlier.findings)
        if earlier
        else (FineSample(problem), Corners(problem), None)
    )
    sides, natural = _on_natural_sides(mesh, problem, order, earlier)
    data = Data(problem, mesh, order, norm.on(mesh), polynomials, errors, sides, natural, *shared)
    rule = rule_for(order)

    def project(block: slice) -> None:
        elements = new[block]
        values = data_at(problem, mesh, elements, rule.points(mesh.vertices(elements)))
        put(polynomials, elements, _fit_data(values, order))
        put(errors, elements, element_errors(data, elements, rule.coordinates, rule.weights, values))

    in_blocks(project, len(new), len(rule.weights))
    return data


def true_polynomials(data: Data) -> Floats:
    """Those of the data as they are given, and not pulled back, for a user to see."""
    if not is_mapped(data.problem):
        return data.polynomials
    mesh, rule, polynomials = data.mesh, rule_for(data.order), np.empty_like(data.polynomials)

    def project(block: slice) -> None:
        points = mesh.image(block, rule.points(mesh.vertices(block))).points
        polynomials[block] = _fit_data(data.problem.data_at(mesh.zone[block], *points), data.order)

    in_blocks(project, mesh.n_elements, len(rule.weights))
    return polynomials


def _fit_data(values: Floats, order: int) -> Floats:
    return _fit(values, *_on_triangle(order), positive=[slice(XX, YY + 1), slice(C, C + 1)]).swapaxes(0, 1)


def _on_natural_sides(mesh: Mesh, problem: Problem, order: int, earlier: Data | None) -> tuple[Sides, Floats]:
    if earlier and not len(earlier.natural_sides.element):
        return earlier.natural_sides, earlier.natural_polynomials
    sides, (t, weights) = problem.conditions.sides(mesh, dirichlet=False), gauss(order + 2)
    if not len(sides.element):
        return sides, np.empty((2, 0, order))
    at_points = legendre(order - 1, np.append(t, [0, 1]))
    to_coefficients = (at_points[:, :-2] * weights).T
    return sides, _fit(natural_data(problem, mesh, sides, t), to_coefficients, at_points, positive=[slice(1, 2)])


@cache
def _on_triangle(order: int) -> tuple[Floats, Floats]:
    """`to_coefficients` and `at_points`, for `_fit`."""
    rule, boundary = rule_for(order), on_sides(np.arange(2 * order) / (2 * order))
    return projector(order - 1, rule), basis(order - 1, np.hstack([rule.coordinates, boundary]))


def _fit(values: Floats, to_coefficients: Floats, at_points: Floats, positive: list[slice]) -> Floats:
    """From values of shape (functions, n, points) to coefficients of shape (functions, n, terms).

    `at_points` is the basis at those points, and then at some on the boundary. Each slice in `positive` picks a tensor
    (xx, xy, yy) or a scalar from the functions, which must not turn negative.
    """
    fitted = times(values - values[:, :, :1], to_coefficients)  # about the first value: constants come out exactly
    fitted[:, :, 0] += values[:, :, 0]
    if fitted.shape[2] > 1:  # a mean is safe
        for functions in positive:
            _keep_positive(values[functions], times(fitted[functions], at_points), fitted[functions])
    return fitted


@kernel
def _keep_positive(values: Floats, fitted_values: Floats, fitted: Floats) -> None:
    """Use the mean where the polynomial falls below half the datum's least value at the rule's points.

    Where it is negative only on the boundary, as when the datum vanishes there, flatten it just enough.
    """
    n_points = values.shape[2]
    for e in range(values.shape[1]):
        on_boundary = _least(fitted_values, e, n_points, fitted_values.shape[2])
        if _least(fitted_values, e, 0, n_points) < _least(values, e, 0, n_points) / 2:
            kept = 0.0
        elif on_boundary < 0:
            mean = _least(fitted, e, 0, 1)
            kept = mean / (mean - on_boundary)
        else:
            continue
        for function in range(len(fitted)):
            for j in range(1, fitted.shape[2]):
                fitted[function, e, j] *= kept


@kernel_part
def _least(datum: Floats, e: int, lo: int, hi: int) -> float:
    """The least value of a scalar, or the least eigenvalue of a tensor, at the points lo to hi of element e."""
    least = np.inf
    for q in range(lo, hi):
        xx, yy = datum[0, e, q], datum[-1, e, q]
        xy = datum[XY, e, q] if len(datum) == 3 else 0.0
        least = min(least, min(xx, yy) if xy == 0 else (xx + yy) / 2 - np.sqrt((xx - yy) ** 2 / 4 + xy * xy))
    return least
