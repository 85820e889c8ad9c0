"""Notice a jump of A that no refinement can resolve."""

import numpy as np

from ..support.errors import Stopped, at
from ..support.quadrature import rule_for
from .estimate import Zeta
from .frozen import Data

PATIENCE = 12  # bisections, or six halvings of h: time for a jump to become a mesh line
LAST_CHANCE = 20  # for a jump below the tolerance, while c and f are still being refined


def check_stall(data: Data, zeta: Zeta, delta: float) -> None:
    """Call it while DATA has not met its tolerance."""
    (now, *others), worst = zeta.norms, np.array([zeta.A.argmax()])
    is_hopeless = now > delta or max(others) < delta / 3
    if now < delta / 3 or data.mesh.level[worst[0]] < (PATIENCE if is_hopeless else LAST_CHANCE):
        return
    zone, (x, y) = data.mesh.zone[worst], rule_for(data.order).points(data.mesh.vertices(worst))
    A = data.problem.data_at(zone, x, y)[:3, 0]
    gaps = np.abs(A[:, :, None] - A[:, None]).max(axis=0)
    ends = list(np.unravel_index(gaps.argmax(), gaps.shape))
    for _ in range(12):  # close in on the steepest place: a continuous A flattens out, a jump does not
        x, y = (np.linspace(line[0, ends[0]], line[0, ends[1]], 17)[None] for line in (x, y))
        steps = np.abs(np.diff(data.problem.data_at(zone, x, y)[:3, 0])).max(axis=0)
        ends = [steps.argmax(), steps.argmax() + 1]
    if steps.max() > gaps.max() / 4:
        raise Stopped(
            "stalled",
            f"A jumps by {steps.max():.3g} at {at(x[0, ends[0]], y[0, ends[0]])}, off the mesh lines, so ζ(A) stays at "
            f"{now:.3g}. Use a mesh whose edges follow the jump and give A by region, or smooth A.",
        )
