"""Tell where an expression may do something that sample points do not show."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from avem_core.support.arrays import Bools, Floats

from .graph import OPERATIONS, Graph, Term
from .intervals import Interval, bounds

# A bound hides something if it reaches past the samples by this many times their range, plus these shares of the
# term's size on the box and on the whole domain. The last lets the tails of a feature pass.
FAR, OF_BOX, OF_DOMAIN = 8, 0.05, 0.01
CANCELS = 0.25  # of the smaller part of a sum: how loose its bound may be without a cause


class Features:
    """Each term is judged by itself, so that a narrow one shows on any background. Callables are left out."""

    def __init__(self, graph: Graph, outputs: Sequence[Term]) -> None:
        # Terms that are narrow in a hat made of kinks, and in a quotient whose denominator comes near 0.
        self._guard: dict[Term, Term] = {}
        for term in graph.needed(outputs):
            operation, arguments, _ = graph.terms[term]
            if operation in ("abs", "min", "max"):
                self._guard[term] = graph("<", arguments[0], graph.zero if operation == "abs" else arguments[1])
            elif operation == "/":
                self._guard[term] = graph("^", arguments[1], graph.number(-1))
        self._steps: dict[Term, tuple[str, tuple[Term, ...], Any]] = {}
        self._tops = set(outputs)
        for term in graph.needed([*outputs, *self._guard.values()]):
            if graph.terms[term][0] != "call" and self._steps.keys() >= set(graph.terms[term][1]):
                self._steps[term] = graph.terms[term]
            else:
                self._tops.update(graph.terms[term][1])

        self._floors: dict[Term, float] = {}  # for each term that is judged
        self._plain: set[Term] = set()  # polynomials, whose features are as wide as the box
        whole = self._evaluate(graph.box[:, :, None], graph.box[:, :, None])[0]
        for term, (operation, arguments, _) in self._steps.items():
            is_arithmetic, size = operation in ("+", "-", "*", "/"), float(np.max(np.abs(whole[term])))
            is_rescaled = is_arithmetic and graph.constant(arguments[-1]) is not None
            is_rescaled |= is_arithmetic and operation != "/" and graph.constant(arguments[0]) is not None
            if self._plain.issuperset(arguments) and (not arguments or is_rescaled or operation in ("+", "-", "*")):
                self._plain.add(term)
            elif operation == "exp":
                self._floors[term] = OF_DOMAIN * min(size, 1)
            elif size < np.inf and not is_rescaled:
                self._floors[term] = 0 if operation == "grid" else OF_DOMAIN * size
            elif operation in ("log", "log10", "tan") or (operation == "^" and np.min(whole[arguments[1]]) < 0):
                self._floors[term] = 0

    def __bool__(self) -> bool:
        return bool(self._floors)

    def _evaluate(self, corners: Floats, points: Floats) -> tuple[dict[Term, Interval], dict[Term, Any]]:
        """Bounds on the corners' boxes, and values at the points."""
        limits: dict[Term, Interval] = {}
        values: dict[Term, Any] = {}
        with np.errstate(all="ignore"):
            for term, (operation, arguments, payload) in self._steps.items():
                if operation == "number":
                    limits[term], values[term] = (np.float64(payload),) * 2, payload
                elif operation == "variable":
                    axis = "xy".index(payload)
                    limits[term], values[term] = (corners[axis].min(axis=0), corners[axis].max(axis=0)), points[axis]
                else:
                    given = [limits[argument] for argument in arguments]
                    limits[term] = payload.bounds(*given) if payload else bounds(operation, *given)
                    values[term] = (payload or OPERATIONS[operation])(*(values[argument] for argument in arguments))
                    if operation in ("+", "-") and term in self._floors:
                        limits[term] = _tightened(limits[term], values[term], given)
        return limits, values

    def _matters(self, limits: dict[Term, Interval]) -> dict[Term, Any]:
        """A term does not, on a box where all that uses it is constant: as one of two tests that must both hold."""
        matters: dict[Term, Any] = dict.fromkeys(self._tops, True)
        for term in reversed(self._steps):
            if term in matters and term not in self._plain:
                is_sum = self._steps[term][0] in ("+", "-")  # its bounds may be those of the samples
                matters[term] = matters[term] & ((limits[term][0] != limits[term][1]) | is_sum)
                for part in self._steps[term][1]:
                    matters[part] = matters.get(part, False) | matters[term]
        for term, guard in self._guard.items():
            matters[guard] = matters.get(guard, False) | matters.get(term, False)
        return matters

    def may_hide(self, corners: Floats, samples: Floats) -> Bools:
        """For shapes with corners of shape (2, corners, n), and points of shape (2, samples, n) in and around them.

        A value counts as seen if two samples reach it, since one may hit a narrow feature by luck.
        """
        limits, values = self._evaluate(corners, np.concatenate([corners, samples], axis=1))
        found = np.array([values[term] for term in self._floors])
        low, high = np.array([limits[term] for term in self._floors]).swapaxes(0, 1)
        # Where an exponential grows, it is no bump.
        ceiling = np.array([[1 if self._steps[term][0] == "exp" else np.inf] for term in self._floors])
        found, low, high = np.minimum(found, ceiling[:, None]), np.minimum(low, ceiling), np.minimum(high, ceiling)
        seen = np.sort(found[:, corners.shape[1] :], axis=1)  # NaN comes last
        least, most = seen[:, 1], np.take_along_axis(seen, (seen == seen).sum(axis=1, keepdims=True) - 2, axis=1)[:, 0]
        with np.errstate(all="ignore"):
            excess, floors = np.fmax(high - most, least - low), np.array(list(self._floors.values()))[:, None]
            is_open = (excess > FAR * (most - least) + OF_BOX * np.fmax(-low, high) + floors) | (excess == np.inf)
        is_open &= np.isfinite(found[:, : corners.shape[1]]).all(axis=1)  # refinement finds a singular corner
        if is_open.any():
            matters = self._matters(limits)
            for row, term in zip(is_open, self._floors, strict=True):
                row &= matters.get(term, False)
        return np.asarray(is_open.any(axis=0))


def _tightened(limits: Interval, values: Floats, parts: list[Interval]) -> Interval:
    """What cancels is loose by a share of its parts. Within that, the samples are the better bounds."""
    low, high = values.min(axis=0), values.max(axis=0)
    size = np.minimum(*(np.maximum(-a, b) for a, b in parts))
    is_loose = (np.maximum(limits[1] - high, low - limits[0]) <= CANCELS * size) & (size < np.inf)
    return np.where(is_loose, low, limits[0]), np.where(is_loose, high, limits[1])
