"""The solution's level on parts of the domain that have no Dirichlet side.

There only c and α hold the level, and on the matrix's diagonal they can drown in the rounding of A's entries. The
equation for the test function 1, ∫cu + ∫αu = ∫f + ∫g, has no A in it, so it gives the level to full precision.
"""

import numpy as np

from avem.problems.coefficients import C, F

from ..data.frozen import Data, Natural
from ..mesh.mesh import Mesh
from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..support.quadrature import gauss, rule_for
from ..support.threads import block_size, in_blocks


class Balance:
    def __init__(self, mesh: Mesh, averages: Floats, natural: Natural, floating: Ints) -> None:
        self._part, self._natural = floating[mesh.root], natural
        self._node_part = np.empty(mesh.n_vertices, np.int64)
        self._node_part[mesh.triangles] = self._part[:, None]
        c, f = averages[:, [C, F]].T * mesh.areas
        self._source = self._total(f, natural.g)
        self._hold = self._total(c, natural.alpha)
        self._hold[0] = np.inf
        if not self._hold.all():
            place = mesh.place(np.argmax(self._hold[self._part] == 0))
            raise InputError(
                f"the part of the domain at {place} is held only by a patch of c or alpha that the mesh misses. "
                "Use a finer first mesh, or a smaller eps0."
            )

    def _total(self, on_elements: Floats, on_sides: Floats) -> Floats:
        parts = np.concatenate([self._part, self._part[self._natural.sides.element]])
        return np.bincount(parts, np.concatenate([on_elements, on_sides * self._natural.length])).astype(float)

    def shift_by(self, f: Floats, g: Floats) -> Floats:
        """What more ∫f on each element, and more g on each natural side, add to each element's level."""
        return (self._total(f, g) / self._hold)[self._part]

    def restore(self, u: Floats, means: Floats, reaction: Floats, robin: Floats) -> None:
        """Add to u and to its means the constant that makes each part's balance hold.

        `reaction` is ∫ĉu on each element, and `robin` the mean of α̂u on each natural side.
        """
        shift = (self._source - self._total(reaction, robin)) / self._hold
        u[: len(self._node_part)] += shift[self._node_part]
        means += shift[self._part]


def level_errors(data: Data, floating: Ints, u: Floats) -> Floats:
    """How far each element's level would move with finer rules and the true curves. `u` has the elements' means."""
    mesh, problem, natural, beside = data.mesh, data.problem, data.natural, u[data.natural.sides.element]
    rule, (t, weights), inside = rule_for(data.order + 1), gauss(data.order + 3), np.empty(mesh.n_elements)

    def average(block: slice) -> None:
        values = problem.data_at.unchecked(mesh.zone[block], *rule.points(mesh.vertices(block)))
        inside[block] = ((values[F] - values[C] * u[block, None]) * rule.weights).sum(axis=1)

    in_blocks(average, mesh.n_elements, block_size(mesh.n_elements, len(rule.weights)))
    inside *= mesh.areas + np.bincount(mesh.curved.element, mesh.slivers(mesh.curved_ends)[0], mesh.n_elements)
    inside -= mesh.areas * (data.averages[:, F] - data.averages[:, C] * u)
    g, alpha = (problem.conditions.values(mesh, natural.sides, t) * weights).sum(axis=2)
    on_sides = (g - alpha * beside) * (1 + mesh.slivers(natural.sides.ends)[1] / natural.length)
    on_sides -= natural.g - natural.alpha * beside
    return np.abs(Balance(mesh, data.averages, natural, floating).shift_by(inside, on_sides))
