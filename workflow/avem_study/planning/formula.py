"""An expression of a study's columns."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from avem.inputs.expression import Scope
from avem.inputs.graph import OPERATIONS, Graph


class Formula:
    """The whole text may also be one of the `known` names, which need not be a plain word."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self._graph = graph = Graph()
        scope, words = Scope(graph, {}), {text, *re.findall(r"\w+", text)}
        scope.names = {name: graph.variable(name) for name in known} | {"pi": scope.names["pi"]}
        self._result = scope.names[text] if text in known else scope.parse(text)
        self.names = [name for name in known if name in words]

    def __call__(self, columns: Mapping[str, Any] | Any) -> Any:
        """What is not finite is NaN."""
        values: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for term in self._graph.needed([self._result]):
                operation, arguments, payload = self._graph.terms[term]
                if arguments:
                    values[term] = OPERATIONS[operation](*(values[part] for part in arguments))
                else:
                    values[term] = np.asarray(columns[payload] if operation == "variable" else payload, float)
        return np.where(np.isfinite(values[self._result]), values[self._result], np.nan)
