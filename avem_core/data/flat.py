"""What flat elements do to η.

Let an element's length be κ times its height. Then it resists a change along its length only with a/κ. And √|E| is too
short by √κ for the jumps on its long sides. So η misses the error that it forces on the well-shaped elements around,
unless it conducts far worse than they do.
"""

from typing import NamedTuple

import numpy as np

from ..problem import Problem
from ..support.arrays import Bools, Floats, length
from .pullback import data_at

FLAT = 100  # the κ from which a mesh is looked at
WELL_SHAPED = 8  # and up to which an element is
IN_TIP = 0.01  # J at a corner


class Flat(NamedTuple):
    """For each element of the first mesh."""

    weight: Floats  # of η²
    rounding: Floats  # the η that an error of 1 at one node causes
    is_tip: Bools  # of a cusp, where J vanishes. There the pulled-back A is unbounded, and no residual tells the error


def find_flat(problem: Problem) -> Flat | None:
    mesh = problem.mesh
    if 2 * mesh.origin.stretch < FLAT:
        return None
    vertices = mesh.vertices(slice(None))
    kappa = length(vertices - np.roll(vertices, 1, axis=1)).max(axis=1) ** 2 / (2 * mesh.straight_areas)
    xx, xy, yy = data_at(problem, mesh, slice(None), vertices.mean(axis=1).T[:, :, None].copy())[:3, :, 0]
    a, is_flat = np.sqrt(xx * yy - xy * xy), kappa > WELL_SHAPED
    is_bulk = ~is_flat & (mesh.straight_areas >= mesh.straight_areas[is_flat].max())  # and not the end of a layer
    contrast = a / (a[is_bulk] if is_bulk.any() else a).min()
    is_tip = mesh.image(slice(None), vertices.transpose(2, 0, 1)).J.min(axis=1) < IN_TIP
    return Flat(np.where(is_flat, (contrast * np.sqrt(kappa)).clip(1, kappa), 1), is_flat * kappa * np.sqrt(a), is_tip)
