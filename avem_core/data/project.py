"""PROJECT: the data's L² projections onto the polynomials of degree order − 1, on each element and natural side."""

from functools import cache

import numpy as np

from avem.problems.coefficients import XX, XY, YY, C
from avem.problems.problem import Problem

from ..mesh.field import Field
from ..mesh.mesh import Mesh
from ..support.arrays import Floats, put
from ..support.compiled import kernel, kernel_part
from ..support.dense import times
from ..support.polynomials import basis, legendre, on_sides, projector, terms
from ..support.quadrature import gauss, rule_for
from ..support.threads import BLOCK, block_size, in_blocks
from .estimate import deviations, energy_errors
from .frozen import Data, Natural
from .sample import FineSample
from .weights import Weight


def PROJECT(
    mesh: Mesh, problem: Problem, earlier: Data | None = None, order: int = 1, weight: Weight | None = None
) -> Data:
    """Elements that have not changed since `earlier` keep their polynomials, and their errors if the weight stays."""
    if earlier is None or (weight is not earlier.weight and not problem.has_constant_data):
        flat, errors = np.empty((mesh.n_elements, 5 * terms(order - 1))), np.empty((mesh.n_elements, 3))
        new = np.arange(mesh.n_elements)
    else:
        tables = earlier.polynomials.reshape(len(earlier.errors), -1), earlier.errors
        new, (flat, errors) = mesh.inherit(earlier.mesh, *tables)
        new = new[:0] if problem.has_constant_data else new
    zone, rule, (projection, at_points) = mesh.zone, rule_for(order), _on_triangle(order)
    ancestors = mesh.ancestors(weight.field.mesh) if weight else new

    def project(block: slice) -> None:
        elements, count = new[block], len(rule.weights)
        values, area = problem.data_at(zone[elements], *rule.points(mesh.vertices(elements))), mesh.areas_of(elements)
        if order == 1:
            fitted = np.empty((len(elements), 5, 1))
            _average(values, rule.weights, fitted[:, :, 0])
        else:
            fitted = _fit(values, projection, at_points, (XX, XY, YY), (C, -1, C))
        put(flat, elements, fitted.reshape(len(elements), -1))
        if weight:
            missed = values - (fitted if order == 1 else times(fitted, at_points)[:, :, :count]).swapaxes(0, 1)
            u = weight.at(mesh, elements, ancestors[elements], rule.coordinates)
            found = energy_errors(values, missed, u, rule.weights, fitted[:, :, 0], area, order)
        else:
            found = deviations(values, count * np.arange(len(elements)), count, rule.weights, at_points, fitted, area)
        put(errors, elements, found)

    in_blocks(project, len(new), BLOCK if order == 1 and not weight else block_size(len(new), len(rule.weights)))
    sample, natural = earlier.sample if earlier else FineSample(problem), _natural(mesh, problem, order, earlier)
    return Data(problem, mesh, order, flat.reshape(mesh.n_elements, 5, -1), errors, natural, sample, weight)


def unweighed(problem: Problem, order: int) -> Data:
    """The data on the first mesh for the solve that starts a run under rtol, before there is a solution to weigh by."""
    nothing = np.zeros((problem.mesh.n_elements, 2 * terms(order - 1) + (terms(order) if order > 1 else 1)))
    return PROJECT(problem.mesh, problem, None, order, Weight(Field(problem.mesh, order, nothing), 0))


def _natural(mesh: Mesh, problem: Problem, order: int, earlier: Data | None) -> Natural:
    if earlier and not len(earlier.natural.length):
        return earlier.natural
    sides, (t, weights) = problem.conditions.sides(mesh, dirichlet=False), gauss(order + 2)
    values = problem.conditions.values(mesh, sides, t)
    if order == 1:
        fitted = (values[:, :, 1] + ((values - values[:, :, 1:2]) * weights).sum(axis=2))[:, :, None]
    else:
        at_points = legendre(order - 1, np.append(t, [0, 1]))
        fitted = _fit(values, (at_points[:, :-2] * weights).T.copy(), at_points, (1, -1, 1)).swapaxes(0, 1)
    return Natural(sides, mesh.lengths(sides), fitted)


@cache
def _on_triangle(order: int) -> tuple[Floats, Floats]:
    """The projection, and the basis at the rule's points and then on the boundary."""
    rule, boundary = rule_for(order), on_sides(np.arange(2 * order) / (2 * order))
    return projector(order - 1, rule), basis(order - 1, np.hstack([rule.coordinates, boundary]))


def _fit(values: Floats, projection: Floats, at_points: Floats, *positive: tuple[int, int, int]) -> Floats:
    """From values of shape (functions, n, points) to coefficients of shape (n, functions, terms).

    `positive` lists the functions that make up a tensor (xx, xy, yy), or a scalar (c, −1, c), that must stay so.
    """
    by_element = values.swapaxes(0, 1)
    fitted = times(by_element - by_element[:, :, :1], projection)  # about the first value: constants come out exactly
    fitted[:, :, 0] += by_element[:, :, 0]
    at = times(fitted, at_points)
    for functions in positive:
        _keep_positive(values, at, *functions, fitted)
    return fitted


@kernel
def _average(values: Floats, weights: Floats, means: Floats) -> None:
    """v̂ = Σ w_q v(x_q) for each of the five data v."""
    for k in range(5):
        for e in range(len(means)):
            total = 0.0
            for q in range(1, len(weights)):  # about the first value, so that constants come out exactly
                total += weights[q] * (values[k, e, q] - values[k, e, 0])
            means[e, k] = values[k, e, 0] + total


@kernel_part
def _least(of: Floats, xx: int, xy: int, yy: int, lo: int, hi: int) -> float:
    """The least eigenvalue at the points lo to hi."""
    least = np.inf
    for q in range(lo, hi):
        a, b, c = of[xx, q], of[xy, q] if xy >= 0 else 0.0, of[yy, q]
        least = min(least, min(a, c) if b == 0 else (a + c) / 2 - np.sqrt((a - c) ** 2 / 4 + b * b))
    return least


@kernel
def _keep_positive(values: Floats, at: Floats, xx: int, xy: int, yy: int, fitted: Floats) -> None:
    """Use the mean where the polynomial falls below half the least value at the rule's points.

    Where it is negative only on the boundary, as when the datum vanishes there, flatten it just enough.
    """
    n = values.shape[2]
    for e in range(len(fitted)):
        share, lowest = 1.0, _least(at[e], xx, xy, yy, n, at.shape[2])
        if _least(at[e], xx, xy, yy, 0, n) < _least(values[:, e], xx, xy, yy, 0, n) / 2:
            share = 0.0
        elif lowest < 0:
            mean = _least(fitted[e], xx, xy, yy, 0, 1)
            share = mean / (mean - lowest)
        if share < 1:
            for function in range(xx, yy + 1):
                for j in range(1, fitted.shape[2]):
                    fitted[e, function, j] *= share
