"""Look for data that the quadrature points miss, with a much finer sampling."""

from functools import lru_cache

import numpy as np

from ..mesh.mesh import Mesh
from ..support.arrays import Bools, Floats
from ..support.polynomials import basis, legendre
from ..support.quadrature import centroids, lobatto
from .estimate import Zeta, deviations, with_boundary
from .frozen import Data

BOUNDARY_SAMPLES = 2**13
MARGIN = 2  # seven interior points see only 70% of a linear function's largest deviation


def sampled_zeta(data: Data) -> Zeta:
    """The data errors as the sample sees them. That of the Dirichlet values counts toward ζ(f).

    An element's errors stay until it is refined.
    """
    mesh, sample, t = data.mesh, data.sample, _fractions(data.mesh)
    errors, is_new = np.zeros((mesh.n_elements, 4)), np.ones(mesh.n_elements, bool)
    if sample.last:
        new, (errors,) = mesh.inherit(*sample.last)
        errors[new], is_new[:], is_new[new] = 0, False, True
    _sample_elements(data, is_new, errors[:, :3])
    if data.order == 1:  # its released numbers rest on fresh places along all sides
        errors[:, 3], is_new[:] = 0, True
    _sample_dirichlet_sides(data, is_new, t, errors[:, 3])
    sample.last = mesh, errors
    zeta, on_sides = (
        with_boundary(errors[:, :3], data, (t, np.full(len(t), 1 / len(t)))),
        np.flatnonzero(errors[:, 3] > 0),
    )
    zeta.f[on_sides] = np.hypot(zeta.f[on_sides], errors[on_sides, 3])
    return zeta


def _sample_elements(data: Data, is_new: Bools, errors: Floats) -> None:
    """An element that is finer than the sample gets no errors."""
    mesh, sample = data.mesh, data.sample
    owners = np.flatnonzero(mesh.fork <= sample.depth)
    depth = sample.depth - mesh.level[owners].astype(np.int64)
    count = 2 ** np.maximum(depth, 0)
    start = np.cumsum(count) - count
    for below in np.unique(depth[is_new[owners] & (depth >= 0)]).tolist():
        chosen = is_new[owners] & (depth == below)
        elements, at_points = owners[chosen], _at_centroids(data.order - 1, below if data.order > 1 else 0)
        fitted, area, weights = data.polynomials[elements], mesh.areas_of(elements), sample.rule.weights
        errors[elements] = deviations(sample.values, start[chosen], 2**below, weights, at_points, fitted, area)


def _sample_dirichlet_sides(data: Data, is_new: Bools, t: Floats, errors: Floats) -> None:
    """A × max |g − its interpolant|."""
    conditions, nodes = data.problem.conditions, lobatto(data.order + 1)
    sides = conditions.sides(data.mesh, dirichlet=True)
    if len((sides := sides.where(is_new[sides.element])).element):
        g = conditions.values(data.mesh, sides, np.concatenate([nodes, t]))[0]
        interpolation = np.linalg.solve(legendre(data.order, nodes), legendre(data.order, t))
        missed = np.abs(g[:, len(nodes) :] - np.einsum("sj,jq->sq", g[:, : len(nodes)], interpolation)).max(axis=1)
        missed[missed < 1e-13 * np.abs(g).max()] = 0  # rounding
        np.hypot.at(errors, sides.element, MARGIN * data.averages[sides.element, :3].max(axis=1) * missed)


@lru_cache(32)
def _at_centroids(degree: int, bisections: int) -> Floats:
    return basis(degree, centroids(bisections).coordinates)


def find_unseen(data: Data, delta: float) -> Zeta | None:
    """The sampled errors, scaled for marking, if one of them is clearly past DATA's tolerance."""
    zeta = sampled_zeta(data)
    if max(zeta.norms) <= MARGIN * delta:
        return None
    return Zeta(*(part / (3 * MARGIN) for part in zeta))


def _fractions(mesh: Mesh) -> Floats:
    """Irrational places along a side, where no wave that fits the mesh can vanish throughout."""
    count = max(4, BOUNDARY_SAMPLES // len(mesh.boundary.element))
    return (np.arange(count) + (3 - 5**0.5) / 2) / count
