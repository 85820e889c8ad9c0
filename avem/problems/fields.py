"""From the values that users give (numbers, text, callables, one for each region) to functions of points."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from avem_core.mesh.mesh import Mesh, Names
from avem_core.support.arrays import Bools, Floats, Ints
from avem_core.support.errors import InputError

from ..inputs.expression import Scope
from ..inputs.features import Features
from ..inputs.graph import Graph, Term
from ..inputs.intervals import limits
from ..inputs.program import Program
from ..inputs.switches import switches_of
from ..meshing.seams import blur_of
from ..support.messages import CANCELS, MAKE_FINITE, shown, unknown, within

T = TypeVar("T")
DEFAULT = "default"  # wherever no other name applies, unless the mesh has this name
_ONE_AT_A_TIME = threading.RLock()  # a user's callable need not be thread-safe


class Piecewise:
    """Several functions of a point, given by other terms on each piece of the domain or of its boundary."""

    def __init__(
        self, graph: Graph, terms: Sequence[tuple[Term, ...]], written: Sequence[tuple[Term, ...]] = ()
    ) -> None:
        """`written` are the terms as the user wrote them, if these were derived from them."""
        self._graph, self._terms, self._written = graph, terms, written or terms
        self.has_call = graph.has_call(*(term for piece in terms for term in piece))
        distinct = {piece: number for number, piece in enumerate(dict.fromkeys(terms))}
        self.size = len(terms[0])
        self.is_constant = all(graph.constant(term) is not None for piece in distinct for term in piece)
        self._program_of = np.array([distinct[piece] for piece in terms])
        self._programs = [Program(graph, *piece) for piece in distinct]

    def __call__(self, piece: Ints, x: Floats, y: Floats, **more: Floats) -> Floats:
        """The values, of shape (functions, *x.shape). `piece` goes with the first axis of x."""
        if len(self._programs) == 1:
            return self._programs[0](x=x, y=y, **more)
        values, program = np.empty((self.size, *x.shape)), self._program_of[piece]
        for number in np.unique(program):
            here = program == number
            variables = {name: array[here] for name, array in {"x": x, "y": y, **more}.items()}
            values[:, here] = self._programs[number](**variables)
        return values

    def step_off_poles(self, values: Floats, dimension: int, piece: Ints, x: Floats, y: Floats, **more: Floats) -> None:
        """In place. A point of a tiny element may round onto a pole. If that has an integral, step beside it."""
        at_pole = np.isinf(values).any(axis=0)
        if not at_pole.any():
            return
        dx, dy = np.spacing(np.abs(self._graph.box).max(axis=1))[:, None] * [[4, 256, 0, 0], [0, 0, 4, 256]]
        others = {name: np.repeat(array[at_pole, None], 4, axis=1) for name, array in more.items()}
        beside = self(piece[np.nonzero(at_pole)[0]], x[at_pole, None] + dx, y[at_pole, None] + dy, **others)
        near, far = beside[:, :, ::2], beside[:, :, 1::2]  # along x, and along y
        with np.errstate(all="ignore"):
            power = np.log(np.abs(near / far)) / np.log(64)
        is_mild = np.isfinite(near) & (
            power < np.minimum(dimension, np.isfinite(near).sum(axis=2, keepdims=True)) - 0.02
        )
        found = np.where(is_mild[:, :, 0], near[:, :, 0], np.where(is_mild[:, :, 1], near[:, :, 1], np.inf))
        values[:, at_pole] = np.where(np.isinf(values[:, at_pole]), found, values[:, at_pole])

    def mend(self, piece: int, x: float, y: float) -> str:
        """For a value that is not finite at this point."""
        g = self._graph
        sums = [
            term for term in g.needed(self._terms[piece]) if g.terms[term][0] in ("+", "-") and not g.has_call(term)
        ]
        sums = [term for term in sums if not {g.x, g.y} >= {a for a in g.terms[term][1] if g.constant(a) is None}]
        if sums:
            program = Program(g, *sums, *(g.terms[term][1][0] for term in sums))
            totals, parts = np.abs(program(x=np.array([x]), y=np.array([y]))).reshape(2, -1)
            if (totals < 1e-15 * parts).any():
                return CANCELS
        return MAKE_FINITE

    @cached_property
    def _features(self) -> tuple[Ints, list[Features]]:
        distinct = {piece: number for number, piece in enumerate(dict.fromkeys(self._written))}
        return np.array([distinct[piece] for piece in self._written]), [Features(self._graph, p) for p in distinct]

    def bounds(self, functions: slice = slice(None)) -> Floats:
        """A row for each of some functions, with its least and largest value by interval arithmetic."""
        terms = np.array(list(dict.fromkeys(self._terms)))[:, functions]
        if self._graph.has_call(*terms.ravel().tolist()):
            return np.tile([-np.inf, np.inf], (terms.shape[1], 1))
        box = self._graph.box + blur_of(self._graph.box) * np.array([-1, 1])  # rounding may put a pole just outside
        found = limits(self._graph, terms.ravel().tolist(), *box[:, :, None])
        table = np.array([[np.hstack(found[term]) for term in piece] for piece in terms.tolist()])
        return np.column_stack([table[:, :, 0].min(axis=0), table[:, :, 1].max(axis=0)])

    def is_constant_on(self, mesh: Mesh) -> bool:
        """On each element, whose zone is its piece. So it is where the mesh follows a grid."""
        if self.is_constant or self.has_call or mesh.has_curves:
            return self.is_constant
        blur, program = blur_of(self._graph.box), self._program_of[mesh.zone]
        for number, terms in enumerate(dict.fromkeys(self._terms)):
            for elements in np.split(np.flatnonzero(program == number), [16]):  # a few usually say no
                corners = mesh.vertices(elements).T
                low, high = corners.min(axis=1), corners.max(axis=1)
                margin = np.minimum(blur, (high - low) / 100)
                found = limits(self._graph, terms, *zip(low + margin, high - margin, strict=True))
                if not all(np.all(found[term][0] == found[term][1]) for term in terms):
                    return False
        return True

    def is_bounded(self, functions: slice = slice(None)) -> bool:
        return bool(np.isfinite(self.bounds(functions)).all())

    @property
    def has_features(self) -> bool:
        return any(self._features[1])

    def may_hide(self, piece: Ints, corners: Floats, samples: Floats) -> Bools:
        """As Features.may_hide. `piece` goes with the last axis."""
        (number_of, features), found = self._features, np.zeros(len(piece), bool)
        for number in np.unique(number_of[piece]):
            chosen = np.flatnonzero(number_of[piece] == number) if features[number] else piece[:0]
            for lo in range(0, len(chosen), 1024):
                here = chosen[lo : lo + 1024]
                found[here] = features[number].may_hide(corners[:, :, here], samples[:, :, here])
        return found


class Reader:
    """Reads the values of one problem into one graph."""

    def __init__(self, mesh: Mesh, define: Mapping[str, Any], grids: Mapping[str, Any]) -> None:
        self.mesh, self.graph = mesh, Graph()
        self.graph.box = mesh.box
        self.graph.step = 1e-6 * float(np.ptp(mesh.points, axis=0).max())
        self.scope = Scope(self.graph, define, grids)

    def scalar(self, value: Any) -> Term:
        if callable(value):
            return self._entries(value, [()])[0]
        return self.scope.parse(value.item() if isinstance(value, np.generic) else value)

    def vector(self, value: Any) -> tuple[Term, ...]:
        if callable(value):
            return self._entries(value, [(0,), (1,)])
        if not _is_pair(value):
            raise InputError(f"expected [du/dx, du/dy] or a callable that returns them, not {shown(value)}.")
        return tuple(map(self.scalar, value))

    def tensor(self, value: Any) -> tuple[Term, ...]:
        """(xx, xy, yx, yy)."""
        if callable(value):
            probe = value(*np.repeat(self.mesh.vertices(slice(1)).mean(axis=1), 3, axis=0).T)
            if _is_pair(probe):
                return self._entries(value, [(0, 0), (0, 1), (1, 0), (1, 1)])
        if isinstance(value, list | tuple | np.ndarray):
            if not (_is_pair(value) and all(map(_is_pair, value))):
                raise InputError(f"expected [[xx, xy], [xy, yy]], not {shown(value)}. Quote entries that have commas.")
            return tuple(self.scalar(entry) for row in value for entry in row)
        a = self.scalar(value)
        return a, self.graph.zero, self.graph.zero, a

    def by_zone(self, key: str, value: Any, read: Callable[[Any], T]) -> list[T]:
        """One value for each zone, from one for all or from one for each named region."""
        regions = self.mesh.origin.regions
        with within(key):
            if not isinstance(value, Mapping):
                return [read(value)] * (int(regions.tag.max()) + 1)
            found = by_tag("region", regions, value, read)
            for zone in range(int(regions.tag.max()) + 1):
                if zone not in found:
                    if names := [name for name, zones in regions.tags_of.items() if zone in zones]:
                        raise InputError(f"the region {shown(names[0])} has no value. Add one, or a `default`.")
                    place = self.mesh.location(np.argmax(regions.tag == zone))
                    raise InputError(
                        f"the elements at {place} are in no region. Name them in the mesh, or add a `default`."
                    )
            return [found[zone][1] for zone in sorted(found)]

    def _entries(self, function: Callable[..., Any], places: list[tuple[int, ...]]) -> tuple[Term, ...]:
        def entry(place: tuple[int, ...]) -> Term:
            def values(x: Floats, y: Floats) -> Floats:
                with _ONE_AT_A_TIME:
                    result = function(x.flatten(), y.flatten())
                try:
                    for index in place:
                        result = result[index]
                    return np.broadcast_to(np.asarray(result).astype(float, casting="same_kind"), x.size).reshape(
                        x.shape
                    )
                except (ValueError, TypeError, IndexError):
                    name = getattr(function, "__name__", "a callable")
                    raise InputError(f"{name}(x, y) must return real numbers, one for each point.") from None

            return self.graph.call(values)

        return tuple(map(entry, places))


def jumping_terms(value: Any, scope: Scope) -> list[Term]:
    """The expressions in a value, such as a tensor for each region, that may jump."""
    if isinstance(value, Mapping | list | tuple):
        parts = value.values() if isinstance(value, Mapping) else value
        return [term for part in parts for term in jumping_terms(part, scope)]
    with suppress(InputError):  # the Reader reports it, with its key
        if isinstance(value, str) and switches_of(scope.graph, [term := scope.parse(value)]):
            return [term]
    return []


def _is_pair(value: Any) -> bool:
    return (isinstance(value, list | tuple) or np.ndim(value) > 0) and len(value) == 2


def by_tag(kind: str, names: Names, values: Mapping[Any, Any], read: Callable[[Any], T]) -> dict[int, tuple[str, T]]:
    """The name that decides each tag, and its value. A name overrides those that enclose it, and any does `default`."""
    given: dict[int, list[tuple[str, T]]] = defaultdict(list)
    tags_of = {DEFAULT: {-1, *range(int(names.tag.max()) + 1)}} | {k: set(v) for k, v in names.tags_of.items()}
    for name, value in values.items():
        if str(name) not in tags_of:
            raise InputError(f"{unknown(kind, name, names.tags_of)} {names.hint}".strip())
        with within(name):
            term = read(value)
        for tag in tags_of[str(name)] - {-1}:
            given[tag].append((str(name), term))
    found = {}
    for tag, rivals in given.items():
        found[tag], *others = [(a, term) for a, term in rivals if not any(tags_of[b] < tags_of[a] for b, _ in rivals)]
        for name, term in others:
            if term != found[tag][1]:
                raise InputError(
                    f"{shown(found[tag][0])} and {shown(name)} overlap but differ, and neither lies inside the other. "
                    "Keep one of the two."
                )
    return found
