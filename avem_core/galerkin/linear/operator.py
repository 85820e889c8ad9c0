"""The discrete problem of order 1 on one mesh."""

import numpy as np

from avem.problems.coefficients import XX, YY, C

from ...data.frozen import Data
from ...data.weights import stiffness
from ...linalg.multigrid import Multigrid
from ...mesh.mesh import Mesh
from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import kernel
from ...support.quadrature import gauss
from ...support.threads import spread
from ..balance import Balance
from ..energy import Energy
from .element import assemble, project
from .estimator import integrate_energy, residual_estimator


class LinearSystem:
    """The unknowns are the values at the nodes."""

    def __init__(self, mesh: Mesh, data: Data, gamma: float, by_projection: bool = False) -> None:
        self.mesh, self.data, self.cell = mesh, data, mesh.ancestors(data.mesh)
        self.natural = data.natural_on(mesh, self.cell)
        self._weights, self._by_projection, polygons = None, by_projection, mesh.polygons.elements
        if data.weight:
            self._weights = stiffness(
                np.sqrt(mesh.areas_of(polygons)), *data.averages[self.cell[polygons]].T[[XX, YY, C]]
            )
        self.matrix, self.load = assemble(
            mesh, data.averages, self.cell, self.natural, gamma, self._weights, by_projection
        )

    def constrain(self, u: Floats) -> Bools:
        """Put the Dirichlet values into u, and tell which unknowns are free."""
        fixed, values = self.data.problem.conditions.dirichlet_values(self.mesh)
        is_free = np.ones(len(u), bool)
        u[fixed], is_free[fixed] = values, False
        return is_free

    def cycle(self, is_free: Bools) -> Multigrid:
        return Multigrid(self.matrix, self.mesh.parents, is_free)

    def _project(self, u: Floats) -> tuple[Floats, float]:
        projection, stabilization = project(self.mesh, u, self._weights, self._by_projection)
        if (floating := self.data.problem.floating) is not None:
            averages, natural, means = self.data.averages[self.cell], self.natural, projection[:, 2]
            sinks = averages[:, C] * self.mesh.areas * means, natural.alpha * u[natural.sides.ends].mean(axis=1)
            Balance(self.mesh, averages, natural, floating).restore(u, means, *sinks)
        return projection, stabilization

    def estimate(self, u: Floats, with_energy: bool) -> tuple[Floats, float, Floats, Energy | None]:
        """Πu, S(u, u), η²(E) and the energy."""
        mesh, data, natural, energy = self.mesh, self.data.averages, self.natural, None
        projection, stabilization = self._project(u)
        if with_energy:
            inside, t, (start, end) = np.empty((mesh.n_elements, 3)), gauss(3)[0], u[natural.sides.ends.T][:, :, None]
            spread(integrate_energy, mesh.n_elements, mesh.points, mesh.corners, data, self.cell, projection, inside)
            energy = Energy(inside, projection[:, 2], natural, start + (end - start) * t)
        eta_squared = residual_estimator(mesh, data, self.cell, natural, u, projection, bool(self.data.weight))
        return projection, stabilization, eta_squared, energy

    def times(self, u: Floats) -> Floats:
        return self.matrix.times(u)


def prolong_nodes(mesh: Mesh, coarse: Mesh, old: Floats) -> Floats:
    u = np.zeros(mesh.n_vertices)
    _inherit(old[: coarse.n_vertices], coarse.birth, mesh.birth, mesh.parents, np.empty(len(u), np.uint32), u)
    return u


@kernel
def _inherit(old: Floats, old_birth: Ints, birth: Ints, parents: Ints, born: Ints, u: Floats) -> None:
    """An old node keeps its value, and a new one takes the mean of its parents."""
    for node in range(len(u)):
        born[birth[node]] = node
    for node in range(len(old)):
        u[born[old_birth[node]]] = old[node]
    for age in range(len(old), len(u)):
        node = born[age]
        u[node] = (u[parents[node, 0]] + u[parents[node, 1]]) / 2
