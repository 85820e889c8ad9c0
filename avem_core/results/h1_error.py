"""The relative error ‖∇u − Gu_T‖ / ‖∇u‖, where Gu_T is ∇Πu_T at order 1.

With P the projection onto Gu_T's degree, ‖∇u − g‖² = ‖∇u − P∇u‖² + ‖P∇u − g‖² on an element, for any g of that degree.
So ∇u is integrated once for each element, when it is made, and each solve costs one cheap pass.
"""

from functools import cache
from typing import Any

import numpy as np

from ..mesh.mesh import Mesh
from ..problem.fields import Piecewise
from ..support.arrays import Floats, Ints, areas, put
from ..support.compiled import kernel
from ..support.dense import multiply
from ..support.errors import MAKE_FINITE, InputError, at
from ..support.polynomials import CORNERS, basis, projector, restriction, terms
from ..support.quadrature import FOUR_POINTS, SEVEN_POINTS, Rule, graded, rule_for
from ..support.threads import BLOCK, in_blocks, spread

SPREAD, AREA = -2, -1  # an element's moments are the coefficients of P∇u, then ‖∇u − P∇u‖² and |E|
ROUGH = 0.01  # an element is split if this share of its SPREAD is of a degree that the rule cannot judge ...
NEGLIGIBLE = 1e-4  # ... and is more than this share of an average element's SPREAD
DEEPEST = 12
FINE_MESH = 2**17  # elements; from here on, a rule of degree 3 is as good for those that are not rough
_GRADED = graded()
_QUARTERS = np.array([[0, 3, 5], [1, 4, 3], [2, 5, 4], [4, 5, 3]])  # of three corners and three midpoints


class H1Error:
    """Call it with the solutions on a sequence of refinements."""

    def __init__(self, gradient: Piecewise, order: int = 1) -> None:
        self._gradient, self._order, self._width = gradient, order, 2 * terms(order - 1) + 2
        self._mesh: Mesh | None = None
        self._moments = np.empty((0, self._width))
        self.exact_norm = np.nan  # |u|₁

    def __call__(self, mesh: Mesh, projection: Floats) -> float:
        self._update(mesh)
        squares = np.empty((2, mesh.n_elements))
        spread(_squares, mesh.n_elements, self._moments, projection, squares)
        error, self.exact_norm = np.sqrt(squares.sum(axis=1))
        return float(error / (self.exact_norm or 1))

    def _update(self, mesh: Mesh) -> None:
        if self._mesh is None:
            moments, new = np.empty((mesh.n_elements, self._width)), np.arange(mesh.n_elements)
        else:
            new, (moments,) = mesh.inherit(self._mesh, self._moments)
        zone, roughness = mesh.zone, np.empty(len(new))
        rule = FOUR_POINTS if self._order == 1 and mesh.n_elements >= FINE_MESH else _rule(self._order)

        def integrate(block: slice) -> None:
            elements = new[block]
            found, roughness[block] = self._by_rule(
                rule, mesh.vertices(elements), zone[elements], mesh.areas_of(elements)
            )
            put(moments, elements, found)

        in_blocks(integrate, len(new), 2 * BLOCK // self._order**2)
        floor = NEGLIGIBLE * moments[:, SPREAD].mean()
        rough = new[roughness > floor]

        def integrate_again(block: slice) -> None:
            moments[rough[block]] = self._with_care(mesh.vertices(rough[block]), zone[rough[block]], floor, 0)

        in_blocks(integrate_again, len(rough), 1024 // self._order**2)
        self._mesh, self._moments = mesh, moments

    def _by_rule(self, rule: Rule, vertices: Floats, zone: Ints, area: Floats) -> tuple[Floats, Floats]:
        x, y = rule.points(vertices)
        values = self._gradient(zone, x, y)
        if rule is _GRADED:  # away from the origin, the innermost points round onto the corner
            offset = np.hypot(x - vertices[:, :1, 0], y - vertices[:, :1, 1])
            values[:, offset <= 1e-15 * np.abs(vertices[:, :1]).max(axis=2)] = 0
        moments, roughness = np.empty((len(vertices), self._width)), np.empty(len(vertices))
        if self._order == 1:
            _integrate(values, *rule, area, moments, roughness)
        else:
            work = np.empty((4, len(rule.weights)))
            _project(values, rule.weights, *_tables(self._order, rule is _GRADED), area, work, moments, roughness)
        if not np.isfinite(moments).all():
            worst = np.nan_to_num(np.abs(values), nan=np.inf).max(axis=0).argmax()
            raise InputError(f"exact: its gradient is not finite at {at(x.flat[worst], y.flat[worst])}. {MAKE_FINITE}")
        return moments, roughness

    def _with_care(self, vertices: Floats, zone: Ints, floor: float, depth: int) -> Floats:
        """Rough triangles get the graded rule if ∇u is singular at one corner, and are split otherwise."""
        moments, is_left = np.empty((len(vertices), self._width)), np.ones(len(vertices), bool)
        if depth > 1 or self._order > 1:  # at order 1 a split is cheap
            is_singular: Any = ~np.isfinite(self._gradient(zone, *vertices.transpose(2, 0, 1))).all(axis=0)
            is_left = is_singular.sum(axis=1) != 1
            if (cornered := np.flatnonzero(~is_left)).size:
                turn = is_singular[cornered].argmax(axis=1)
                turned = vertices[cornered[:, None], (turn[:, None] + np.arange(3)) % 3]
                found = self._by_rule(_GRADED, turned, zone[cornered], areas(turned))[0]
                back = np.einsum("eji,eai->eaj", _changes(self._order)[4 + turn], _coefficients(found))
                moments[cornered] = np.column_stack([back.reshape(len(found), -1), found[:, SPREAD:]])
        if depth < DEEPEST and 0 < is_left.sum() < 2**18 // self._order**2:
            moments[is_left] = self._by_quarters(vertices[is_left], zone[is_left], floor, depth + 1)
        elif is_left.any():
            rest = vertices[is_left]
            moments[is_left] = self._by_rule(_rule(self._order), rest, zone[is_left], areas(rest))[0]
        return moments

    def _by_quarters(self, vertices: Floats, zone: Ints, floor: float, depth: int) -> Floats:
        nodes = np.concatenate([vertices, (vertices + np.roll(vertices, -1, axis=1)) / 2], axis=1)
        vertices, zone = nodes[:, _QUARTERS].reshape(-1, 3, 2), np.repeat(zone, 4)
        moments, roughness = self._by_rule(_rule(self._order), vertices, zone, areas(vertices))
        if (rough := np.flatnonzero(roughness > floor)).size:
            moments[rough] = self._with_care(vertices[rough], zone[rough], floor, depth)
        parts, to_quarters = moments.reshape(-1, 4, self._width), _changes(self._order)[:4]
        whole = np.einsum("pij,epaj->eai", to_quarters, _coefficients(parts)) / 4
        between = ((_coefficients(parts) - np.einsum("pij,eai->epaj", to_quarters, whole)) ** 2).sum(axis=(2, 3))
        sums = (parts[:, :, SPREAD] + parts[:, :, AREA] * between).sum(axis=1), parts[:, :, AREA].sum(axis=1)
        return np.column_stack([whole.reshape(len(parts), -1), *sums])


def _rule(order: int) -> Rule:
    """It sees a degree past those that it must judge, in each direction."""
    return SEVEN_POINTS if order == 1 else rule_for(order + 1)


def _coefficients(moments: Floats) -> Floats:
    return moments[..., :SPREAD].reshape(*moments.shape[:-1], 2, moments.shape[-1] // 2 - 1)


@cache
def _changes(order: int) -> Floats:
    """From a triangle's coefficients to those on its quarters, and on itself with its corners turned."""
    nodes = np.concatenate([CORNERS, (CORNERS + np.roll(CORNERS, -1, axis=0)) / 2])
    turns = (np.arange(3)[:, None] + np.arange(3)) % 3
    return np.array([restriction(order - 1, corners) for corners in nodes[np.concatenate([_QUARTERS, turns])]])


@cache
def _tables(order: int, is_graded: bool) -> tuple[Floats, Floats]:
    rule = _GRADED if is_graded else _rule(order)
    return projector(order + 1, rule), basis(order - 1, rule.coordinates)


@kernel
def _project(
    values: Floats,
    weights: Floats,
    projection: Floats,
    at_points: Floats,
    area: Floats,
    work: Floats,
    moments: Floats,
    roughness: Floats,
) -> None:
    """P∇u, ‖∇u − P∇u‖², and the part of that which is past the next two degrees."""
    n_terms, n = at_points.shape
    for e in range(len(area)):
        for axis in range(2):
            for q in range(n):
                work[axis, q] = values[axis, e, q]
        multiply(work, 2, projection, n, n_terms, work[2:])
        size = total = judged = 0.0
        for axis in range(2):
            for j in range(n_terms):
                moments[e, axis * n_terms + j], size = work[2 + axis, j], size + work[2 + axis, j] ** 2
        multiply(work[2:], 2, at_points, n_terms, n, work)
        for axis in range(2):
            for q in range(n):
                work[axis, q] = values[axis, e, q] - work[axis, q]
                total += weights[q] * work[axis, q] ** 2
        multiply(work, 2, projection, n, projection.shape[1], work[2:])
        for j in range(n_terms, projection.shape[1]):
            judged += work[2, j] ** 2 + work[3, j] ** 2
        moments[e, -2], moments[e, -1] = area[e] * total, area[e]
        roughness[e] = area[e] * (total - judged) if total - judged > ROUGH * total + 1e-24 * size else 0.0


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
    """‖∇u − g‖² = SPREAD + ‖P∇u − g‖², for g = Gu_T and for g = 0."""
    width = moments.shape[1] - 2
    for e in range(lo, hi):
        error = norm = 0.0
        for j in range(width):
            error, norm = error + (moments[e, j] - projection[e, j]) ** 2, norm + moments[e, j] ** 2
        squares[0, e] = moments[e, width] + moments[e, width + 1] * error
        squares[1, e] = moments[e, width] + moments[e, width + 1] * norm
