"""What a run that has stopped early says of the cause."""

import math

import numpy as np

from avem_core.data.corners import exponents
from avem_core.galerkin.estimate import estimate
from avem_core.galerkin.solution import Solution
from avem_core.support.errors import Stopped, at

from ..inputs.case import Method
from .recorder import Recorder

SINGULAR = 0.95  # a lower exponent is not 1
DEEP = 40  # bisections at a node, which only a singularity asks for


def explained(stop: Stopped, recorder: Recorder, p: Method) -> str:
    message = str(stop)
    if stop.status == "precision":
        message = _at_corner(recorder.solution, message)
    first = int(p.loop == "ahead")  # its pass 0 has not looked at the data
    ended = [row for row in recorder.rows if first <= row["k"] < recorder.k and "eta" in row]
    if ended and not (recorder.is_for_goals or p.has_own_loop):
        reached = math.hypot(ended[-1]["eta"], ended[-1].get("zeta", 0))
        message += f" The last whole pass reached {'rtol' if p.is_relative else 'tol'}: {reached:.2g}."
    return message


def _at_corner(u: Solution, message: str) -> str:
    """With the corner that has taken the deepest refinement and holds most of the error, if there is one."""
    mesh, flat = u.mesh, u.data.corners.flat
    if flat and (depth := mesh.level * flat.is_tip[mesh.root]).any():
        place = mesh.location(depth.argmax())
        message = f"floating point cannot resolve the corner near {place}, where two curves touch. Raise the tolerance."
    if not (is_deep := mesh.level >= max(DEEP, mesh.level.max() - DEEP)).any():
        return message
    exponent = exponents(u.data.problem, mesh, below=SINGULAR)
    error = np.bincount(mesh.triangles[is_deep].ravel(), estimate(u).eta_squared[is_deep].repeat(3), mesh.n_vertices)
    node = int(np.argmax(error * (exponent < SINGULAR)))
    if node != error.argmax() or not exponent[node] < SINGULAR:
        return message
    place = mesh.points[node]
    origin = "" if not place.any() else " Moving it to the origin gains some digits."
    return (
        f"floating point cannot resolve the corner at {at(*place)}, where u has the exponent {exponent[node]:.2g}. "
        f"Raise the tolerance, round the corner off, or lower the contrast of A there.{origin}"
    )
