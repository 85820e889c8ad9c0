"""Notice a jump of A that no refinement can resolve."""

import numpy as np

from ..errors import Stopped, at
from ..quadrature import SEVEN_POINTS
from .project import Data, Zeta

PATIENCE = 12  # passes, or six halvings of h: time for a jump to become a mesh line


def check_stall(data: Data, zeta: Zeta, earlier: list[float], delta: float) -> None:
    """`earlier` holds ζ(A) of this call's earlier passes."""
    now = zeta.norms[0]
    if len(earlier) < PATIENCE or now < max(delta / 3, 0.7 * earlier[-PATIENCE]):
        return
    worst = zeta.A.argmax(keepdims=True)
    zone, (x, y) = data.mesh.zone[worst], SEVEN_POINTS.points(data.mesh.vertices(worst))
    A = data.problem.data_at(zone, x, y)[:3, 0]
    gaps = np.abs(A[:, :, None] - A[:, None]).max(axis=0)
    ends = list(np.unravel_index(gaps.argmax(), gaps.shape))
    for _ in range(12):  # close in on the steepest place: a continuous A flattens out, a jump does not
        x, y = (np.linspace(*line[0, ends], 17)[None] for line in (x, y))
        steps = np.abs(np.diff(data.problem.data_at(zone, x, y)[:3, 0])).max(axis=0)
        ends = [steps.argmax(), steps.argmax() + 1]
    # A small jump is no obstacle as long as the other two errors still have room below the tolerance.
    if steps.max() > gaps.max() / 4 and (now > delta or len(earlier) >= 2 * PATIENCE):
        raise Stopped(
            "stalled",
            f"A jumps by {steps.max():.3g} at {at(x[0, ends[0]], y[0, ends[0]])}, off the mesh lines, so ζ(A) stays at "
            f"{now:.3g}. Use a mesh whose edges follow the jump and give A by region, or smooth A.",
        )
