"""Boundary conditions. Neumann and Robin sides are called natural: A∇u·n + αu = g, with α = 0 for Neumann."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avem_core.mesh.mesh import Mesh, Sides
from avem_core.problem import Conditions, Traits
from avem_core.support.arrays import Bools, Floats, Ints
from avem_core.support.errors import InputError, at
from avem_core.ties import Ties

from ..inputs.graph import Term
from ..support.messages import MAKE_FINITE
from .fields import Piecewise, Reader
from .given import Given, OnEdges

NUDGE = 1e-9  # toward the element's centroid, to find a value's limit from inside


class ExactTerms(NamedTuple):
    u: Term
    flux_x: Term
    flux_y: Term


class NamedConditions(Conditions):
    """The boundary data that a user has given by the names of the first mesh's boundary edges."""

    def __init__(
        self, reader: Reader, on_edges: OnEdges, ties: Ties | None, exact: Sequence[ExactTerms] | None
    ) -> None:
        g, mesh = reader.graph, reader.mesh
        zone = np.empty(len(mesh.boundary.element), np.int64)
        zone[mesh.boundary.first_edge] = mesh.zone[mesh.boundary.element]
        pairs, self._piece = np.unique([on_edges.which, zone], axis=1, return_inverse=True)
        self._given, self.on_edges = [on_edges.given[number] for number in pairs[0]], on_edges
        super().__init__(mesh, on_edges.has("dirichlet"), ties)
        self.has_robin = any(piece.alpha != g.zero for piece in self._given)
        self._is_exact = np.array([piece.g is None for piece in self._given])[self._piece]

        def implied(piece: Given, terms: ExactTerms) -> Term:
            if piece.is_dirichlet:
                return terms.u
            normal_flux = g("*", terms.flux_x, g.variable("nx")), g("*", terms.flux_y, g.variable("ny"))
            return g.sum(*normal_flux, g("*", piece.alpha, terms.u))

        by_exact = [implied(p, exact[z]) if exact else g.zero for p, z in zip(self._given, pairs[1], strict=True)]
        both = list(zip(self._given, by_exact, strict=True))
        written = [
            (exact[z].u if exact and p.g is None else p.g or g.zero, p.alpha)
            for p, z in zip(self._given, pairs[1], strict=True)
        ]
        self.data = Piecewise(g, [(term if piece.g is None else piece.g, piece.alpha) for piece, term in both], written)
        self._jumps, self._is_bounded = np.empty((0, 5)), self.data.is_bounded()
        self._implied = Piecewise(g, [(term, piece.alpha) for piece, term in both])

    def key(self, first_edge: int) -> str:
        return self._given[self._piece[first_edge]].key

    @property
    def traits(self) -> Traits:
        may_hide = self._may_hide if self.data.has_features else None
        return Traits(self.data.is_constant and not len(self._jumps), self.data.has_call, may_hide, self._is_bounded)

    def _may_hide(self, first_edge: Ints, corners: Floats, samples: Floats) -> Bools:
        return self.data.may_hide(self._piece[first_edge], corners, samples)

    def bridged(self, jumps: Floats) -> "NamedConditions":
        """The same, with each jump (x, y, one value, the other, reach) of the Dirichlet values spread out."""
        other = copy.copy(self)
        other._jumps = jumps
        return other

    @property
    def as_given(self) -> Conditions:
        return self.bridged(np.empty((0, 5)))

    def values(self, mesh: Mesh, sides: Sides, t: Floats, implied: bool = False) -> Floats:
        """g and α at the fractions t, which may differ by side. `implied` gives the g that the exact solution has."""
        straight, (nx, ny) = mesh.straight_on(sides, t), mesh.normals(sides)[:, :, None]
        inward = mesh.vertices(sides.element).sum(axis=1).T[..., None] / 3 - straight
        straight += 0.0  # −0 becomes 0
        straight[1] = np.where(straight[1] == 0, np.copysign(0, inward[1]), straight[1])  # the lips of a slit differ
        function, piece = self._implied if implied else self.data, self._piece[sides.first_edge]
        # An exact solution counts by its limit from inside, and so does a value such as 0 log 0.
        nudged = [] if function.is_constant else [straight + k * NUDGE * inward for k in (1, 2)]
        image = mesh.image(sides.element, np.concatenate([straight, *nudged], axis=2))
        points, (tx, ty) = image.points[:, :, : t.shape[-1]], image.tangents(np.array([-ny, nx]))
        stretch = np.hypot(tx, ty) if len(image.bent) else 1
        normal = {"nx": ty / stretch, "ny": -tx / stretch}
        data = function(piece, *image.points, **normal)
        if nudged:
            data, near, far = data.reshape(2, len(piece), 3, t.shape[-1]).transpose(2, 0, 1, 3)
            with np.errstate(all="ignore"):
                is_exact = (self._is_exact[sides.first_edge] | implied)[:, None]
                jumps = is_exact & (np.abs(near - far) < 1e-3 * np.abs(near - data)) & np.isfinite(data)
                has_limit = ~np.isfinite(data) & (np.abs(near - far) <= 1e-5 * (1 + np.abs(near)))
                data = np.where(jumps | has_limit, 2 * near - far, data)
        if not np.isfinite(data).all() and not self.is_dirichlet[sides.first_edge].any():
            function.step_off_poles(data, 1, piece, *points, **{k: n[:, : t.shape[-1]] for k, n in normal.items()})
        if not np.isfinite(data).all() or (data[1] < 0).any():
            side, q = np.argwhere(~np.isfinite(data).all(axis=0) | (data[1] < 0))[0]
            edge, place = sides.first_edge[side], at(*points[:, side, q])
            if data[1, side, q] < 0:
                what = "contact" if self.on_edges.has("contact")[edge] else "alpha"
                raise InputError(f"{self.key(edge)}: {what} is negative at {place}. Make {what} >= 0.")
            key = "exact" if self._is_exact[edge] or implied else self.key(edge)
            raise InputError(f"{key}: the value is not finite at {place}. {MAKE_FINITE}")
        for x, y, a, b, reach in self._jumps:
            near = np.maximum(0, 1 - np.hypot(points[0] - x, points[1] - y) / reach)
            near *= self.is_dirichlet[sides.first_edge, None]
            data[0] += near**2 * np.where(np.abs(data[0] - a) < np.abs(data[0] - b), b - a, a - b) / 2
        return data
