"""What quadrature misses of a source that is unbounded at a corner or along a side of an element.

Let it grow like s^−p with the distance s. Its integral up to s is like s^μ, with μ = 2 − p for f at a point, and
μ = 1 − p for f along a side or g at a point. If μ is small, most is closer than any rule looks: the *tail*.
"""

import numpy as np

from ..mesh.mesh import Sides
from ..problem import C, F
from ..support.arrays import Floats, Ints, sum_by
from ..support.polynomials import CORNERS, from_reference
from ..support.quadrature import gauss
from ..support.threads import in_blocks
from .data import Data
from .pullback import data_at, natural_data
from .weights import least_eigenvalue

DISTANCES = np.array([1e-6, 1e-4, 1e-2])  # as shares of the element, at which the growth is measured
LEAST_POWER = -0.25  # a logarithm has 0, and a smooth function −1
LEAST_MU = 0.01
SPOTS = np.vstack([CORNERS, (CORNERS.sum(axis=0) - CORNERS) / 2])  # the corners, and the opposite sides' midpoints


def find_tails(data: Data, elements: Ints) -> Floats:
    """For each of some elements, the energy norm of what the tails of f − cu and of g − αu do to u.

    The second column has those along a Dirichlet side, which takes most of them. Without a solution, u counts as 1.
    """
    mesh, problem, solution, tails = data.mesh, data.problem, data.norm.solution, np.zeros((len(elements), 2))
    if not len(elements) or (problem.traits.is_bounded and problem.conditions.traits.is_bounded):
        return tails
    u = np.abs(solution.means[mesh.ancestors(solution.mesh)]) + 1e-100 if solution else np.ones(mesh.n_elements)

    def inside(block: slice) -> None:
        tails[block] = _inside(data, elements[block], u[elements[block]])

    if not problem.traits.is_bounded:
        in_blocks(inside, len(elements), len(SPOTS) * len(DISTANCES))
    sides = data.natural_sides.where(np.isin(data.natural_sides.element, elements))
    if len(sides.element) and not problem.conditions.traits.is_bounded:
        tails[:, 0] += sum_by(sides.element, _on_sides(data, sides, u[sides.element]), mesh.n_elements)[elements]
    return tails / np.sqrt(least_eigenvalue(*data.averages[elements, :3].T))[:, None]


def _inside(data: Data, elements: Ints, u: Floats) -> Floats:
    mesh, distances = data.mesh, _distances(data, elements)
    reference = SPOTS.T[:, None, :, None] + distances[:, None] * (1 / 3 - SPOTS.T[:, None, :, None])
    points = from_reference(mesh.vertices(elements), reference.reshape(2, len(elements), -1))
    values = data_at(data.problem, mesh, elements, points)[[C, F]].reshape(2, *reference.shape[1:])
    of_c, of_f = _tails(values, distances, np.repeat([2, 1], 3), data.order) * mesh.areas_of(elements)[:, None]
    tails, links = of_c * u[:, None] + of_f, mesh.links[elements]
    is_held = (links < 0) & data.problem.conditions.is_dirichlet[np.maximum(-1 - links, 0)]
    return (
        np.column_stack([tails[:, :3] + tails[:, 3:] * ~is_held, tails[:, 3:] * is_held]).reshape(-1, 2, 3).sum(axis=2)
    )


def _on_sides(data: Data, sides: Sides, u: Floats) -> Floats:
    distances = _distances(data, sides.element)
    values = natural_data(data.problem, data.mesh, sides, np.hstack([distances, 1 - distances]))
    of_g, of_alpha = _tails(values.reshape(2, len(u), 2, -1), distances, np.ones(2), data.order).sum(axis=2)
    return (of_g + of_alpha * u) * data.mesh.lengths(sides)


def _distances(data: Data, elements: Ints) -> Floats:
    """The DISTANCES for each element. On a tiny one they lie closer together, to stay above rounding."""
    reach = np.abs(data.mesh.vertices(elements)).max(axis=(1, 2)) / np.sqrt(data.mesh.areas_of(elements))
    nearest = np.clip(2.0**-46 * reach, DISTANCES[0], 0.1)
    return nearest[:, None] ** (np.log(DISTANCES) / np.log(DISTANCES[0]))


def _tails(values: Floats, distances: Floats, dimension: Floats, order: int) -> Floats:
    """From values of shape (functions, elements, spots, distances) to their tails, as shares of the measure.

    The factor p/μ turns the value at the rule's first point into what the rule misses, and 1/√μ that into energy.
    """
    rises, (near, middle, _) = np.abs(np.diff(values)), distances.T[:, :, None]
    with np.errstate(all="ignore"):
        p = np.log(rises[..., 0] / rises[..., 1]) / np.log(middle / near)
    is_singular = (p > LEAST_POWER) & (rises[..., 1] > 1e-9 * np.abs(values[..., 1]))
    p, first = np.clip(np.where(is_singular, p, 1), 1e-3, dimension - LEAST_MU), gauss(order + 2)[0][0]
    at_first = rises[..., 0] / (1 - (near / middle) ** p) * (near / first) ** p
    return is_singular * p / (dimension - p) ** 1.5 * at_first * first**dimension
