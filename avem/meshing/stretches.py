"""The stretches of the boundary on which a test holds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from avem_core.linalg.cg import ROUNDING
from avem_core.mesh.curves import look_up
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Bools, Floats, Ints, components, length
from avem_core.support.errors import InputError, at

from ..inputs.graph import COMPARISONS, Graph, Term
from ..inputs.intervals import limits
from ..inputs.program import Program
from ..inputs.switches import switches_of
from .seams import ASKEW

CORNER = np.radians(35)  # the least turn that ends a side of the domain; the edges along a drawn curve turn by less
SPILL = 0.01  # of the domain's extent: a test that reaches at most so far round a corner only states a tolerance
NO_SPILL = 0.05  # from here on, the stretch is meant
PARTS = 16  # into which a piece of a side is split
MOST_CHANGES = 64  # on one side
STEPS = COMPARISONS | {"sign", "floor", "ceil"}  # the switches that are constant between their jumps
GRAZE = 1e-6  # of a curved side: the stretch that rounding gives to a test which only touches it


class Stretches(NamedTuple):
    holds: Bools  # for each side of mesh.boundary, if the test does not change on it
    side: Ints  # on which it changes
    t: Floats  # and at which fraction of it


def around_boundary(mesh: Mesh) -> tuple[Ints, Bools]:
    """For each side of the boundary, the next one, and whether the domain has a corner between the two."""
    ends = mesh.boundary.ends
    after, heading = look_up(ends[:, 0], ends[:, 1]), (mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]) @ [1, 1j]
    return after, np.abs(np.angle(heading[after] / heading)) >= CORNER


def find_stretches(mesh: Mesh, graph: Graph, test: Term, blur: float) -> Stretches:
    """A change within `blur` of a node is at that node."""
    on = _OnBoundary(mesh, graph, test, blur)
    every, inner = np.arange(len(on.lengths)), np.array([ASKEW])
    holds, (side, t) = on.holds(every, inner)[:, 0], on.changes()
    is_kept, places = np.ones(len(t), bool), on.points(every, inner)[:, :, 0].T
    for change, corner, width, is_on_leg in _spills(mesh, on, side, t):
        is_kept[change] = False
        holds ^= is_on_leg & (length(places - corner) < width)
    is_inside = np.minimum(t, 1 - t) > on.slack[side]
    return Stretches(holds, side[is_kept & is_inside], t[is_kept & is_inside])


class _OnBoundary:
    """A test on the boundary. Where a side runs along the edge of a comparison, the two terms count as equal."""

    def __init__(self, mesh: Mesh, graph: Graph, test: Term, blur: float) -> None:
        self._mesh, self._graph = mesh, graph
        self._switches = [term for term in switches_of(graph, [test]) if graph.terms[term][0] in STEPS]
        self._program = Program(graph, _with_ties(graph, test, blur, np.spacing(np.abs(mesh.box).max())))
        self.lengths = mesh.lengths(mesh.boundary)
        middles = self.points(np.arange(len(self.lengths)), np.array([0.5]))[:, :, 0].T
        self._sag = length(middles - mesh.points[mesh.boundary.ends].mean(axis=1))
        self._sag[self._sag < blur] = 0
        self.slack = np.maximum(np.minimum(blur / self.lengths, 1e-3), GRAZE * (self._sag > 0))  # as a fraction

    def points(self, side: Ints, t: Floats) -> Floats:
        return self._mesh.points_on(self._mesh.boundary.where(side), t)

    def holds(self, side: Ints, t: Floats, shift: Floats | None = None) -> Bools:
        """At the fractions t along some sides, or so far from there."""
        mesh, sides = self._mesh, self._mesh.boundary.where(side)
        image, (nx, ny) = mesh.image(sides.element, mesh.straight_on(sides, t)), mesh.normals(sides)[:, :, None]
        (x, y), tangents = image.points if shift is None else image.points + shift, image.tangents(np.array([-ny, nx]))
        tx, ty = tangents / np.hypot(*tangents)
        y = np.where(y == 0, np.copysign(0, np.where(tx < 0, -1, 1)), y)  # the lips of a slit differ
        return self._program(x=x, y=y, tx=tx, ty=ty, slack=np.broadcast_to(self.slack[side, None], x.shape))[0] > 0

    def changes(self) -> tuple[Ints, Floats]:
        """In order along each side. Those that cancel within its slack are left out."""
        side, t = self._close_in()
        is_first = np.diff(side + t / 2, prepend=-1) > self.slack[side] / 2
        side, t = side[is_first], t[is_first]
        before, after = self.holds(side, t[:, None] + self.slack[side, None] * [-1, 2]).T
        return side[before != after], t[before != after]

    def _close_in(self) -> tuple[Ints, Floats]:
        """The sides on which the test changes, and the fractions along them, to the last bit.

        Each round cuts the remaining pieces into PARTS. A part remains if the test differs at its ends, or if bounds
        cannot rule out that a comparison changes inside it, as in a narrow band. Such a comparison is *in doubt*.
        """
        n, width, found = len(self.lengths), 1.0, []
        side, start, is_watched = np.arange(n), np.zeros(n), np.ones((len(self._switches), n), bool)
        last_bit = np.spacing(np.abs(self._mesh.points[self._mesh.boundary.ends]).max(axis=(1, 2))) / self.lengths
        while len(side):
            width /= PARTS
            t = start[:, None] + width * np.arange(PARTS + 1)
            differs, is_finest = np.diff(self.holds(side, t), axis=1), width < 2 * last_bit[side, None]
            piece, part = np.nonzero(differs & is_finest)  # these cannot be cut further
            found.append((side[piece], t[piece, part] + width / 2))
            if (count := np.bincount(side, (differs & ~is_finest).sum(axis=1), n)).max() > MOST_CHANGES:
                place = self._mesh.location(self._mesh.boundary.element[count.argmax()])
                raise InputError(f"where: it changes over {MOST_CHANGES} times on the side near {place}. Lower `h`.")

            # On the side x = 1, the comparison x < 1 stays in doubt everywhere. So it is no longer watched there.
            in_doubt = self._in_doubt(side, t, width) & is_watched[:, side, None]
            for watched, row in zip(is_watched, in_doubt, strict=True):
                watched &= np.bincount(side, row.sum(axis=1), n) <= MOST_CHANGES
            may_change = differs | (in_doubt & is_watched[:, side, None]).any(axis=0)
            piece, part = np.nonzero(may_change & ~is_finest)
            side, start = side[piece], t[piece, part]
        side, t = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort([t, side])
        return side[order], t[order]

    def _in_doubt(self, side: Ints, t: Floats, width: float) -> Bools:
        points, margin = self.points(side, t), 2 * self._sag[side, None] * width**2
        low, high = (pick(points[:, :, :-1], points[:, :, 1:]) for pick in (np.minimum, np.maximum))
        found = limits(self._graph, [self._graph.x, *self._switches], *zip(low - margin, high + margin, strict=True))
        in_doubt = [found[term][0] != found[term][1] for term in self._switches]
        return np.array(in_doubt, bool).reshape(len(self._switches), len(side), PARTS)


def _with_ties(g: Graph, test: Term, blur: float, last_bit: float) -> Term:
    """The test, with the variables of a side: its tangent, and its slack, by which it may be off parallel.

    An equation holds within `blur`. An inequality may state a tolerance of its own, so it is allowed only rounding.
    """
    tx, ty, slack = map(g.variable, ("tx", "ty", "slack"))
    new: dict[Term, Term] = {}
    for term in g.needed([test]):
        operation, arguments, payload = g.terms[term]
        parts = [new[argument] for argument in arguments]
        if operation in COMPARISONS:
            gap = g("-", *parts)
            dx, dy = g.derivative(gap, g.x), g.derivative(gap, g.y)
            slope, along = g("hypot", dx, dy), g("abs", g("+", g("*", dx, tx), g("*", dy, ty)))
            size = g.sum(*(g("abs", part) for part in (*parts, g("*", dx, g.x), g("*", dy, g.y))))
            distance = g.number({"<": 0, "<=": 4 * last_bit}.get(operation, blur))
            is_near = g("<=", g("abs", gap), g("+", g("*", g.number(ROUNDING), size), g("*", distance, slope)))
            is_parallel = g("<", along, g("*", slack, slope))
            parts = [g("where", g("and", is_near, is_parallel), g.zero, gap), g.zero]
        new[term] = term if payload is not None else g(operation, *parts)
    return new[test]


def _spills(mesh: Mesh, on: _OnBoundary, side: Ints, t: Floats) -> Iterator[tuple[int, Floats, float, Bools]]:
    """Where a test such as x > 0.999 takes in a side of the domain, a *leg*, and reaches a little round its corner.

    For each spill: its change, the corner, the distance between the two, and which sides make up the leg that it is on.
    """
    if not len(t):
        return
    ends, (after, is_corner) = mesh.boundary.ends, around_boundary(mesh)
    leg = components(len(ends), np.flatnonzero(~is_corner), after[~is_corner])
    places, lengths = on.points(side, t[:, None])[:, :, 0].T, np.bincount(leg, on.lengths)
    for last in np.flatnonzero(is_corner & (np.isin(leg, leg[side]) | np.isin(leg[after], leg[side]))):
        corner = mesh.points[ends[last, 1]]
        distances = length(places - corner)
        for own, other, end in ((last, after[last], 0), (after[last], last, 1)):
            on_own, on_other = (np.where(leg[side] == leg[one], distances, np.inf) for one in (own, other))
            change, width = int(on_own.argmin()), float(on_own.min())
            if not on.slack[own] * on.lengths[own] < width < min(lengths[leg[own]] / 2, on_other.min() / 10):
                continue
            step = places[change] - corner
            share = width**2 / (np.abs(step) @ np.ptp(mesh.box, axis=1))
            if share > 0.999 * NO_SPILL:
                continue

            # It is a spill if the test is the same round the corner, but no longer at twice its width from there.
            inward = np.subtract(*mesh.points[ends[other, [1 - end, end]]]) / on.lengths[other]
            beside = inward * min(5 * width, lengths[leg[other]] / 2)
            shifts = np.column_stack([beside, beside + 2 * step])[:, None]
            near, far = on.holds(np.array([other]), np.full(2, float(end)), shifts)[0]
            spilt = on.holds(side[[change]], t[[change]], -step[:, None, None] / 2)[0, 0]
            if near == spilt != far:
                if share > 1.001 * SPILL:
                    raise InputError(
                        f"where: it reaches {width:.3g} round the corner at {at(*corner)}, which is much for a "
                        "tolerance. For the one side alone, tighten it, as in x == 1. If the stretch is meant, give it "
                        "a name of its own, as in y == 0 and x > 0.97."
                    )
                yield change, corner, width, leg == leg[own]
