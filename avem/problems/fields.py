"""From the values that users give (numbers, text, callables, one for each region) to functions of points."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from avem_core.mesh.mesh import Mesh, Names
from avem_core.support.arrays import Bools, Floats, Ints
from avem_core.support.errors import InputError

from ..inputs.expression import Scope
from ..inputs.features import Features
from ..inputs.graph import Graph, Term
from ..inputs.program import Program
from ..support.messages import shown, unknown, within

T = TypeVar("T")
DEFAULT = "default"  # wherever no other name applies, unless the mesh has this name
_ONE_AT_A_TIME = threading.RLock()  # a user's callable need not be thread-safe


class Piecewise:
    """Several functions of a point, given by other terms on each piece of the domain or of its boundary."""

    def __init__(
        self, graph: Graph, terms: Sequence[tuple[Term, ...]], written: Sequence[tuple[Term, ...]] = ()
    ) -> None:
        """`written` are the terms as the user wrote them, if these were derived from them."""
        self._graph, self._written = graph, written or terms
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

    @cached_property
    def _features(self) -> tuple[Ints, list[Features]]:
        distinct = {piece: number for number, piece in enumerate(dict.fromkeys(self._written))}
        return np.array([distinct[piece] for piece in self._written]), [Features(self._graph, p) for p in distinct]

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
