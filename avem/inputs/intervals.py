"""Bounds of a graph's terms on boxes, by interval arithmetic. They ignore rounding, and values that are not real."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats

from .graph import OPERATIONS, Graph, Term

Interval = tuple[Any, Any]
_RISING: dict[str, Any] = {  # each with its domain, if that is not all numbers
    **dict.fromkeys(["exp", "sinh", "tanh", "atan", "asinh", "erf", "sign", "floor", "ceil"], ()),
    **dict.fromkeys(["log", "log10", "sqrt"], (0, np.inf)),
    **{"asin": (-1, 1), "atanh": (-1, 1), "acosh": (1, np.inf)},
}


def _hull(first: Floats, *others: Floats) -> Interval:
    low = high = first
    for other in others:
        low, high = np.fmin(low, other), np.fmax(high, other)
    return low, high


def _where(test: Any, a: Interval, b: Interval) -> Interval:
    return np.where(test, a[0], b[0]), np.where(test, a[1], b[1])


def _size(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _truth(a: Interval) -> Interval:
    return (a[0] > 0) | (a[1] < 0), (a[0] != 0) | (a[1] != 0)


def _times(a: Interval, b: Interval) -> Interval:
    if a is b:
        low, high = _size(a)
        return low * low, high * high
    if a[0] is a[1] or b[0] is b[1]:  # a number
        return _hull(a[0] * b[0], a[1] * b[1])
    return _hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])


def _over(a: Interval, b: Interval) -> Interval:
    if b[0] is b[1]:
        return _hull(a[0] / b[0], a[1] / b[0])
    low, high = 1 / np.where(b[1] == 0, -0.0, b[1]), 1 / (b[0] + 0.0)
    return _times(a, _where((b[0] < 0) & (b[1] > 0), (-np.inf, np.inf), (low, high)))


def _power(a: Interval, b: Interval) -> Interval:
    if b[0] is b[1] and b[0] % 1 == 0:
        if b[0] < 0:
            return _over((1.0, 1.0), _power(a, (-b[0],) * 2))
        low, high = a if b[0] % 2 else _size(a)
        return low ** b[0], high ** b[0]
    return _hull(*(np.maximum(base, 0) ** power for base in a for power in b[: 1 if b[0] is b[1] else 2]))


def _cosine(a: Interval, shift: float = 0) -> Interval:
    low, high = _hull(np.cos(a[0] - shift), np.cos(a[1] - shift))
    first, last = np.ceil((a[0] - shift) / np.pi), np.floor((a[1] - shift) / np.pi)  # of the extrema inside
    both, one, is_odd = last > first, last == first, first % 2 == 1
    return np.where(both | (one & is_odd), -1, low), np.where(both | (one & ~is_odd), 1, high)


def _angle(x: Interval, y: Interval, name: str) -> Interval:
    """Its extremes are at corners, unless the box meets the cut."""
    x, y = (x[0] + 0.0, x[1] + 0.0), (y[0] + 0.0, y[1] + 0.0)
    angles = ((OPERATIONS[name](*((a, b) if name == "angle" else (b, a))), (a == 0) & (b == 0)) for a in x for b in y)
    corners = _hull(*(np.where(is_origin, np.nan, angle) for angle, is_origin in angles))
    is_cut = (y[0] < 0) & (y[1] >= 0) & (x[1] >= 0 if name == "angle" else x[0] <= 0)
    return _where(is_cut, (0, 2 * np.pi) if name == "angle" else (-np.pi, np.pi), corners)


def _modulo(a: Interval, b: Interval) -> Interval:
    low, high = _over(a, b)
    turns = np.floor(low)
    within = _hull(a[0] - turns * b[0], a[0] - turns * b[1], a[1] - turns * b[0], a[1] - turns * b[1])
    return _where(turns == np.floor(high), within, (np.minimum(b[0], 0), np.maximum(b[1], 0)))


def _equal(a: Interval, b: Interval) -> Interval:
    """It holds on a line at most, which is no feature, unless both sides are constant."""
    is_so = (a[0] == a[1]) & (b[0] == b[1]) & (a[0] == b[0])
    return is_so, is_so


def _choice(test: Interval, a: Interval, b: Interval) -> Interval:
    always, ever = _truth(test)
    return _where(always, a, _where(ever, (np.fmin(a[0], b[0]), np.fmax(a[1], b[1])), b))


_RULES: dict[str, Callable[..., Interval]] = {
    "+": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "-": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "*": _times,
    "/": _over,
    "^": _power,
    "abs": _size,
    "cosh": lambda a: (np.cosh(_size(a)[0]), np.cosh(_size(a)[1])),
    "acos": lambda a: (np.arccos(np.clip(a[1], -1, 1)), np.arccos(np.clip(a[0], -1, 1))),
    "cos": _cosine,
    "sin": lambda a: _cosine(a, np.pi / 2),
    "tan": lambda a: _where(_truth(_cosine(a))[0], (np.tan(a[0]), np.tan(a[1])), (-np.inf, np.inf)),
    "hypot": lambda a, b: (np.hypot(_size(a)[0], _size(b)[0]), np.hypot(_size(a)[1], _size(b)[1])),
    "min": lambda a, b: (np.minimum(a[0], b[0]), np.minimum(a[1], b[1])),
    "max": lambda a, b: (np.maximum(a[0], b[0]), np.maximum(a[1], b[1])),
    "mod": _modulo,
    "angle": lambda x, y: _angle(x, y, "angle"),
    "atan2": lambda y, x: _angle(x, y, "atan2"),
    "where": _choice,
    "<": lambda a, b: (a[1] < b[0], a[0] < b[1]),
    "<=": lambda a, b: (a[1] <= b[0], a[0] <= b[1]),
    "==": _equal,
    "!=": lambda a, b: (1 - _equal(a, b)[0], 1 - _equal(a, b)[0]),
    "and": lambda a, b: (_truth(a)[0] & _truth(b)[0], _truth(a)[1] & _truth(b)[1]),
    "or": lambda a, b: (_truth(a)[0] | _truth(b)[0], _truth(a)[1] | _truth(b)[1]),
    "not": lambda a: (1 - _truth(a)[1], 1 - _truth(a)[0]),
}


def bounds(operation: str, *arguments: Interval) -> Interval:
    """A number is the pair of one object twice."""
    if operation in _RISING:
        span = _RISING[operation]
        low, high = (OPERATIONS[operation](np.clip(end, *span) if span else end) for end in arguments[0])
    else:
        low, high = _RULES[operation](*arguments)
    return low + 0.0, high + 0.0


def limits(graph: Graph, outputs: Sequence[Term], x: Interval, y: Interval) -> dict[Term, Interval]:
    """The bounds of the outputs and of all their parts, which hold no callable, on some boxes."""
    found: dict[Term, Interval] = {}
    with np.errstate(all="ignore"):
        for term in graph.needed(outputs):
            operation, arguments, payload = graph.terms[term]
            if operation == "number":
                found[term] = (np.float64(payload),) * 2
            elif operation == "variable":
                found[term] = {graph.x: x, graph.y: y}.get(term, (np.float64(-1), np.float64(1)))  # or part of a normal
            else:
                given = [found[argument] for argument in arguments]
                found[term] = payload.bounds(*given) if payload else bounds(operation, *given)
    return found
