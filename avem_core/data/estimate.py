"""ESTIMATE_DATA: how far the polynomials are from the data. norms.py has the formulas."""

from functools import cache

import numpy as np

from ..mesh.mesh import Sides
from ..mesh.pairs import facing
from ..support.arrays import Floats, Ints
from ..support.polynomials import legendre
from ..support.quadrature import gauss, lobatto
from .data import Data
from .pullback import natural_data
from .zeta import Misfit, Zeta


def ESTIMATE_DATA(data: Data) -> Zeta:
    """PROJECT has found the errors inside the elements, while it had the data's values. Add the boundary's."""
    mesh, norm, (t, weights) = data.mesh, data.norm, gauss(data.order + 2)
    errors = data.errors.copy()
    if n_natural := len(data.natural_sides.element):
        norm.add_up(errors, data.natural_sides.element, natural_errors(data, np.arange(n_natural), t, weights))
    if norm.counts_boundary:
        sides = data.problem.conditions.sides(mesh, dirichlet=True)
        norm.add_up(errors, sides.element, dirichlet_errors(data, sides, t, weights))
    return norm.zeta(errors)


def element_errors(data: Data, elements: Ints, points: Floats, weights: Floats, values: Floats) -> Floats:
    """The table of errors for some elements or parts of them, from the data's values at points (ξ, η)."""
    return data.norm.element_errors(element_misfit(data, elements, points, weights, values))


def element_misfit(data: Data, elements: Ints, points: Floats, weights: Floats, values: Floats) -> Misfit:
    return _misfit(data, elements, points, weights, values, values - data.values_at(elements, points))


def natural_errors(data: Data, rows: Ints, t: Floats, weights: Floats) -> Floats:
    """Likewise for some of the natural sides, by a rule with the points t that may differ by side."""
    if not len(rows):
        return np.empty((0, 3))
    mesh, sides = data.mesh, data.natural_sides.where(rows)
    return data.norm.natural_errors(natural_misfit(data, rows, t, weights), mesh.lengths(sides), mesh.normals(sides))


def natural_misfit(data: Data, rows: Ints, t: Floats, weights: Floats) -> Misfit:
    mesh, sides, t = data.mesh, data.natural_sides.where(rows), np.atleast_2d(t)
    values = natural_data(data.problem, mesh, sides, t)
    missed = values - np.einsum("fsj,jsq->fsq", data.natural_polynomials[:, rows], legendre(data.order - 1, t))
    misfit = _misfit(data, sides.element, mesh.along(sides, t), weights, values, missed)
    if not (is_contact := data.problem.conditions.is_contact(sides)).any():
        return misfit
    lips = data.natural_sides.where(facing(mesh, data.natural_sides)[rows])
    return misfit._replace(
        across=_misfit(data, lips.element, mesh.along(lips, 1 - t), is_contact.astype(float), values, missed)
    )


def dirichlet_errors(data: Data, sides: Sides, t: Floats, weights: Floats) -> Floats:
    """Likewise for Dirichlet sides, where Ig interpolates g at the Gauss–Lobatto points."""
    if not len(sides.element):
        return np.empty((0, 3))
    k, t = data.order, np.atleast_2d(t)
    g = data.problem.conditions.values(data.mesh, sides, np.hstack([np.tile(lobatto(k + 1), (len(t), 1)), t]))[0]
    at_lobatto, at_t = np.hsplit(g - g[:, :1], [k + 1])
    interpolant = np.einsum("sq,qj->sj", at_lobatto, _interpolator(k))
    missed = np.abs(at_t - np.einsum("sj,jsq->sq", interpolant, legendre(k, t)))
    missed[missed < 1e-13 * np.abs(g).max()] = 0  # rounding
    return data.norm.dirichlet_errors(_misfit(data, sides.element, np.empty((2, 0)), weights, at_t, missed))


def _misfit(data: Data, elements: Ints, points: Floats, weights: Floats, values: Floats, missed: Floats) -> Misfit:
    means, area = data.averages[elements], data.mesh.areas_of(elements)
    return Misfit(elements, points, weights, values, missed, means, area, data.order)


@cache
def _interpolator(k: int) -> Floats:
    """From values at the Gauss–Lobatto points to Legendre coefficients."""
    return np.linalg.inv(legendre(k, lobatto(k + 1))).astype(float)
