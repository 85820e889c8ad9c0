"""Evaluate terms of a graph at points.

NumPy calls the functions. A kernel does the arithmetic between them, which is most of a derived f, and rounds alike.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats, Ints
from avem_core.support.compiled import kernel

from .graph import OPERATIONS, Graph, Term

ARITHMETIC = ("+", "-", "*", "/", "sqrt")
CHUNK = 128  # points that the kernel takes through all its steps, in the first cache
ROOM = 2**18  # numbers in all rows together
FEWEST = 2048  # points in a row, if ROOM would leave too few for NumPy


class Program:
    """A term that NumPy or the caller needs has a row for all points. The others have a slot for one CHUNK."""

    def __init__(self, graph: Graph, *outputs: Term) -> None:
        self._terms, self._outputs, order = graph.terms, outputs, graph.needed(outputs)
        self._variables = {self._terms[term][2]: term for term in order if self._terms[term][0] == "variable"}
        self._numbers = {term: self._terms[term][2] for term in order if self._terms[term][0] == "number"}
        self._row = {term: row for row, term in enumerate(self._variables.values())}
        self._n_slots = len(self._numbers)
        depth: dict[Term, int] = {}
        calls: dict[int, list[Term]] = defaultdict(list)
        for term in order:
            operation, arguments, _ = self._terms[term]
            depth[term] = max((depth[argument] for argument in arguments), default=0)
            if arguments and operation not in ARITHMETIC:
                depth[term] += 1
                calls[depth[term]].append(term)
        self._stages: list[tuple[Ints, list[Term]]] = []
        for _, terms in sorted(calls.items()):
            self._stages.append((self._steps([part for term in terms for part in self._terms[term][1]]), terms))
            self._row |= {term: row for row, term in enumerate(terms, len(self._row))}
        self._stages.append((self._steps(outputs), []))

    def _steps(self, wanted: Sequence[Term]) -> Ints:
        """The arithmetic that gives these terms their rows, as (operation, result, first, last). Slot i is ~i."""
        place = self._row | {term: ~slot for slot, term in enumerate(self._numbers)}
        last_use: dict[Term, Term | None] = dict.fromkeys(wanted)
        for term in range(max(wanted), -1, -1):
            if term in last_use and term not in place:
                for argument in self._terms[term][1]:
                    last_use.setdefault(argument, term)
        steps, free, n_slots, missing = [], list[int](), len(self._numbers), last_use.keys() - place.keys()
        for term in sorted(missing):
            operation, arguments, _ = self._terms[term]
            if last_use[term] is None:
                place[term] = self._row[term] = len(self._row)
            else:
                place[term], n_slots = (free.pop(), n_slots) if free else (~n_slots, n_slots + 1)
            steps.append((ARITHMETIC.index(operation), place[term], place[arguments[0]], place[arguments[-1]]))
            free += [place[part] for part in {*arguments} & missing if last_use[part] == term]
        self._n_slots = max(self._n_slots, n_slots)
        return np.array(steps, np.int64)

    def __call__(self, x: Floats, **others: Floats) -> Floats:
        """The outputs along a new first axis. The variables go by name, and have one shape."""
        given = [(term, (others | {"x": x})[name].ravel()) for name, term in self._variables.items()]
        out, width = np.empty((len(self._outputs), x.size)), max(ROOM // (len(self._row) + 1), FEWEST)
        rows, slots = np.empty((len(self._row), min(x.size, width))), np.empty((self._n_slots, CHUNK))
        slots.T[:, : len(self._numbers)] = list(self._numbers.values())
        with np.errstate(all="ignore"):
            for lo in range(0, x.size, width):
                n = min(width, x.size - lo)
                values: dict[Term, Any] = self._numbers | dict(zip(self._row, rows[:, :n], strict=True))
                for term, variable in given:
                    values[term][:] = variable[lo : lo + n]
                for steps, terms in self._stages:
                    if len(steps):
                        _calculate(steps, n, rows, slots)
                    for term in terms:
                        operation, arguments, payload = self._terms[term]
                        function, parts = payload or OPERATIONS[operation], [values[part] for part in arguments]
                        if isinstance(function, np.ufunc):
                            function(*parts, out=values[term])
                        else:
                            values[term][:] = function(*parts)
                for row, term in enumerate(self._outputs):
                    out[row, lo : lo + n] = values[term]
        return out.reshape(len(out), *x.shape)


@kernel
def _calculate(steps: Ints, n: int, rows: Floats, slots: Floats) -> None:
    for lo in range(0, n, CHUNK):
        count = np.uint64(min(CHUNK, n - lo))
        for step in range(len(steps)):
            operation, k, i, j = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
            out = slots[~k] if k < 0 else rows[k, lo:]
            a, b = slots[~i] if i < 0 else rows[i, lo:], slots[~j] if j < 0 else rows[j, lo:]
            if operation == 0:
                for q in range(count):
                    out[q] = a[q] + b[q]
            elif operation == 1:
                for q in range(count):
                    out[q] = a[q] - b[q]
            elif operation == 2:
                for q in range(count):
                    out[q] = a[q] * b[q]
            elif operation == 3:
                for q in range(count):
                    out[q] = a[q] / b[q]
            else:
                for q in range(count):
                    out[q] = np.sqrt(a[q])
