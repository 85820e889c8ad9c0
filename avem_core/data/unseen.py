"""Look for data that the quadrature points miss, with a much finer sampling."""

from functools import lru_cache

import numpy as np

from ..mesh.mesh import Mesh
from ..support.arrays import Floats
from ..support.polynomials import basis, legendre
from ..support.quadrature import centroids, lobatto
from .estimate import Zeta, deviations, with_boundary
from .frozen import Data

BOUNDARY_SAMPLES = 2**13
MARGIN = 2  # seven interior points see only 70% of a linear function's largest deviation


def sampled_zeta(data: Data) -> Zeta:
    """The data errors as the sample sees them. That of the Dirichlet values counts toward ζ(f)."""
    mesh, t = data.mesh, _fractions(data.mesh)
    zeta = with_boundary(_sampled_errors(data), data, (t, np.full(len(t), 1 / len(t))))

    conditions, sides = data.problem.conditions, data.problem.conditions.sides(mesh, dirichlet=True)
    nodes = lobatto(data.order + 1)
    g = conditions.values(mesh, sides, np.concatenate([nodes, t]))[0]
    interpolation = np.linalg.solve(legendre(data.order, nodes), legendre(data.order, t))
    missed = np.abs(g[:, len(nodes) :] - np.einsum("sj,jq->sq", g[:, : len(nodes)], interpolation)).max(axis=1)
    missed[missed < 1e-13 * np.abs(g).max(initial=0)] = 0  # rounding
    np.hypot.at(zeta.f, sides.element, MARGIN * data.averages[sides.element, :3].max(axis=1) * missed)
    return zeta


def _sampled_errors(data: Data) -> Floats:
    """An element's errors stay until it is refined. One that is finer than the sample has none."""
    mesh, sample = data.mesh, data.sample
    owners = np.flatnonzero(mesh.fork <= sample.depth)
    depth = sample.depth - mesh.level[owners].astype(np.int64)
    count = 2 ** np.maximum(depth, 0)
    start, errors, is_new = np.cumsum(count) - count, np.zeros((mesh.n_elements, 3)), np.ones(mesh.n_elements, bool)
    if sample.last:
        new, (errors,) = mesh.inherit(*sample.last)
        errors[new], is_new[:], is_new[new] = 0, False, True
    for below in np.unique(depth[is_new[owners] & (depth >= 0)]).tolist():
        chosen = is_new[owners] & (depth == below)
        elements, at_points = owners[chosen], _at_centroids(data.order - 1, below if data.order > 1 else 0)
        fitted, area = data.polynomials[elements], mesh.areas_of(elements)
        errors[elements] = deviations(
            sample.values, start[chosen], 2**below, sample.rule.weights, at_points, fitted, area
        )
    sample.last = mesh, errors
    return errors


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
