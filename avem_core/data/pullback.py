"""Geometry as data: the problem on the true domain, pulled back to the straight mesh.

With the map F of mesh/bends.py, the data there are J DF⁻¹ A DF⁻ᵀ, J c and J f. On a natural side with the unit tangent
t they are |DF t| g and |DF t| α. For a body of revolution, all take the factor 2πx too. They are smooth on each first
element, so this is the paper's problem, and its energies and fluxes are the true ones.
"""

import numpy as np

from ..mesh.bends import Image
from ..mesh.mesh import Mesh, Sides
from ..problem import Problem
from ..support.arrays import Floats, Ints
from ..support.dense import times
from ..support.polynomials import projector, terms
from ..support.quadrature import rule_for
from ..support.threads import in_blocks


def is_mapped(problem: Problem) -> bool:
    return problem.is_axial or problem.mesh.has_curves


def has_constant_data(problem: Problem) -> bool:
    """On each first element."""
    return problem.traits.is_constant and not is_mapped(problem)


def data_at(problem: Problem, mesh: Mesh, elements: Ints | slice, points: Floats) -> Floats:
    """The five data at points of the straight mesh, of shape (2, elements, q)."""
    if not is_mapped(problem):
        return problem.data_at(mesh.zone[elements], *points)
    image = mesh.image(elements, points)
    return pulled_back(problem, image, problem.data_at(mesh.zone[elements], *image.points))


def pulled_back(problem: Problem, image: Image, data: Floats) -> Floats:
    """From A and any further functions at the image's points. It overwrites them."""
    image.pull_back(data)
    return data * _circle(image.points) if problem.is_axial else data


def natural_data(problem: Problem, mesh: Mesh, sides: Sides, t: Floats) -> Floats:
    """g and α at the fractions t along the sides."""
    values = problem.conditions.values(mesh, sides, t)
    return values * surface(problem, mesh, sides, t) if is_mapped(problem) else values


def surface(problem: Problem, mesh: Mesh, sides: Sides, t: Floats) -> Floats:
    """The true boundary's measure over the straight one's, at the fractions t along the sides."""
    image, (x, y) = mesh.image(sides.element, mesh.straight_on(sides, t)), mesh.normals(sides)[:, :, None]
    stretch = np.hypot(*image.tangents(np.array([-y, x])))
    return stretch * _circle(image.points) if problem.is_axial else stretch


def volume(problem: Problem, image: Image) -> Floats:
    """Likewise inside."""
    return image.J * _circle(image.points) if problem.is_axial else image.J


def volume_polynomials(problem: Problem, mesh: Mesh, degree: int) -> Floats:
    """The projection of `volume` on each element. Without a map, it has only its first coefficient."""
    if not is_mapped(problem):
        return np.ones((mesh.n_elements, 1))
    found = np.zeros((mesh.n_elements, terms(degree)))
    found[:, 0] = 1
    varies, is_coarse = mesh.is_bent | problem.is_axial, mesh.level < 4
    for chosen, order in ((varies & is_coarse, max(degree + 1, 5)), (varies & ~is_coarse, degree)):
        _project_volume(problem, mesh, np.flatnonzero(chosen), order, degree, found)
    return found


def _project_volume(problem: Problem, mesh: Mesh, elements: Ints, order: int, degree: int, out: Floats) -> None:
    rule = rule_for(order)
    to_coefficients = projector(degree, rule)

    def project(block: slice) -> None:
        chosen = elements[block]
        out[chosen] = times(volume(problem, mesh.image(chosen, rule.points(mesh.vertices(chosen)))), to_coefficients)

    in_blocks(project, len(elements), 4 * len(rule.weights))


def _circle(points: Floats) -> Floats:
    return 2 * np.pi * np.abs(points[0])
