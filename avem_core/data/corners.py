"""The exponent λ of a node, where u is like r^λ φ(angle), and the weight that a small one gives to η².

λ² is the least positive eigenvalue of −(aφ′)′ = λ² a φ around the node, with φ = 0 on a Dirichlet side and φ′ = 0 on a
natural one. Each element at the node is a *sector*, with one value of φ. A tensor counts by the map that makes it a
scalar: that changes the sector's angle, and leaves a = √det A.

If λ is small, most of the error lies closer to the node than the mesh can see, and η misses it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..mesh.mesh import Mesh
from ..mesh.pairs import facing
from ..problem import Problem
from ..support.arrays import Bools, Floats, Ints, cross, first_joined, sum_by, take
from ..support.polynomials import CORNERS, from_reference
from .flat import Flat, find_flat
from .pullback import data_at, has_constant_data, natural_data

SEEN = 0.2  # the λ down to which η sees the error; below it, error² / η² grows like 1/λ
LEAST = 1e-3  # floating point allows too few bisections for a smaller λ to tell
NEAR = 1e-3  # of the way to the centroid: where A is taken
LIKE_DIRICHLET = 1e3  # α h / a, from which a Robin side holds u
INNER, NATURAL, DIRICHLET = range(3)  # what a side of a sector is


class _Sectors(NamedTuple):
    """In arrays of the shape (elements, 3), or of the shape (nodes, sectors) in order around each node."""

    a: Floats
    angle: Floats
    first: Ints  # side, counter-clockwise
    last: Ints


class Corners:
    """Those of one problem: of its first mesh, or of DATA's if A may jump on lines that only refinement makes."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._mesh: Mesh | None = None

    @cached_property
    def flat(self) -> Flat | None:
        return find_flat(self._problem)

    def weights(self, mesh: Mesh, of_data: Mesh) -> Floats | float:
        """For each element of a refinement of DATA's mesh, the largest SEEN / λ at its corners, and at least 1."""
        coarse = of_data if self._problem.traits.may_jump else self._problem.mesh
        if self._mesh is not coarse:
            self._at_nodes = np.maximum(1, SEEN / np.maximum(exponents(self._problem, coarse, below=SEEN), LEAST))
            self._mesh, self._has_weight = coarse, np.asarray((self._at_nodes > 1)[coarse.triangles].any(axis=1))
        if not self._has_weight.any():
            return 1.0
        ancestors, weights = mesh.ancestors(coarse), np.ones(mesh.n_elements)
        elements = np.flatnonzero(self._has_weight[ancestors])
        nodes = take(coarse.triangles, ancestors[elements])
        ours, theirs = mesh.vertices(elements).view(complex), take(coarse.straight, nodes).view(complex)
        touches = (ours == theirs.swapaxes(1, 2)).any(axis=1)
        weights[elements] = np.where(touches, self._at_nodes[nodes], 1).max(axis=1)
        return weights


def exponents(problem: Problem, mesh: Mesh, below: float) -> Floats:
    """λ for each node. It is infinite where a bound shows that it is not below the given one."""
    (sectors, is_joined), n = _sectors(problem, mesh), mesh.n_vertices
    glued, turned = _glued(mesh, is_joined)
    node = glued[mesh.triangles.ravel()]
    least, most, turn = np.full(n, np.inf), np.zeros(n), sum_by(node, sectors.angle, n)
    np.minimum.at(least, node, sectors.a.ravel())
    np.maximum.at(most, node, sectors.a.ravel())
    fans = np.bincount(glued[mesh.boundary.ends[~is_joined, 0]], minlength=n)  # several, where bodies touch in a point
    with np.errstate(all="ignore"):  # at the nodes that are glued to others
        of_one_material = np.choose(np.minimum(fans, 2), [2 * np.pi, np.pi / 2, 0]) / turn
        is_suspect = (of_one_material * np.sqrt(least / most) < below) & (mesh.index == 0)
    if problem.is_axial:  # on the axis, the energy within the distance r falls at least like r
        is_suspect &= mesh.points[:, 0] > 1e-9 * np.ptp(mesh.points[:, 0])

    found, chosen = np.full(n, np.inf), np.flatnonzero(is_suspect[node])
    own, others = mesh.triangles.ravel()[chosen], mesh.triangles[chosen[:, None] // 3, np.add.outer(chosen, [1, 2]) % 3]
    middles = (mesh.straight[others] - mesh.straight[own, None]).sum(axis=1) @ [1, 1j] * turned[own]
    chosen = chosen[np.lexsort([np.angle(middles), node[chosen]])]
    count = np.bincount(node[chosen])[node[chosen]]
    for size in np.unique(count):
        around = chosen[count == size].reshape(-1, size)
        found[node[around[:, 0]]] = _least_exponents(_Sectors(*(part.ravel()[around] for part in sectors)))
    return found[glued]


def _glued(mesh: Mesh, is_joined: Bools) -> tuple[Ints, Ints]:
    """For each node, the one that stands for all that are joined to it, and the turn that fits its elements in."""
    sides, n, turned = mesh.boundary, mesh.n_vertices, np.ones(mesh.n_vertices, complex)
    if not is_joined.any():
        return np.arange(n), turned
    partner = facing(mesh, sides)
    is_joined = is_joined & (sides.first_edge[partner] < sides.first_edge)
    ours, theirs = sides.ends[is_joined], sides.ends[partner[is_joined], ::-1]
    here, there = (np.diff(mesh.straight[ends], axis=1) @ [1, 1j] for ends in (ours, theirs))
    turned[ours] = there / here
    return first_joined(n, ours.ravel(), theirs.ravel()), turned


def _sectors(problem: Problem, mesh: Mesh) -> tuple[_Sectors, Bools]:
    """And for each side of the boundary, whether u is as good as continuous across it."""
    vertices = mesh.vertices(slice(None))
    near = (1 - NEAR) * CORNERS.T + NEAR / 3
    points = from_reference(vertices, np.full((2, 1), 1 / 3) if has_constant_data(problem) else near)
    xx, xy, yy = data_at(problem, mesh, slice(None), points)[:3]
    first, last = np.roll(vertices, -1, axis=1) - vertices, np.roll(vertices, 1, axis=1) - vertices
    (x0, y0), (x1, y1), a = first.transpose(2, 0, 1), last.transpose(2, 0, 1), np.sqrt(xx * yy - xy * xy)
    angle = np.arctan2(a * cross(first, last), yy * x0 * x1 - xy * (x0 * y1 + y0 * x1) + xx * y0 * y1)
    a = np.broadcast_to(a, angle.shape)

    sides, kind = mesh.boundary, np.full(angle.shape, INNER, np.int8)  # of the side opposite each corner
    holds = problem.conditions.is_dirichlet[sides.first_edge]
    natural = sides.where(~holds)
    alpha = natural_data(problem, mesh, natural, np.array([0.5]))[1, :, 0] if len(natural.element) else 0
    holds[~holds] = alpha * mesh.lengths(natural) > LIKE_DIRICHLET * a[natural.element].max(axis=1)
    is_joined = holds & problem.conditions.is_contact(sides)
    if ties := problem.conditions.ties:
        is_joined |= is_joined[facing(mesh, sides)] | (ties.sign[sides.first_edge] != 0)
        holds |= ties.conductor[sides.first_edge] >= 0
    kind[mesh.links[: mesh.n_elements] < 0] = np.select([is_joined, holds], [INNER, DIRICHLET], NATURAL)
    return _Sectors(a, angle, np.roll(kind, 1, axis=1), np.roll(kind, -1, axis=1)), is_joined


def _least_exponents(sectors: _Sectors) -> Floats:
    """By finite volumes: a sector has the mass a × angle, and each half of it the resistance angle / 2a."""
    a, angle, first, last = sectors
    resistance, (n, size) = angle / (2 * a), a.shape
    to_next = (last == INNER) / (resistance + np.roll(resistance, -1, axis=1))
    to_zero = (1 * (first == DIRICHLET) + (last == DIRICHLET)) / resistance
    matrix, here = np.zeros((n, size, size)), np.arange(size)
    matrix[:, here, here] = to_next + np.roll(to_next, 1, axis=1) + to_zero
    matrix[:, here, np.roll(here, -1)] -= to_next
    matrix[:, np.roll(here, -1), here] -= to_next
    scale = (a * angle) ** -0.5
    eigenvalues = np.linalg.eigvalsh(scale[:, :, None] * matrix * scale[:, None])
    has_constant: Bools = ~to_zero.any(axis=1)  # whose eigenvalue is 0
    eigenvalues = np.column_stack([eigenvalues, np.full(n, np.inf)])
    return np.sqrt(np.maximum(eigenvalues[np.arange(n), 1 * has_constant], 0))
