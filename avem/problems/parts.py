"""The connected parts of the domain, and what holds the solution on each."""

import numpy as np

from avem_core.data.pullback import volume
from avem_core.mesh.pairs import facing
from avem_core.problem import XX, YY, C, Level, Problem
from avem_core.support.arrays import Ints, components
from avem_core.support.errors import InputError
from avem_core.support.quadrature import centroids, rule_for

from .fields import Piecewise
from .sources import check_balance

SAMPLES = 2**18  # in search of a small patch with c > 0 or α > 0
OFF_LEVEL = 0.01  # of the range of `exact`, which the first mesh integrates only roughly


def read_level(problem: Problem, mean: float | None) -> Level | None:
    """None if no part is loose. Without a mean, a loose part is refused."""
    mesh, adrift = problem.mesh, problem.conditions.adrift
    if not len(loose := _loose_elements(problem)):
        return None
    if mean is None:
        raise InputError(
            f"boundary: there is no unique solution. The part of the domain at {mesh.location(loose[0])} "
            "has c = 0, and no condition that holds u. Give it a Dirichlet or Robin boundary, or c > 0; or fix the "
            "mean of u there, as with `level: 0`." + " A condition on the axis holds nothing." * problem.is_axial
        )
    part = np.zeros(mesh.n_elements, int) if adrift is None else adrift
    if (touching := loose[np.isin(part[loose], np.append(np.delete(part, loose), 0))]).size:
        raise InputError(
            f"level: the part of the domain at {mesh.location(touching[0])} touches a held one in a node. "
            "Join the two along a side, or part them."
        )
    A = problem.data_at(mesh.zone[loose], *mesh.place(loose, np.full((2, 1), 1 / 3)))[[XX, YY], :, 0].sum(axis=0)
    stiffest_first = loose[np.argsort(-A, kind="stable")]  # a pin in a soft material would hold the rest only weakly
    parts, first = np.unique(part[stiffest_first], return_index=True)
    level = Level(mean, np.isin(np.arange(part.max() + 1), parts), mesh.triangles[stiffest_first[first], 0])
    check_balance(problem, part, parts)
    return level


def check_exact_level(problem: Problem, exact: Piecewise) -> None:
    """`exact` gives ∇u and u. With another mean than the level, the L² error would be mostly the difference."""
    mesh, level, part, rule = problem.mesh, problem.conditions.level, problem.conditions.adrift, rule_for(3)
    if not level or part is None:
        return
    for number in np.flatnonzero(level.is_loose):
        elements = np.flatnonzero(part == number)
        image = mesh.image(elements, rule.points(mesh.vertices(elements)))
        u = exact(mesh.zone[elements], *image.points)[2]
        mean = np.average(u, weights=volume(problem, image) * rule.weights * mesh.areas_of(elements)[:, None])
        if abs(mean - level.mean) > OFF_LEVEL * np.ptp(u) + 1e-12 * abs(mean):
            raise InputError(
                f"level: it is {level.mean:.6g}, but `exact` has a mean of about {mean:.6g} on the part of the domain "
                f"at {mesh.location(elements[0])}. Make the two agree."
            )


def _loose_elements(problem: Problem) -> Ints:
    """Those of the parts, joined by edges or ties, that have no Dirichlet side, no Robin side and no reaction."""
    mesh, conditions, sides = problem.mesh, problem.conditions, problem.mesh.boundary
    if conditions.is_dirichlet.all():
        return np.empty(0, int)
    element, side = np.nonzero(mesh.links >= 0)
    links = [(element, mesh.links[element, side] >> 2), (sides.element, sides.element[facing(mesh, sides)])]
    holds = conditions.is_dirichlet[sides.first_edge]
    if ties := conditions.ties:
        conductor = ties.conductor[sides.first_edge]
        first = np.unique(conductor, return_index=True)[1][conductor + (conductor.min() < 0)]
        links.append((sides.element[conductor >= 0], sides.element[first[conductor >= 0]]))
        holds |= ties.sign[sides.first_edge] < 0
    part = components(mesh.n_elements, *np.hstack(links))
    loose = np.flatnonzero(~np.isin(part, part[sides.element[holds]]))
    if loose.size:
        count = max(3, SAMPLES // 32 // len(sides.element))
        alpha = conditions.values(mesh, sides, (np.arange(count) + 0.5) / count)[1]
        loose = loose[~np.isin(part[loose], part[sides.element[alpha.any(axis=1) & ~conditions.is_contact(sides)]])]
    if loose.size:
        points = mesh.place(loose, centroids(max(0, (SAMPLES // len(loose)).bit_length() - 1)).coordinates)
        c = problem.data_at(mesh.zone[loose], *points)[C]
        loose = loose[~np.isin(part[loose], part[loose[c.any(axis=1)]])]
    return loose
