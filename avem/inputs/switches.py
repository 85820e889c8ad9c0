"""The lines and ellipses on which expressions may jump, read from their graph.

A *switch* is a term that can jump although its arguments do not: a comparison, `floor`, a grid and so on. What is found
is a superset: all of a line, where a ray is meant, and also what another test hides.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

from .graph import COMPARISONS, TESTS, Graph, Term
from .intervals import limits
from .quadratics import Ellipse, Line, Quadratic

SWITCHES = COMPARISONS | {"sign", "floor", "ceil", "mod", "angle", "atan2", "grid"}
MOST_BRANCHES = 2**12  # of one term
_INVERSES: dict[str, Callable[[float], float]] = {
    **{"exp": np.log, "log": np.exp, "log10": lambda v: np.power(10.0, v), "sqrt": np.square},
    **{name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"a" + name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
Curve = Line | Ellipse


def switches_of(graph: Graph, outputs: Sequence[Term]) -> list[Term]:
    return [term for term in graph.needed(outputs) if graph.terms[term][0] in SWITCHES] if outputs else []


class Switches:
    """Those of some terms, on the box [[x0, x1], [y0, y1]]."""

    def __init__(self, graph: Graph, outputs: Sequence[Term], box: np.ndarray) -> None:
        self._graph, self._switches, self._box = graph, switches_of(graph, outputs), box
        self._branches, self._levels = cache(self._find_branches), cache(self._find_levels)

    def curves(self) -> list[Curve]:
        with np.errstate(all="ignore"):
            return list(dict.fromkeys(curve for term in self._switches for curve in self._jumps(term)))

    def _jumps(self, switch: Term) -> Iterable[Curve]:
        g, (operation, arguments, raster) = self._graph, self._graph.terms[switch]
        a, b = arguments[0], arguments[-1]
        match operation:
            case "grid":
                return [*(Line(1, 0, x) for x in raster.edges[0]), *(Line(0, 1, y) for y in raster.edges[1])]
            case "angle" | "atan2":
                return self._levels(switch, 0)
            case "sign":
                return self._levels(a, 0)
            case "floor" | "ceil" | "mod":
                count = g("/", a, b) if operation == "mod" else a
                return self._at_any(count, self._steps(count, 0, 1))
        return self._levels(g("-", a, b), 0)

    def _steps(self, term: Term, start: float, period: float) -> list[float]:
        """The values start + k × period that a term can reach, and the one before."""
        low, high = (np.ravel(end)[0] for end in limits(self._graph, [term], *self._box[:, :, None])[term])
        first, last = (low - start) / period, (high - start) / period
        if not last - first < MOST_BRANCHES:
            return []
        return [start + k * period for k in range(math.floor(first), math.floor(last) + 1)]

    def _at_any(self, term: Term, values: Iterable[float]) -> list[Curve]:
        return [curve for value in values if np.isfinite(value) for curve in self._levels(term, float(value))]

    def _find_levels(self, term: Term, value: float) -> list[Curve]:
        """Where a term passes through a value."""
        if branches := self._branches(term):
            return [curve for branch in branches for curve in branch.plus(Quadratic(Fraction(-value))).zeros()]
        return [
            curve for inner, values in self._undone(term, np.float64(value)) for curve in self._at_any(inner, values)
        ]

    def _undone(self, term: Term, v: float) -> Iterator[tuple[Term, Iterable[float]]]:
        """Simpler terms, and the values that they have where this one is v."""
        g, (operation, arguments, _) = self._graph, self._graph.terms[term]
        if not arguments:
            return
        a, b = arguments[0], arguments[-1]
        first, last = g.constant(a), g.constant(b)
        match operation:
            case "+" | "-" if last is not None:
                yield a, [v - last if operation == "+" else v + last]
            case "+" | "-" if first is not None:
                yield b, [v - first if operation == "+" else first - v]
            case "-" if v == 0 and {g.terms[a][0], g.terms[b][0]} & {"sqrt", "hypot"}:
                yield g("-", self._squared(a), self._squared(b)), [0]
            case "*" if first is not None:
                yield b, [v / first]
            case "*" if last is not None:
                yield a, [v / last]
            case "*" if a == b:
                yield a, [np.sqrt(v), -np.sqrt(v)]
            case "*" if v == 0:
                yield from ((factor, [0]) for factor in arguments)
            case "/" if last is not None:
                yield a, [v * last]
            case "/":
                yield g("-", a, g("*", g.number(v), b)), [0]
                yield b, [0]
            case "^" if last:
                yield a, [abs(v) ** (1 / last), -(abs(v) ** (1 / last))]
            case "abs":
                yield a, [v, -v]
            case "min" | "max" | "where":
                yield from ((choice, [v]) for choice in arguments[-2:])
            case "mod" if last:
                yield a, self._steps(a, v, abs(last))
            case "hypot":
                yield self._squared(term), [v * v]
            case "angle" | "atan2":  # the ray's line, and the one across it at its start
                x, y = arguments if operation == "angle" else arguments[::-1]
                cos, sin = g.number(np.cos(v)), g.number(np.sin(v))
                yield g("-", g("*", cos, y), g("*", sin, x)), [0]
                yield g("+", g("*", cos, x), g("*", sin, y)), [0]
            case "sin" | "cos" | "tan":
                one = _INVERSES[operation](v)
                other = {"sin": np.pi - one, "cos": -one, "tan": np.pi / 2}[operation]  # where tan changes its sign too
                period = np.pi if operation == "tan" else 2 * np.pi
                yield from ((a, self._steps(a, start, period)) for start in (one, other))
            case _ if operation in _INVERSES:
                yield a, [_INVERSES[operation](v), *[-_INVERSES[operation](v)] * (operation == "cosh")]

    def _squared(self, term: Term) -> Term:
        g, (operation, arguments, _) = self._graph, self._graph.terms[term]
        if operation == "sqrt":
            return arguments[0]
        return g.sum(*(g("*", part, part) for part in (arguments if operation == "hypot" else [term])))

    def _find_branches(self, term: Term) -> set[Quadratic]:
        """Quadratics, of which the term equals one at each point. Empty, if it is not of that kind."""
        g, (operation, arguments, payload) = self._graph, self._graph.terms[term]
        if operation == "number":
            return _constants([payload])
        if operation == "variable":
            return {Quadratic(**{payload: Fraction(1)})}
        if operation in TESTS or operation == "sign":
            return _constants([0, 1] if operation in TESTS else [-1, 0, 1])
        if operation in ("floor", "ceil"):
            return _constants(self._steps(term, 0, 1))
        a, b = arguments[-2:] if len(arguments) > 1 else arguments * 2
        if operation == "mod" and g.constant(b):
            return self._branches(g("-", a, g("*", b, g("floor", g("/", a, b)))))
        if operation == "*" and a == b and g.terms[a][0] in ("sqrt", "hypot"):
            return self._branches(self._squared(a))
        if operation not in ("+", "-", "*", "/", "abs", "min", "max", "where"):
            return set()
        left, right = self._branches(a), self._branches(b)
        if not 0 < len(left) * (1 if a == b else len(right)) <= MOST_BRANCHES:
            return set()
        pairs = [(p, p) for p in left] if a == b else list(product(left, right))
        match operation:
            case "+" | "-":
                return {p.plus(q, 1 if operation == "+" else -1) for p, q in pairs}
            case "*" if all(p.degree + q.degree <= 2 for p, q in pairs):
                return {p.times(q) for p, q in pairs}
            case "/" if all(q.one and not q.degree for q in right):
                return {Quadratic().plus(p, 1 / q.one) for p, q in pairs}
            case "abs":
                return left | {Quadratic().plus(p, -1) for p in left}
        return set() if operation in ("*", "/") else left | right


def _constants(values: Iterable[float]) -> set[Quadratic]:
    return {Quadratic(Fraction(value)) for value in values if math.isfinite(value)}
