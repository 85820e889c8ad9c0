"""MARK_DATA."""

import numpy as np

from ..support.arrays import Ints
from .zeta import OF_F, Zeta


def MARK_DATA(zeta: Zeta, delta: float, theta: float) -> Ints:
    """Greedy for A and c, and pseudo-greedy for f. Each of the three has a third of the tolerance delta."""
    marked = np.maximum(zeta.A, zeta.c) >= delta / 3
    if zeta.norms[OF_F] >= delta / 3:
        marked |= zeta.f >= theta * zeta.f.max()
    return np.flatnonzero(marked)
