"""What the errors need to know of the exact solution u on a triangle, whatever the discrete solution is.

Let P project onto the degree of Gu_T and Q onto that of Iu_T, and write r = ∇u − P∇u. A row of moments has the
coefficients of P∇u, of P(Ar) and of Qu, and then the columns below.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats, Ints, areas
from avem_core.support.compiled import kernel, kernel_part
from avem_core.support.dense import multiply, times
from avem_core.support.polynomials import CORNERS, basis, projector, restriction, terms
from avem_core.support.quadrature import (
    FOUR_POINTS,
    SEVEN_POINTS,
    Rule,
    centroids,
    graded,
    graded_to_side,
    rule_for,
    toward_zero,
)

# The means of A and c; ‖r‖², ∫ r·Ar and ‖u − Qu‖²; the largest over the least trace of A; and |E|.
XX, XY, YY, C, SPREAD, SPREAD_IN_A, SPREAD_OF_U, CONTRAST, AREA = range(-9, 0)
ROUGH = 0.01  # a triangle is split if this share of its SPREAD is of a degree that the rule cannot judge
DEEPEST = 12
RESOLVED = 1e-13  # of the coordinates: the least distance to a singularity that has three digits
CENTROID = centroids(0)
UNEVEN = 1.5  # the contrast of A in a triangle from which its mean cannot stand for it, past order 1
_QUARTERS = np.array([[0, 3, 5], [1, 4, 3], [2, 5, 4], [4, 5, 3]])  # of three corners and three midpoints
Function = Callable[[Ints, Floats, Floats], Floats]  # of a key for each triangle, such as its zone, and of x and y


class NotFinite(Exception):
    """The exact gradient, for this key of a triangle and at this x and y."""


class Moments:
    def __init__(self, exact: Function, A_and_c: Function, order: int) -> None:
        self._exact, self._A_and_c, self._order = exact, A_and_c, order
        self.width = 4 * terms(order - 1) + terms(order) + 9

    def by_rule(self, kind: str, vertices: Floats, zone: Ints) -> tuple[Floats, Floats]:
        """The moments, and the part of each SPREAD that is rough."""
        rule, projection, at_points = _tables(kind, self._order)
        (x, y), area = rule.points(vertices), areas(vertices)
        values = self._exact(zone, x, y)
        # On a fine mesh the centroid will do. A jump of A makes ∇u rough, and is then looked at with care.
        data = self._A_and_c(zone, *(CENTROID.points(vertices) if kind == "cheap" else (x, y)))
        if kind in ("corner", "side"):
            _continue_inward(values[:2], vertices, area, kind)
            for part in (values, data):
                part[~np.isfinite(part) & (rule.weights < 1e-9)] = 0
        moments, roughness = np.empty((len(vertices), self.width)), np.empty(len(vertices))
        if self._order == 1:
            _integrate(values, data, rule.weights, at_points, area, moments, roughness)
        else:
            work = np.empty((3, 5, len(rule.weights)))
            _project(
                values,
                data,
                rule.weights,
                projection,
                at_points,
                terms(self._order - 1),
                area,
                work,
                moments,
                roughness,
            )
        if not np.isfinite(moments[:, :XX].sum() + moments[:, SPREAD].sum()):
            worst = np.nan_to_num(np.abs(values[:3]), nan=np.inf).max(axis=0).argmax()
            raise NotFinite(zone[worst // x.shape[1]], x.flat[worst], y.flat[worst])
        return moments, roughness

    def with_care(self, vertices: Floats, zone: Ints, floor: float, depth: int = 0) -> Floats:
        """Rough triangles get a graded rule if ∇u is singular at a corner or on a side, and are split otherwise."""
        moments, is_left = np.empty((len(vertices), self.width)), np.ones(len(vertices), bool)
        nodes = np.concatenate([vertices, (vertices + vertices[:, [1, 2, 0]]) / 2], axis=1)
        is_singular: Any = ~np.isfinite(self._exact(zone, *nodes.transpose(2, 0, 1))[:2]).all(axis=0)
        on_side = is_singular[:, 3:] & is_singular[:, :3] & is_singular[:, [1, 2, 0]]
        at_corner = is_singular[:, :3] & (depth > 1 or self._order > 1)  # at order 1 a split is cheap
        for kind, places in (("side", on_side), ("corner", at_corner)):
            if (chosen := np.flatnonzero(is_left & (places.sum(axis=1) == 1))).size:
                turn, is_left[chosen] = places[chosen].argmax(axis=1), False
                turned = vertices[chosen[:, None], (turn[:, None] + np.arange(3)) % 3]
                found = self.by_rule(kind, turned, zone[chosen])[0]
                for part, degree in zip(self._polynomials(found), self._degrees, strict=True):
                    part[:] = np.einsum("eji,eai->eaj", _changes(degree)[4 + turn], part)
                moments[chosen] = found
        left, together = np.flatnonzero(is_left), len(vertices) if depth else 1024 // self._order**2
        for group in (left[lo : lo + together] for lo in range(0, len(left), together)):
            moments[group] = self._by_quarters(nodes[group], zone[group], floor, depth)
        return moments

    def _by_quarters(self, nodes: Floats, zone: Ints, floor: float, depth: int) -> Floats:
        """`nodes` are the corners and the midpoints. Triangles that are split together share a limit on the pieces."""
        if depth == DEEPEST or len(nodes) >= 2**18 // self._order**2:
            return self.by_rule("plain", nodes[:, :3], zone)[0]
        quarters, zone = nodes[:, _QUARTERS].reshape(-1, 3, 2), np.repeat(zone, 4)
        parts, roughness = self.by_rule("plain", quarters, zone)
        if (rough := np.flatnonzero(roughness > floor)).size:
            parts[rough] = self.with_care(quarters[rough], zone[rough], floor, depth + 1)
        return self._joined(parts.reshape(-1, 4, self.width), quarters, zone)

    def beyond_mean(self, d: Floats, moments: Floats, vertices: Floats, zone: Ints) -> Floats:
        """P((A − its mean) d), for polynomials d of shape (..., triangles, 2, terms)."""
        (rule, projection, at_points), m = _tables("plain", self._order), d.shape[-1]
        A = self._A_and_c(zone, *rule.points(vertices))[:3] - moments[:, [XX, XY, YY]].T[:, :, None]
        flux = np.einsum("abeq,...ebq->...eaq", A[[[0, 1], [1, 2]]], times(d, at_points[:m]))
        return times(flux, projection[:, :m])

    @property
    def _degrees(self) -> tuple[int, int, int]:
        return self._order - 1, self._order - 1, self._order

    def _polynomials(self, moments: Floats) -> list[Floats]:
        """Views of P∇u, P(Ar) and Qu, each with an axis for its components."""
        m, rows = terms(self._order - 1), moments.shape[:-1]
        return [moments[..., k : k + 2 * m].reshape(*rows, 2, m) for k in (0, 2 * m)] + [moments[..., None, 4 * m : XX]]

    def _joined(self, parts: Floats, quarters: Floats, zone: Ints) -> Floats:
        """On a quarter, r is its own r plus the polynomial d by which its P∇u differs from the whole's."""
        whole, changes = parts.mean(axis=1), [_changes(degree)[:4] for degree in self._degrees]
        (gradient, weighted, u), ours = self._polynomials(parts), self._polynomials(whole)

        def join(k: int, values: Floats) -> Floats:
            ours[k][:] = np.einsum("pij,epaj->eai", changes[k], values) / 4
            return values - np.einsum("pij,eai->epaj", changes[k], ours[k])

        d, of_u = join(0, gradient), join(2, u)
        flux = np.einsum("epab,epbj->epaj", parts[:, :, [[XX, XY], [XY, YY]]], d)
        if (uneven := parts[:, :, CONTRAST] > UNEVEN).any():
            flux[uneven] += self.beyond_mean(d[uneven], parts[uneven], quarters[uneven.ravel()], zone[uneven.ravel()])
        join(1, weighted + flux)
        for column, between in ((SPREAD, d * d), (SPREAD_IN_A, (2 * weighted + flux) * d), (SPREAD_OF_U, of_u * of_u)):
            whole[:, column] = (parts[:, :, column] + parts[:, :, AREA] * between.sum(axis=(2, 3))).sum(axis=1)
        if self._order > 1:
            trace = parts[:, :, XX] + parts[:, :, YY]
            whole[:, CONTRAST] = parts[:, :, CONTRAST].max(axis=1) * trace.max(axis=1) / trace.min(axis=1)
        whole[:, AREA] *= 4
        return whole


def _continue_inward(gradient: Floats, vertices: Floats, area: Floats, kind: str) -> None:
    """Off the origin, a graded rule's innermost points round onto the singularity. There ∇u keeps its power law."""
    t, side, size = toward_zero()[0], vertices[:, 1] - vertices[:, 0], np.abs(vertices[:, 0])
    if kind == "corner":
        lost = RESOLVED * size.max(axis=1) / np.sqrt(area)
    else:  # rounding along the side does no harm
        lost = RESOLVED * (np.maximum(size, np.abs(vertices[:, 1])) * np.abs(side[:, ::-1])).sum(axis=1) / (2 * area)
    if (first := np.searchsorted(t, np.minimum(lost, 0.1))).any():
        rings = gradient.reshape(2, len(first), len(t), -1)
        inner, outer = (rings[:, np.arange(len(first)), first + step] for step in (0, 1))
        with np.errstate(all="ignore"):
            growth = np.sqrt((inner**2).sum(axis=(0, 2)) / (outer**2).sum(axis=(0, 2)))
            power = np.log(growth) / np.log(t[first] / t[first + 1])
        ratio = t / t[first, None]
        law = ratio ** np.clip(np.nan_to_num(power), -1, 0)[:, None]
        np.copyto(rings, inner[:, :, None] * law[:, :, None], where=ratio[:, :, None] < 1)


def plain_rule(order: int) -> Rule:
    """It sees a degree past those that it must judge, in each direction."""
    return SEVEN_POINTS if order == 1 else rule_for(order + 1)


@cache
def _tables(kind: str, order: int) -> tuple[Rule, Floats, Floats]:
    """The rule, the projection onto degree order + 1, and the basis of degree `order` at its points."""
    rules: dict[str, Callable[[], Rule]] = {
        "corner": graded,
        "side": lambda: graded_to_side(order + 2),
        "cheap": lambda: FOUR_POINTS,
    }
    rule = rules[kind]() if kind in rules else plain_rule(order)
    return rule, projector(order + 1 if order > 1 else 1, rule), basis(order, rule.coordinates)


@cache
def _changes(degree: int) -> Floats:
    """From a triangle's coefficients to those on its quarters, and on itself with its corners turned."""
    nodes = np.concatenate([CORNERS, (CORNERS + np.roll(CORNERS, -1, axis=0)) / 2])
    turns = (np.arange(3)[:, None] + np.arange(3)) % 3
    return np.array([restriction(degree, corners) for corners in nodes[np.concatenate([_QUARTERS, turns])]])


@kernel_part
def _rough(total: float, judged: float, size: float) -> float:
    return total - judged if total - judged > ROUGH * total + 1e-24 * size else 0.0


@kernel
def _integrate(
    values: Floats, data: Floats, weights: Floats, linear: Floats, area: Floats, out: Floats, roughness: Floats
) -> None:
    """The moments at order 1. The rule can judge the linear part of r."""
    n = out.shape[1]
    for e in range(len(area)):
        x = y = u0 = u1 = u2 = xx = xy = yy = c = 0.0
        for q in range(len(weights)):
            p = q if data.shape[2] > 1 else 0
            w, rise = weights[q], values[2, e, q] - values[2, e, 0]
            x, y, c = x + w * values[0, e, q], y + w * values[1, e, q], c + w * data[3, e, p]
            u0, u1, u2 = u0 + w * rise, u1 + w * rise * linear[1, q], u2 + w * rise * linear[2, q]
            xx, xy, yy = xx + w * data[0, e, p], xy + w * data[1, e, p], yy + w * data[2, e, p]
        total = in_A = of_u = flux_x = flux_y = x1 = x2 = y1 = y2 = 0.0
        for q in range(len(weights)):
            p = q if data.shape[2] > 1 else 0
            w, rx, ry = weights[q], values[0, e, q] - x, values[1, e, q] - y
            fx, fy = data[0, e, p] * rx + data[1, e, p] * ry, data[1, e, p] * rx + data[2, e, p] * ry
            total, in_A = total + w * (rx * rx + ry * ry), in_A + w * (fx * rx + fy * ry)
            of_u += w * (values[2, e, q] - values[2, e, 0] - u0 - u1 * linear[1, q] - u2 * linear[2, q]) ** 2
            flux_x, flux_y = flux_x + w * fx, flux_y + w * fy
            x1, x2 = x1 + w * rx * linear[1, q], x2 + w * rx * linear[2, q]
            y1, y2 = y1 + w * ry * linear[1, q], y2 + w * ry * linear[2, q]
        out[e, 0], out[e, 1], out[e, 2], out[e, 3] = x, y, flux_x, flux_y
        out[e, 4], out[e, 5], out[e, 6] = values[2, e, 0] + u0, u1, u2
        out[e, n + XX], out[e, n + XY], out[e, n + YY], out[e, n + C] = xx, xy, yy, c
        out[e, n + SPREAD], out[e, n + SPREAD_IN_A] = area[e] * total, area[e] * in_A
        out[e, n + SPREAD_OF_U], out[e, n + CONTRAST], out[e, n + AREA] = area[e] * of_u, 1, area[e]
        roughness[e] = area[e] * _rough(total, x1 * x1 + x2 * x2 + y1 * y1 + y2 * y2, x * x + y * y)


@kernel
def _project(
    values: Floats,
    data: Floats,
    weights: Floats,
    projection: Floats,
    at_points: Floats,
    m: int,
    area: Floats,
    work: Floats,
    out: Floats,
    roughness: Floats,
) -> None:
    """The moments past order 1. The rule can judge the two lowest degrees of r."""
    (n_terms, nq), n = at_points.shape, out.shape[1]
    given, found, fitted = work[0], work[1], work[2]
    for e in range(len(area)):
        for q in range(nq):
            given[0, q], given[1, q], given[2, q] = values[0, e, q], values[1, e, q], values[2, e, q] - values[2, e, 0]
        multiply(given[:3], projection[:, :n_terms], found[:3, :n_terms])
        size = total = in_A = of_u = judged = xx = xy = yy = c = most = 0.0
        least = np.inf
        for j in range(n_terms):
            out[e, 4 * m + j] = found[2, j]
            if j < m:
                out[e, j], out[e, m + j], size = found[0, j], found[1, j], size + found[0, j] ** 2 + found[1, j] ** 2
            else:
                found[0, j] = found[1, j] = 0.0
        out[e, 4 * m] += values[2, e, 0]
        multiply(found[:3, :n_terms], at_points, fitted[:3])
        for q in range(nq):
            w, rx, ry = weights[q], given[0, q] - fitted[0, q], given[1, q] - fitted[1, q]
            fx, fy = data[0, e, q] * rx + data[1, e, q] * ry, data[1, e, q] * rx + data[2, e, q] * ry
            total, in_A = total + w * (rx * rx + ry * ry), in_A + w * (fx * rx + fy * ry)
            of_u, c = of_u + w * (given[2, q] - fitted[2, q]) ** 2, c + w * data[3, e, q]
            xx, xy, yy = xx + w * data[0, e, q], xy + w * data[1, e, q], yy + w * data[2, e, q]
            least, most = min(least, data[0, e, q] + data[2, e, q]), max(most, data[0, e, q] + data[2, e, q])
            given[0, q], given[1, q], given[2, q], given[3, q] = rx, ry, fx, fy
        multiply(given[:4], projection, found[:4, : projection.shape[1]])
        for j in range(projection.shape[1]):
            if j < m:
                out[e, 2 * m + j], out[e, 3 * m + j] = found[2, j], found[3, j]
            else:
                judged += found[0, j] ** 2 + found[1, j] ** 2
        out[e, n + XX], out[e, n + XY], out[e, n + YY], out[e, n + C] = xx, xy, yy, c
        out[e, n + SPREAD], out[e, n + SPREAD_IN_A] = area[e] * total, area[e] * in_A
        out[e, n + SPREAD_OF_U], out[e, n + CONTRAST], out[e, n + AREA] = area[e] * of_u, most / least, area[e]
        roughness[e] = area[e] * _rough(total, judged, size)
