"""Quantities that are expressions of other quantities and of constants."""

import graphlib
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ..inputs.expression import Scope
from ..inputs.graph import OPERATIONS, Graph, Term
from ..inputs.intervals import bounds
from ..support.messages import within

OF = "quantity "  # starts the name of a quantity's variable in the graph


class GraphFormula:
    def __init__(self, graph: Graph, term: Term) -> None:
        self._terms = {needed: graph.terms[needed] for needed in graph.needed([term])}
        variables = [payload for operation, _, payload in self._terms.values() if operation == "variable"]
        if not all(name.startswith(OF) for name in variables):
            raise InputError("it depends on the place. Use only other quantities, and constants from `define`.")
        self.uses = [name.removeprefix(OF) for name in variables]

    def __call__(self, values: Mapping[str, float]) -> float:
        return float(self._walk(np.float64, lambda name: np.float64(values[name]), _plain))

    def spread(self, values: Mapping[str, float], changes: Mapping[str, Any]) -> Floats:
        """By interval arithmetic, so a pole within reach makes it infinite."""

        def interval(name: str) -> tuple[Any, Any]:
            return np.subtract(values[name], changes[name]), np.add(values[name], changes[name])

        (low, high), value = self._walk(lambda number: (np.float64(number),) * 2, interval, bounds), self(values)
        with np.errstate(all="ignore"):
            spread = np.maximum(high - value, value - low) + 4 * np.finfo(float).eps * abs(value)
        return np.where(np.isnan(spread), np.inf, spread)

    def _walk(self, number: Callable[..., Any], variable: Callable[[str], Any], apply: Callable[..., Any]) -> Any:
        found: dict[Term, Any] = {}
        with np.errstate(all="ignore"):
            for term, (operation, arguments, payload) in self._terms.items():
                if arguments:
                    found[term] = apply(operation, *(found[argument] for argument in arguments))
                else:
                    found[term] = number(payload) if operation == "number" else variable(payload.removeprefix(OF))
        return found[term]


def _plain(operation: str, *arguments: Any) -> Any:
    return OPERATIONS[operation](*arguments)


def read_formulas(texts: Mapping[str, str | None], problem: Mapping[str, Any]) -> dict[str, GraphFormula]:
    """`texts` has all quantities, with None for those that are no formulas. A formula may use other formulas."""
    given = {name: text for name, text in texts.items() if text is not None}
    if not given:
        return {}
    define, graph = problem.get("define", {}), Graph()
    scope = Scope(graph, define, problem.get("grids"))
    spelt = {unicodedata.normalize("NFKC", name): name for name in texts}  # as Python's parser reads a name
    scope.names |= {word: graph.variable(OF + name) for word, name in spelt.items()}
    words = {name: re.findall(r"\w+", unicodedata.normalize("NFKC", text)) for name, text in given.items()}
    uses = {name: [spelt[word] for word in found if word in spelt] for name, found in words.items()}
    try:
        order = [name for name in graphlib.TopologicalSorter(uses).static_order() if name in given]
    except graphlib.CycleError as error:
        raise InputError(f"quantities: {' -> '.join(error.args[1])} goes in a circle. Break it.") from None
    formulas = {}
    for name in order:
        with within(f"quantities.{name}: formula"):
            for both in (used for used in uses[name] if used in define):
                raise InputError(f"{both} is both a quantity and a constant. Rename one of the two.")
            scope.names[unicodedata.normalize("NFKC", name)] = term = scope.parse(given[name])
            formulas[name] = GraphFormula(graph, term)
    return formulas
