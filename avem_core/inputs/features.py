"""Tell where an expression may do something that sample points do not show."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..support.arrays import Bools, Floats
from .graph import OPERATIONS, Graph, Term
from .intervals import Interval, bounds

# A bound hides something if it reaches past the samples by this many times their range, plus these shares of the
# term's size on the box and on the whole domain. The last lets the tails of a feature pass.
FAR, OF_BOX, OF_DOMAIN = 8, 0.05, 0.01


class Features:
    """Each term is judged by itself, so that a narrow one shows on any background. Callables are left out."""

    def __init__(self, graph: Graph, outputs: Sequence[Term]) -> None:
        guards = []  # they are narrow in a hat made of kinks, and in a quotient whose denominator comes near 0
        for term in graph.needed(outputs):
            operation, arguments, _ = graph.terms[term]
            if operation in ("abs", "min", "max"):
                guards.append(graph("<", arguments[0], graph.zero if operation == "abs" else arguments[1]))
            elif operation == "/":
                guards.append(graph("^", arguments[1], graph.number(-1)))
        self._steps: dict[Term, tuple[str, tuple[Term, ...], Any]] = {}
        for term in graph.needed([*outputs, *guards]):
            if graph.terms[term][0] != "call" and self._steps.keys() >= set(graph.terms[term][1]):
                self._steps[term] = graph.terms[term]

        whole, plain = self._bounds(graph.box[:, :, None]), set[Term]()
        self._floors: dict[Term, float] = {}  # for each term that is judged
        for term, (operation, arguments, _) in self._steps.items():
            is_arithmetic, size = operation in ("+", "-", "*", "/"), float(np.max(np.abs(whole[term])))
            is_rescaled = is_arithmetic and any(graph.constant(argument) is not None for argument in arguments)
            if not arguments or (is_arithmetic and plain.issuperset(arguments) and (operation != "/" or is_rescaled)):
                plain.add(term)  # a polynomial, whose features are as wide as the box
            elif operation == "exp":
                self._floors[term] = OF_DOMAIN * min(size, 1)
            elif size < np.inf and not is_rescaled:
                self._floors[term] = 0 if operation == "grid" else OF_DOMAIN * size
            elif operation in ("log", "log10", "tan") or (operation == "^" and np.min(whole[arguments[1]]) < 0):
                self._floors[term] = 0
        self._steps = {term: self._steps[term] for term in (graph.needed(list(self._floors)) if self._floors else [])}

    def __bool__(self) -> bool:
        return bool(self._floors)

    def _bounds(self, corners: Floats) -> dict[Term, Interval]:
        found: dict[Term, Interval] = {}
        with np.errstate(all="ignore"):
            for term, (operation, arguments, payload) in self._steps.items():
                if operation == "number":
                    found[term] = (np.float64(payload),) * 2
                elif operation == "variable":
                    found[term] = corners["xy".index(payload)].min(axis=0), corners["xy".index(payload)].max(axis=0)
                else:
                    given = [found[argument] for argument in arguments]
                    found[term] = payload.bounds(*given) if payload else bounds(operation, *given)
        return found

    def may_hide(self, corners: Floats, samples: Floats) -> Bools:
        """For shapes with corners of shape (2, corners, n), and points of shape (2, samples, n) in and around them.

        A value counts as seen if two samples reach it, since one may hit a narrow feature by luck.
        """
        limits, points = self._bounds(corners), np.concatenate([corners, samples], axis=1)
        values: dict[Term, Any] = {}
        with np.errstate(all="ignore"):
            for term, (operation, arguments, payload) in self._steps.items():
                if arguments:
                    values[term] = (payload or OPERATIONS[operation])(*(values[argument] for argument in arguments))
                else:
                    values[term] = payload if operation == "number" else points["xy".index(payload)]
            found = np.array([values[term] for term in self._floors])
            low, high = np.array([limits[term] for term in self._floors]).swapaxes(0, 1)
            size = np.fmax(-low, high)
            for row, (operation, arguments, _) in enumerate(self._steps[term] for term in self._floors):
                if operation in ("+", "-"):  # what cancels is loose by a share of its parts
                    size[row] = np.fmax(size[row], np.abs(limits[arguments[0]]).max(axis=0))
                elif operation == "exp":  # where it grows, it is no bump
                    found[row], low[row], high[row], size[row] = (
                        np.minimum(a[row], 1) for a in (found, low, high, size)
                    )
            seen = np.sort(found[:, corners.shape[1] :], axis=1)  # NaN comes last
            least = seen[:, 1]
            most = np.take_along_axis(seen, (seen == seen).sum(axis=1, keepdims=True) - 2, axis=1)[:, 0]
            excess, floors = np.fmax(high - most, least - low), np.array(list(self._floors.values()))[:, None]
            is_open = (excess > FAR * (most - least) + OF_BOX * size + floors) | (excess == np.inf)
        is_singular = ~np.isfinite(found[:, : corners.shape[1]]).all(axis=1)  # at a corner, where refinement finds it
        return np.asarray((is_open & ~is_singular).any(axis=0))
