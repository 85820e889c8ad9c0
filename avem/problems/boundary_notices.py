"""What is odd about a problem's boundary conditions, and could mislead."""

import numpy as np

from avem_core.galerkin.space import joined
from avem_core.mesh.mesh import Mesh, Sides
from avem_core.problem import XX, XY, YY
from avem_core.support.arrays import Bools, Floats
from avem_core.support.errors import at

from ..inputs.problem_keys import ProblemKeys
from ..support.messages import shown
from .boundary import NamedConditions
from .coefficients import Coefficients

AGREE = 1e-4  # of the values' range: constants typed with five digits pass
SAMPLES = 2**12
MOST_JUMPS = 256


def find_dirichlet_jumps(mesh: Mesh, conditions: NamedConditions) -> Floats:
    """Rows of x, y and the two values: where two conditions meet, or within one."""
    sides = conditions.sides(mesh, dirichlet=True)
    if not len(sides.element):
        return np.empty((0, 4))
    t = np.linspace(0, 1, 2 if conditions.data.is_constant else 2 + max(7, SAMPLES // len(sides.element)))
    g = conditions.values(mesh, sides, t)[0]
    least, ends = AGREE * np.ptp(g) + 1e-12 * np.abs(g).max(), g[:, [0, -1]]
    means = joined(sides.ends, ends)
    nodes, first = np.unique(sides.ends[is_jump := np.abs(ends - means) > least], return_index=True)
    at_nodes = np.column_stack([mesh.points[nodes], ends[is_jump][first], (2 * means - ends)[is_jump][first]])

    steps = np.pad(np.abs(np.diff(g)), [(0, 0), (1, 1)], "reflect")
    side, j = np.nonzero(steps[:, 1:-1] > least + 3 * np.minimum(steps[:, :-2], steps[:, 2:]))
    if not 0 < len(side) <= MOST_JUMPS:
        return at_nodes
    sides, low, high, rows, sizes = sides.where(side), t[j], t[j + 1], np.arange(len(side)), []
    for _ in range(8):  # close in on the steepest place: continuous values flatten out, a jump does not
        places = np.linspace(low, high, 17, axis=1)
        g = conditions.values(mesh, sides, places)[0]
        j = np.abs(np.diff(g)).argmax(axis=1)
        low, high, pair = places[rows, j], places[rows, j + 1], np.column_stack([g[rows, j], g[rows, j + 1]])
        sizes.append(np.ptp(pair, axis=1))
    start, end = mesh.points[sides.ends.T]
    inside = np.column_stack([start + np.where(high == 1, 1, low)[:, None] * (end - start), pair])
    return np.concatenate([at_nodes, inside[(sizes[-1] > least) & (sizes[-1] > 0.9 * sizes[3])]])


def notice_jumps(jumps: Floats) -> list[str]:
    return [
        f"The Dirichlet values jump at {at(*jump[:2])}, so the energy is infinite, as is the flux through each side "
        "there. With tol, η cannot fall to 0; rtol spreads the jump over rtol/10 of the domain's width. Join the "
        "values continuously, or make one side a Robin boundary."
        for jump in jumps[:1]
    ]


def find_axes(mesh: Mesh, data_at: Coefficients) -> Bools:
    """For each boundary edge, whether n·An vanishes on it at least linearly, as on the axis of a body of revolution."""
    sides, found = mesh.boundary, np.zeros(len(mesh.boundary.element), bool)
    if not data_at.unchecked.is_constant:
        middle, (x, y) = mesh.points[sides.ends].mean(axis=1), mesh.normals(sides)[:, :, None]
        inward = mesh.vertices(sides.element).mean(axis=1) - middle
        A = data_at.unchecked(mesh.zone[sides.element], *(middle.T[:, :, None] + inward.T[:, :, None] * [1e-7, 1e-4]))
        near, far = (A[XX] * x * x + 2 * A[XY] * x * y + A[YY] * y * y).T
        found[sides.first_edge] = near < 2e-3 * far
    return found


def _names(mesh: Mesh, sides: Sides) -> str:
    boundaries = mesh.origin.boundaries
    tags = set(boundaries.tag[sides.first_edge].tolist())
    names = [name for name, own in boundaries.tags_of.items() if tags.issuperset(own)]
    unnamed = ~np.isin(boundaries.tag[sides.first_edge], [tag for name in names for tag in boundaries.tags_of[name]])
    places = [f"the side at {at(*mesh.points[ends].mean(axis=0))}" for ends in sides.ends[unnamed][:1]]
    more = [f"{unnamed.sum() - 1} more without a name"] if unnamed.sum() > 1 else []
    return ", ".join([*map(shown, names), *places, *more])


def notice_conditions(keys: ProblemKeys, mesh: Mesh, conditions: NamedConditions, is_axis: Bools) -> list[str]:
    notices = [
        f"{shown(name)} also has inner edges or lone nodes. Its condition holds only on its sides on the boundary."
        for name in keys.boundary
        if name in mesh.origin.inner_lines
    ]
    sides = conditions.sides(mesh, dirichlet=True)
    if is_axis[sides.first_edge].any():
        notices.append(
            f"A is 0 on {_names(mesh, sides.where(is_axis[sides.first_edge]))}, so no value can be held there, and "
            "u is wrong on any mesh. If this is the axis of a body of revolution, give it `neumann: 0`."
        )
    if keys.boundary and keys.dirichlet is None and keys.exact is None:
        is_left = np.array([conditions.key(edge) == "dirichlet" for edge in sides.first_edge], bool)
        if is_left.any():
            notices.append(
                f"`boundary` has no condition for {_names(mesh, sides.where(is_left))}, so u = 0 there. Add "
                "`default: {neumann: 0}` to insulate them, or `default: {dirichlet: 0}` if that is meant."
            )
    return notices
