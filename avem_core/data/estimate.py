"""ESTIMATE_DATA: how far the polynomials are from the data."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from avem.problems.coefficients import XX, XY, YY, C, F
from avem.problems.quantities import Quantity

from ..mesh.mesh import Mesh, Sides
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.polynomials import legendre
from ..support.quadrature import gauss, lobatto
from .frozen import Data
from .weights import across, inner_weight, least_eigenvalue, side_weight


class Zeta(NamedTuple):
    """The data errors ζ(E; A), ζ(E; c) and ζ(E; f) of all elements."""

    A: Floats
    c: Floats
    f: Floats

    @property
    def norms(self) -> tuple[float, float, float]:
        return float(self.A.max()), float(self.c.max()), float(np.sqrt(np.square(self.f).sum()))

    @property
    def total(self) -> float:
        return sum(self.norms)


class EnergyZeta(Zeta):
    """Under rtol: relative errors in energy, whose squares add up. That of f includes that of c."""

    @property
    def norms(self) -> tuple[float, float, float]:
        return float(np.sqrt(np.square(self.A).sum())), np.nan, float(np.sqrt(np.square(self.f).sum()))

    @property
    def total(self) -> float:
        return float(np.hypot(*self.norms[::2]))


def ESTIMATE_DATA(data: Data) -> Zeta:
    errors, (t, weights) = data.errors.copy(), gauss(data.order + 2)
    for dirichlet in (False, True) if data.weight else (False,):
        sides = data.problem.conditions.sides(data.mesh, dirichlet) if dirichlet else data.natural.sides
        add_up(errors, sides.element, side_errors(data, sides, np.arange(len(sides.element)), t, weights), data)
    zeta = as_zeta(errors, data)
    if data.weight and len(data.mesh.arcs.ends):
        _add_slivers(zeta, data.mesh, data.problem.quantities.values())
    return zeta


def _add_slivers(zeta: Zeta, mesh: Mesh, quantities: Iterable[Quantity]) -> None:
    """What straight sides miss of the domain, and of each quantity's region or boundary. η needs a slope to see it."""
    element, (area, extra) = mesh.curved.element, np.abs(mesh.slivers(mesh.curved_ends))
    edge, missed = -1 - mesh.links[element, mesh.curved.side], [area / mesh.areas.sum()]
    for _, _, zones, edges in quantities:
        if zones is not None:
            missed.append(area * zones[mesh.zone[element]] / mesh.areas[zones[mesh.zone]].sum())
        elif edges is not None:
            whole = mesh.lengths(mesh.boundary.where(edges[mesh.boundary.first_edge])).sum()
            missed.append(extra * ((edge >= 0) & edges[edge.clip(0)]) / whole)
    np.hypot.at(zeta.f, element, np.sqrt(np.max([shares * shares.sum() for shares in missed], axis=0)))


def as_zeta(errors: Floats, data: Data) -> Zeta:
    if not data.weight:
        return Zeta(*errors.T.copy())
    total = float(np.sqrt(np.square(errors).sum()))
    if total <= data.weight.noise:
        return EnergyZeta(*np.zeros_like(errors).T)
    data.weight.size = max(data.weight.size, total)
    return EnergyZeta(*errors.T / data.weight.size)


def add_up(errors: Floats, elements: Ints, parts: Floats, data: Data) -> None:
    """Join the errors on parts of some elements to theirs."""
    if len(elements):
        for column, join in enumerate([np.hypot if data.weight else np.maximum, np.maximum, np.hypot]):
            join.at(errors[:, column], elements, parts[:, column])


def side_errors(data: Data, sides: Sides, rows: Ints, t: Floats, weights: Floats) -> Floats:
    """What sides[rows], all natural or all Dirichlet, add to their elements' errors, by a rule that may differ by row.

    Natural sides give (h/k)^½ ‖g − ĝ‖ to ζ(f) and h^½ max |α − α̂| to ζ(c). With a weight they give ‖g − ĝ − (α − α̂)u‖,
    weighed like a jump. Dirichlet sides give 2 A max |g − Ig|, or with a weight the root of 4ka × mean (g − Ig)².
    """
    errors, mesh, conditions, k = np.zeros((len(rows), 3)), data.mesh, data.problem.conditions, data.order
    if not len(rows):
        return errors
    sides, t = sides.where(rows), np.atleast_2d(t)
    h, (xx, xy, yy, c, _) = np.sqrt(mesh.areas_of(sides.element)), data.averages[sides.element].T
    if conditions.is_dirichlet[sides.first_edge[0]]:
        nodes = lobatto(k + 1)
        g = conditions.values(mesh, sides, np.hstack([np.tile(nodes, (len(t), 1)), t]))[0]
        fitted = np.einsum("sq,qj->sj", g[:, : k + 1] - g[:, :1], _from_lobatto(k))
        missed = np.abs(g[:, k + 1 :] - g[:, :1] - np.einsum("sj,jsq->sq", fitted, legendre(k, t)))
        missed[missed < 1e-13 * np.abs(g).max()] = 0  # rounding
        if data.weight:
            errors[:, 2] = np.sqrt(4 * k * least_eigenvalue(xx, xy, yy) * (missed**2 * weights).sum(axis=1))
        else:
            errors[:, 2] = 2 * np.maximum(xx, yy) * missed.max(axis=1)
        return errors
    fitted = np.einsum("fsj,jsq->fsq", data.natural.polynomials[:, rows], legendre(k - 1, t))
    (g, alpha), factor = conditions.values(mesh, sides, t) - fitted, h / k
    if data.weight:
        ancestors, (nx, ny) = data.weighing[sides.element], mesh.normals(sides)
        g -= alpha * data.weight.at(mesh, sides.element, ancestors, mesh.along(sides, t))[2]
        factor = side_weight(h / k, across(xx, xy, yy, -ny, nx), c)
    else:
        errors[:, 1] = np.sqrt(h) * np.abs(alpha).max(axis=1)
    errors[:, 2] = np.sqrt(factor * data.natural.length[rows] * (g**2 * weights).sum(axis=1))
    return errors


@cache
def _from_lobatto(k: int) -> Floats:
    return np.linalg.inv(legendre(k, lobatto(k + 1))).astype(float)


def energy_errors(
    values: Floats, missed: Floats, u: Floats, weights: Floats, means: Floats, area: Floats, order: int
) -> Floats:
    """The roots of ∫ (A − Â)Gu·A⁻¹(A − Â)Gu, of 0, and of w² ‖f − f̂ − (c − ĉ)u‖², from values at points."""
    (xx, xy, yy), (gx, gy, level) = values[:3], u
    x, y = missed[XX] * gx + missed[XY] * gy, missed[XY] * gx + missed[YY] * gy
    of_A = ((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy) * weights).sum(axis=1)
    w_squared = inner_weight(np.sqrt(area) / order, least_eigenvalue(*means[:, :3].T), means[:, C])
    of_f = w_squared * ((missed[F] - missed[C] * level) ** 2 * weights).sum(axis=1)
    return np.sqrt(area[:, None] * np.column_stack([np.abs(of_A), 0 * of_A, of_f]))


def deviations(
    values: Floats, start: Ints, count: int, weights: Floats, at_points: Floats, fitted: Floats, area: Floats
) -> Floats:
    """ζ of A, c and f for elements that each own `count` of the values, from `start` on.

    `at_points` is the basis at these points.
    """
    errors, values = np.empty((len(fitted), 3)), values.reshape(5, -1)
    if fitted.shape[2] == 1:
        _deviations(values, start, start + count, weights, fitted[:, :, 0], area, errors)
    else:
        _misfits(values, start, count, weights, at_points, fitted, area, np.empty((5, 256)), errors)
    return errors


@kernel
def _deviations(
    values: Floats, start: Ints, end: Ints, weights: Floats, means: Floats, area: Floats, zeta: Floats
) -> None:
    """ζ(E; A) = max |A − Â|,  ζ(E; c) = h max |c − ĉ|,  ζ(E; f) = h ‖f − f̂‖,  with h² = |E|."""
    for e in range(len(means)):
        of_A = of_c = of_f = weight = 0.0
        for i in range(start[e], end[e]):
            xx, xy, yy = values[XX, i] - means[e, XX], values[XY, i] - means[e, XY], values[YY, i] - means[e, YY]
            of_A = max(of_A, abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2))  # the spectral norm
            of_c = max(of_c, abs(values[C, i] - means[e, C]))
            of_f += weights[i - start[e]] * (values[F, i] - means[e, F]) ** 2
            weight += weights[i - start[e]]
        zeta[e, 0], zeta[e, 1], zeta[e, 2] = of_A, np.sqrt(area[e]) * of_c, area[e] * np.sqrt(of_f / weight)


@kernel
def _misfits(
    values: Floats,
    start: Ints,
    count: int,
    weights: Floats,
    at_points: Floats,
    fitted: Floats,
    area: Floats,
    miss: Floats,
    zeta: Floats,
) -> None:
    """The same for polynomials of degree k − 1, with h/k in ζ(E; f)."""
    n_terms = fitted.shape[2]
    k = (np.sqrt(8 * n_terms + 1) - 1) / 2
    for e in range(len(fitted)):
        of_A = of_c = of_f = weight = 0.0
        for lo in range(0, count, miss.shape[1]):
            n, first, column = np.uint64(min(miss.shape[1], count - lo)), np.uint64(start[e] + lo), np.uint64(lo)
            for field in range(5):
                mean = fitted[e, field, 0]
                for q in range(n):
                    miss[field, q] = values[field, first + q] - mean
                for j in range(1, n_terms):
                    coefficient = fitted[e, field, j]
                    if coefficient != 0:
                        for q in range(n):
                            miss[field, q] -= coefficient * at_points[j, column + q]
            for q in range(n):
                xx, xy, yy = miss[XX, q], miss[XY, q], miss[YY, q]
                miss[XX, q] = abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2)
            for q in range(n):
                of_A, of_c = max(of_A, miss[XX, q]), max(of_c, abs(miss[C, q]))
                of_f, weight = of_f + weights[column + q] * miss[F, q] ** 2, weight + weights[column + q]
        zeta[e, 0], zeta[e, 1], zeta[e, 2] = of_A, np.sqrt(area[e]) * of_c, area[e] / k * np.sqrt(of_f / weight)
