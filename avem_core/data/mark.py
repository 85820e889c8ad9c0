"""MARK_DATA."""

import numpy as np

from ..support.arrays import Ints
from .estimate import Zeta


def MARK_DATA(zeta: Zeta, delta: float, theta: float) -> Ints:
    """Greedy for A and c, pseudo-greedy for f."""
    marked = np.maximum(zeta.A, zeta.c) >= delta / 3
    if zeta.norms[2] >= delta / 3:
        marked |= zeta.f >= theta * zeta.f.max()
    return np.flatnonzero(marked)
