"""Look for data that the quadrature points miss, with a much finer sampling."""

import numpy as np

from ..mesh.mesh import Mesh
from ..support.arrays import Floats
from .estimate import Zeta, deviations, with_boundary
from .frozen import Data

BOUNDARY_SAMPLES = 2**13
MARGIN = 2  # seven interior points see only 70% of a linear function's largest deviation


def sampled_zeta(data: Data) -> Zeta:
    """The data errors as the sample sees them. That of the Dirichlet values counts toward ζ(f)."""
    mesh, sample = data.mesh, data.sample
    owners = np.flatnonzero(mesh.fork <= sample.depth)
    count = 2 ** np.maximum(sample.depth - mesh.level[owners].astype(np.int64), 0)
    coarse = mesh.level[owners] <= sample.depth
    elements, start = owners[coarse], (np.cumsum(count) - count)[coarse]
    errors, area = np.zeros((mesh.n_elements, 3)), mesh.areas_of(elements)
    errors[elements] = deviations(
        sample.values, start, count[coarse], sample.rule.weights, data.averages[elements], area
    )
    t = _fractions(mesh)
    zeta = with_boundary(errors, data, (t, np.full(len(t), 1 / len(t))))

    conditions, sides = data.problem.conditions, data.problem.conditions.sides(mesh, dirichlet=True)
    g = conditions.values(mesh, sides, np.concatenate([[0, 1], t]))[0]
    missed = np.abs(g[:, 2:] - g[:, :1] * (1 - t) - g[:, 1:2] * t).max(axis=1)
    missed[missed < 1e-13 * np.abs(g).max(initial=0)] = 0  # rounding
    np.hypot.at(zeta.f, sides.element, MARGIN * data.averages[sides.element, :3].max(axis=1) * missed)
    return zeta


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
