"""∫ A∇u·n on each side of the boundary, so that all of them balance the sources.

On a natural side, the condition gives it. A side is *held* if it is a Dirichlet, joined or floating one. At its nodes,
the residual of the hat φ is ∫ A∇u·n φ over their held sides. Each of these gets ∫ Â Gu·n φ, and a share of the rest.
"""

import numpy as np

from avem_core.data.weights import across
from avem_core.galerkin.solution import Solution, once
from avem_core.mesh.pairs import facing
from avem_core.support.arrays import Floats, first_joined, sum_by
from avem_core.support.quadrature import gauss


class Held:
    """The held sides. Each claims a share of its nodes by its length times n·Ân.

    What leaves a joined side must enter its partner. So a share is the claim times the *drop* of a potential: from the
    node to the partner's, or else to 0.
    """

    def __init__(self, u: Solution) -> None:
        mesh, ties, edge = u.mesh, u.data.problem.conditions.ties, u.mesh.boundary.first_edge
        self.is_held = u.space.is_dirichlet | ties.is_held[edge] if ties else u.space.is_dirichlet
        self.sides = sides = mesh.boundary.where(self.is_held)
        self.sign, self._partner = np.zeros((len(sides.element), 1)), np.arange(len(sides.element))
        if ties:
            self.sign, self._partner = ties.sign[sides.first_edge, None], facing(mesh, sides)
        x, y = mesh.normals(sides)
        claim = mesh.lengths(sides) * across(*u.data.averages[u.frozen.cell[sides.element], :3].T, -y, x)
        self._claim, self._n = np.minimum(claim, claim[self._partner])[:, None], mesh.n_vertices
        self._is_odd = u.space.copies.factor[: self._n] == 0 if u.space.copies else np.zeros(0, bool)

    def drop(self, at_ends: Floats) -> Floats:
        return at_ends - self.sign * at_ends[self._partner, ::-1]

    def shares(self, rest: Floats) -> Floats:
        """At the sides' ends. They add up to `rest` at each node."""
        return self._claim * self.drop(self._potential(rest)[self.sides.ends])

    def weights(self, chosen: Floats) -> Floats:
        """For each node, how much of its `rest` goes to the chosen sides."""
        return self._potential(sum_by(self.sides.ends, self._claim * self.drop(chosen), self._n))

    def _potential(self, sums: Floats) -> Floats:
        ends, is_joined = self.sides.ends, self.sign[:, 0] != 0
        diagonal = sum_by(ends, self._claim.repeat(2), self._n)
        if not is_joined.any():
            return sums / np.where(diagonal, diagonal, np.inf)
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import spsolve

        nodes, local = np.unique(ends, return_inverse=True)
        ours, theirs = local[is_joined].ravel(), local[self._partner[is_joined], ::-1].ravel()
        part, here = first_joined(len(nodes), ours, theirs), np.arange(len(nodes))
        is_grounded = np.isin(part, np.append(part[local[~is_joined]], part[self._is_odd[nodes]]))
        pins = (part == here) & ~is_grounded  # only drops count there
        entries = np.append(diagonal[nodes] * (1 + pins), -(self._claim * self.sign)[is_joined].repeat(2))
        potential = np.zeros(self._n)
        potential[nodes] = spsolve(
            coo_array((entries, (np.append(here, ours), np.append(here, theirs)))).tocsc(), sums[nodes]
        )
        return potential


@once
def held(u: Solution) -> Held:
    return Held(u)


@once
def fluxes(u: Solution) -> Floats:
    mesh, data, natural, (t, weights) = u.mesh, u.data, u.frozen.natural, gauss(u.order + 1)
    found, sides = np.zeros(len(u.space.is_dirichlet)), held(u).sides
    found[~u.space.is_dirichlet] = natural.integral(natural.inflow(u.sources.g, u.space.on_natural_sides(u.unknowns)))

    along, cell = mesh.along(sides, t), u.frozen.cell[sides.element]
    x, y = mesh.normals(sides)[:, :, None]
    xx, xy, yy = data.values_at(cell, mesh.in_ancestors(data.mesh, sides.element, cell, along))[:3]
    (gx, gy, _), lengths = u.field.at(sides.element, along), mesh.lengths(sides)[:, None]
    outflow = ((xx * gx + xy * gy) * x + (xy * gx + yy * gy) * y) * weights * lengths
    own = np.column_stack([(outflow * (1 - t)).sum(axis=1), (outflow * t).sum(axis=1)])
    own = held(u).drop(own) / (1 + np.abs(held(u).sign)) - found[held(u).is_held, None] / 2
    residual = (u.operator.times(u.unknowns) - u.operator.right_side(u.sources))[: mesh.n_vertices]
    found[held(u).is_held] += (own + held(u).shares(residual - sum_by(sides.ends, own, mesh.n_vertices))).sum(axis=1)
    return found
