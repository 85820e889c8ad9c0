"""The relative error |u − Πu_T|₁ / |u|₁.

On an element, ‖∇u − g‖² = ‖∇u − mean‖² + |E| |mean − g|² for any constant g. So ∇u is integrated once for each element,
when it is made, and each solve costs one cheap pass.
"""

from typing import Any

import numpy as np

from ..mesh.mesh import Mesh
from ..problem.fields import Piecewise
from ..support.arrays import Floats, Ints, areas, put
from ..support.compiled import kernel
from ..support.errors import MAKE_FINITE, InputError, at
from ..support.quadrature import FOUR_POINTS, SEVEN_POINTS, Rule, graded
from ..support.threads import BLOCK, in_blocks, spread

MEAN_X, MEAN_Y, SPREAD, AREA = range(4)  # an element's moments; SPREAD is ‖∇u − mean‖²
ROUGH = 0.01  # an element is split if this share of its SPREAD is not linear ...
NEGLIGIBLE = 1e-4  # ... and is more than this share of an average element's SPREAD
DEEPEST = 12
FINE_MESH = 2**17  # elements; from here on, a rule of degree 3 is as good for those that are not rough
_GRADED = graded()
_QUARTERS = np.array([[0, 3, 5], [1, 4, 3], [2, 5, 4], [4, 5, 3]])  # of three corners and three midpoints


class H1Error:
    """Call it with the solutions on a sequence of refinements."""

    def __init__(self, gradient: Piecewise) -> None:
        self._gradient = gradient
        self._mesh: Mesh | None = None
        self._moments = np.empty((0, 4))
        self.exact_norm = np.nan  # |u|₁

    def __call__(self, mesh: Mesh, projection: Floats) -> float:
        self._update(mesh)
        squares = np.empty((2, mesh.n_elements))
        spread(_squares, mesh.n_elements, self._moments, projection, squares)
        error, self.exact_norm = np.sqrt(squares.sum(axis=1))
        return float(error / (self.exact_norm or 1))

    def _update(self, mesh: Mesh) -> None:
        if self._mesh is None:
            moments, new = np.empty((mesh.n_elements, 4)), np.arange(mesh.n_elements)
        else:
            new, (moments,) = mesh.inherit(self._mesh, self._moments)
        zone, roughness = mesh.zone, np.empty(len(new))
        rule = SEVEN_POINTS if mesh.n_elements < FINE_MESH else FOUR_POINTS

        def integrate(block: slice) -> None:
            elements = new[block]
            found, roughness[block] = self._by_rule(
                rule, mesh.vertices(elements), zone[elements], mesh.areas_of(elements)
            )
            put(moments, elements, found)

        in_blocks(integrate, len(new), 2 * BLOCK)
        floor = NEGLIGIBLE * moments[:, SPREAD].mean()
        rough = new[roughness > floor]

        def integrate_again(block: slice) -> None:
            moments[rough[block]] = self._by_quarters(mesh.vertices(rough[block]), zone[rough[block]], floor, 1)

        in_blocks(integrate_again, len(rough), 1024)
        self._mesh, self._moments = mesh, moments

    def _by_rule(self, rule: Rule, vertices: Floats, zone: Ints, area: Floats) -> tuple[Floats, Floats]:
        x, y = rule.points(vertices)
        values = self._gradient(zone, x, y)
        if rule is _GRADED:  # away from the origin, the innermost points round onto the corner
            offset = np.hypot(x - vertices[:, :1, 0], y - vertices[:, :1, 1])
            values[:, offset <= 1e-15 * np.abs(vertices[:, :1]).max(axis=2)] = 0
        moments, roughness = np.empty((len(vertices), 4)), np.empty(len(vertices))
        _integrate(values, *rule, area, moments, roughness)
        if not np.isfinite(moments).all():
            worst = np.nan_to_num(np.abs(values), nan=np.inf).max(axis=0).argmax()
            raise InputError(f"exact: its gradient is not finite at {at(x.flat[worst], y.flat[worst])}. {MAKE_FINITE}")
        return moments, roughness

    def _by_quarters(self, vertices: Floats, zone: Ints, floor: float, depth: int) -> Floats:
        nodes = np.concatenate([vertices, (vertices + np.roll(vertices, -1, axis=1)) / 2], axis=1)
        vertices, zone = nodes[:, _QUARTERS].reshape(-1, 3, 2), np.repeat(zone, 4)
        moments, roughness = self._by_rule(SEVEN_POINTS, vertices, zone, areas(vertices))
        rough = np.flatnonzero(roughness > floor)
        if depth > 1 and rough.size:
            is_singular: Any = ~np.isfinite(self._gradient(zone[rough], *vertices[rough].transpose(2, 0, 1))).all(
                axis=0
            )
            at_a_point = is_singular.sum(axis=1) == 1
            cornered, turn = rough[at_a_point], is_singular[at_a_point].argmax(axis=1)
            turned = vertices[cornered[:, None], (turn[:, None] + np.arange(3)) % 3]
            moments[cornered] = self._by_rule(_GRADED, turned, zone[cornered], areas(turned))[0]
            rough = rough[~at_a_point]
        if depth < DEEPEST and 0 < rough.size < 2**18:
            moments[rough] = self._by_quarters(vertices[rough], zone[rough], floor, depth + 1)
        parts = moments.reshape(-1, 4, 4)
        area, mean = parts[:, :, AREA].sum(axis=1), parts[:, :, :2].mean(axis=1)
        between = parts[:, :, AREA] * ((parts[:, :, :2] - mean[:, None]) ** 2).sum(axis=2)
        return np.column_stack([mean, (parts[:, :, SPREAD] + between).sum(axis=1), area])


@kernel
def _integrate(
    values: Floats, shares: Floats, weights: Floats, area: Floats, moments: Floats, roughness: Floats
) -> None:
    """The mean of ∇u, ‖∇u − mean‖², and the part of that which the best linear fit leaves."""
    for e in range(len(area)):
        total = linear = size = 0.0
        for axis in range(2):
            mean = along_1 = along_2 = 0.0
            for q in range(len(weights)):
                mean += weights[q] * values[axis, e, q]
            for q in range(len(weights)):
                deviation = values[axis, e, q] - mean
                total += weights[q] * deviation * deviation
                along_1 += weights[q] * deviation * shares[0, q]
                along_2 += weights[q] * deviation * shares[1, q]
            linear += 24 * (along_1 * along_1 + along_1 * along_2 + along_2 * along_2)  # of the best linear fit
            moments[e, axis], size = mean, size + mean * mean
        moments[e, SPREAD], moments[e, AREA] = area[e] * total, area[e]
        roughness[e] = area[e] * (total - linear) if total - linear > ROUGH * total + 1e-24 * size else 0.0


@kernel
def _squares(lo: int, hi: int, moments: Floats, projection: Floats, squares: Floats) -> None:
    """‖∇u − g‖² = SPREAD + |E| |mean − g|², for g = ∇Πu and for g = 0."""
    for e in range(lo, hi):
        x, y, area = moments[e, MEAN_X], moments[e, MEAN_Y], moments[e, AREA]
        squares[0, e] = moments[e, SPREAD] + area * ((x - projection[e, 0]) ** 2 + (y - projection[e, 1]) ** 2)
        squares[1, e] = moments[e, SPREAD] + area * (x * x + y * y)
