"""Functions of (x, y) as one graph of shared operations, with exact derivatives.

Unlike a computer algebra system, it never simplifies beyond 0 and 1, so its cost is linear in the size of the input.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats

Term = int  # a position in Graph.terms; a term's arguments come before it


def _polar_angle(x: Floats, y: Floats) -> Floats:
    """In [0, 2π), except that y = −0.0 marks the lower lip of a slit and gives 2π."""
    angle = np.arctan2(y, x)
    return angle + 2 * np.pi * np.signbit(angle)


def _test(compare: Callable[..., Any]) -> Callable[..., Floats]:
    return lambda *sides: 1.0 * compare(*sides)


def _erf(a: Floats) -> Floats:
    from scipy.special import erf

    return erf(a)


_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in _TRIGONOMETRIC},
    **{"a" + name: (1, getattr(np, "arc" + name)) for name in _TRIGONOMETRIC},
    **{name: (1, getattr(np, name)) for name in ("exp", "log", "log10", "sqrt", "abs", "sign", "floor", "ceil")},
    "erf": (1, _erf),
    "atan2": (2, np.arctan2),
    "hypot": (2, np.hypot),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "mod": (2, np.mod),
    "where": (3, np.where),
}
_TESTS = {"<": np.less, "<=": np.less_equal, "==": np.equal, "!=": np.not_equal}
_LOGIC = {"and": np.logical_and, "or": np.logical_or, "not": np.logical_not}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: function for name, (_, function) in FUNCTIONS.items()},
    **{name: _test(function) for name, function in (_TESTS | _LOGIC).items()},
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "angle": _polar_angle},
}
COMPARISONS = frozenset(_TESTS)
TESTS = COMPARISONS | frozenset(_LOGIC)


class Graph:
    def __init__(self) -> None:
        self.terms: list[tuple[str, tuple[Term, ...], Any]] = []  # operation, arguments, payload
        self._known: dict[tuple[Any, ...], Term] = {}
        self.zero, self.one = self.number(0), self.number(1)
        self.x, self.y = self.variable("x"), self.variable("y")
        self.box = np.array([[0.0, 1.0], [0.0, 1.0]])  # the domain's range of x and of y
        self.step = 1e-6  # of the difference quotients that stand in for a callable's derivative

    def _term(self, operation: str, arguments: tuple[Term, ...] = (), payload: Any = None) -> Term:
        key = (operation, arguments, id(payload) if callable(payload) else payload)
        if key not in self._known:
            self._known[key] = len(self.terms)
            self.terms.append((operation, arguments, payload))
        return self._known[key]

    def number(self, value: float) -> Term:
        return self._term("number", payload=float(value))

    def variable(self, name: str) -> Term:
        return self._term("variable", payload=name)

    def call(self, function: Callable[[Floats, Floats], Any]) -> Term:
        return self._term("call", (self.x, self.y), function)

    def grid(self, raster: Callable[[Floats, Floats], Floats]) -> Term:
        """A function that is constant on cells, and has a method `bounds`."""
        return self._term("grid", (self.x, self.y), raster)

    def constant(self, term: Term) -> float | None:
        operation, _, value = self.terms[term]
        return value if operation == "number" else None

    def __call__(self, operation: str, *arguments: Term) -> Term:
        values = [self.constant(argument) for argument in arguments]
        if None not in values:
            with np.errstate(all="ignore"):
                return self.number(OPERATIONS[operation](*values))
        a, b = arguments[0], arguments[-1]
        match operation, *values:
            case ("+" | "-", _, 0) | ("*" | "/" | "^", _, 1):
                return a
            case ("+", 0, _) | ("*", 1, _):
                return b
            case ("*", 0, _) | ("*", _, 0) | ("/", 0, _):
                return self.zero
            case ("^", _, 2):
                return self("*", a, a)
            case ("where", _, _, _) if arguments[1] == b:
                return b
        return self._term(operation, tuple(sorted(arguments)) if operation in ("+", "*") else arguments)

    def sum(self, *terms: Term) -> Term:
        return reduce(lambda a, b: self("+", a, b), terms, self.zero)

    def needed(self, outputs: Sequence[Term]) -> list[Term]:
        """The terms that the outputs depend on, in an order fit for evaluation."""
        wanted = set(outputs)
        for term in range(max(outputs), -1, -1):
            if term in wanted:
                wanted.update(self.terms[term][1])
        return sorted(wanted)

    def has_call(self, *outputs: Term) -> bool:
        return any(self.terms[term][0] == "call" for term in self.needed(outputs))

    def derivative(self, output: Term, variable: Term) -> Term:
        slopes: dict[Term, Term] = {}
        piecewise: set[Term] = set()
        for term in self.needed([output]):
            operation, arguments, payload = self.terms[term]
            inner = [slopes[argument] for argument in arguments]
            if term == variable:
                slopes[term] = self.one
            elif all(slope == self.zero for slope in inner) or operation in {*TESTS, "sign", "floor", "ceil", "grid"}:
                slopes[term] = self.zero
            elif operation == "call":
                slopes[term] = self._difference_quotient(payload, variable)
            else:
                slopes[term] = self._chain_rule(term, inner)
                if operation in ("where", "min", "max") or piecewise.intersection(arguments):
                    piecewise.add(term)
                    if operation == "sqrt" or (operation == "^" and inner[1] == self.zero):
                        # The root of max(0, ...) is flat where its argument is, although the rule gives ∞ · 0.
                        slopes[term] = self("where", self("or", arguments[0], inner[0]), slopes[term], self.zero)
        return slopes[output]

    def _difference_quotient(self, function: Callable[..., Any], variable: Term) -> Term:
        h = self.step
        dx, dy = (h, 0) if variable == self.x else (0, h)
        return self.call(lambda x, y: (function(x + dx, y + dy) - function(x - dx, y - dy)) / (2 * h))

    def _chain_rule(self, term: Term, inner: list[Term]) -> Term:
        g, (operation, arguments, _) = self, self.terms[term]
        a, b, da, db = arguments[0], arguments[-1], inner[0], inner[-1]
        match operation:
            case "+" | "-":
                return g(operation, da, db)
            case "*":
                return g("+", g("*", da, b), g("*", a, db))
            case "/":
                return g("/", g("-", da, g("*", term, db)), b)
            case "^":
                # A root has no slope at 0, so a quotient can spare a second power, which costs twenty times as much.
                is_root = (exponent := g.constant(b)) is not None and exponent < 1
                by_base = g("*", g("*", b, g("/", term, a) if is_root else g("^", a, g("-", b, g.one))), da)
                return by_base if db == g.zero else g("+", by_base, g("*", g("*", term, g("log", a)), db))
            case "where":
                return g("where", a, inner[1], db)
            case "min" | "max":
                return g("where", g("<", a, b), *((da, db) if operation == "min" else (db, da)))
            case "mod":
                return g("-", da, g("*", g("floor", g("/", a, b)), db))
            case "hypot":
                return g("/", g("+", g("*", a, da), g("*", b, db)), term)
            case "angle" | "atan2":
                x, y, dx, dy = (a, b, da, db) if operation == "angle" else (b, a, db, da)
                return g("/", g("-", g("*", x, dy), g("*", y, dx)), g("+", g("*", x, x), g("*", y, y)))
        return g("*", self._outer_derivative(operation, a, term), da)

    def _outer_derivative(self, function: str, a: Term, value: Term) -> Term:
        g, one, n = self, self.one, self.number
        rules: dict[str, Callable[[], Term]] = {
            "sin": lambda: g("cos", a),
            "cos": lambda: g("*", n(-1), g("sin", a)),
            "tan": lambda: g("+", one, g("*", value, value)),
            "sinh": lambda: g("cosh", a),
            "cosh": lambda: g("sinh", a),
            "tanh": lambda: g("-", one, g("*", value, value)),
            "exp": lambda: value,
            "log": lambda: g("/", one, a),
            "log10": lambda: g("/", n(1 / np.log(10)), a),
            "sqrt": lambda: g("/", n(0.5), value),
            "abs": lambda: g("sign", a),
            "asin": lambda: g("/", one, g("sqrt", g("-", one, g("*", a, a)))),
            "acos": lambda: g("/", n(-1), g("sqrt", g("-", one, g("*", a, a)))),
            "atan": lambda: g("/", one, g("+", one, g("*", a, a))),
            "asinh": lambda: g("/", one, g("sqrt", g("+", g("*", a, a), one))),
            "acosh": lambda: g("/", one, g("sqrt", g("-", g("*", a, a), one))),
            "atanh": lambda: g("/", one, g("-", one, g("*", a, a))),
            "erf": lambda: g("*", n(2 / np.sqrt(np.pi)), g("exp", g("*", n(-1), g("*", a, a)))),
        }
        return rules[function]()
