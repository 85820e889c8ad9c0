"""Notice a jump of A that no refinement can resolve."""

import numpy as np

from ..problem import XX, Problem
from ..support.errors import Stopped, at
from ..support.quadrature import rule_for
from .data import Data
from .project import PROJECT
from .zeta import OF_A, Zeta

PATIENCE = 12  # bisections, or six halvings of h: time for a jump to become a mesh line
LAST_CHANCE = 20  # for a jump below the tolerance, while c and f are still being refined


def check_stall(data: Data, zeta: Zeta, delta: float) -> None:
    """Call it while DATA has not met its tolerance."""
    now, *others = zeta.norms
    worst = int(zeta.A.argmax())
    is_hopeless = now > delta or max(others) < delta / 3
    if now < delta / 3 or data.mesh.level[worst] < (PATIENCE if is_hopeless else LAST_CHANCE):
        return
    if jump := find_jump(data, worst):
        raise Stopped(
            "stalled",
            f"{jump}, off the mesh lines, so ζ(A) stays at {now:.3g}. Use a mesh whose edges follow the jump and give "
            "A by region, or smooth A. With rtol, such a jump is resolved slowly.",
        )


def jumps_inside(problem: Problem) -> bool:
    """Whether A does, in one of the first mesh's elements where it varies most."""
    if not problem.traits.may_jump:
        return False
    data = PROJECT(problem.mesh, problem)
    share = data.errors[:, OF_A] / data.averages[:, XX]
    return any(find_jump(data, element) for element in np.argsort(-share)[:3] if share[element] > 0)


def find_jump(data: Data, element: int) -> str:
    """A sentence on a jump of A in the element, if it has one."""
    chosen = np.array([element])
    zone, (x, y) = data.mesh.zone[chosen], data.mesh.place(chosen, rule_for(data.order).coordinates)
    A = data.problem.data_at(zone, x, y)[:3, 0]
    gaps = np.abs(A[:, :, None] - A[:, None]).max(axis=0)
    ends = list(np.unravel_index(gaps.argmax(), gaps.shape))
    for _ in range(12):  # close in on the steepest place: a continuous A flattens out, a jump does not
        x, y = (np.linspace(line[0, ends[0]], line[0, ends[1]], 17)[None] for line in (x, y))
        steps = np.abs(np.diff(data.problem.data_at(zone, x, y)[:3, 0])).max(axis=0)
        ends = [steps.argmax(), steps.argmax() + 1]
    is_jump = steps.max() > gaps.max() / 4 + 1e-9 * np.abs(A).max()
    return f"A jumps by {steps.max():.3g} at {at(x[0, ends[0]], y[0, ends[0]])}" if is_jump else ""
