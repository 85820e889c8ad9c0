"""One run of the adaptive virtual element method, as a user meets it.

The names in `__all__` are the public interface; docs/python.md describes them. Every module is internal, except
`avem.toolkit`, which serves the workflow.
"""

from typing import TYPE_CHECKING

from avem_core import __version__ as __version__
from avem_core.support.lazy import on_demand

if TYPE_CHECKING:
    from avem_core import ESTIMATE, MARK, REFINE, InputError, Stopped, overlay

    from .api import DATA, SOLVE, solve
    from .problems.problem import Problem
    from .results.result import Result, load

__all__ = [
    "DATA",
    "ESTIMATE",
    "MARK",
    "REFINE",
    "SOLVE",
    "InputError",
    "Problem",
    "Result",
    "Stopped",
    "load",
    "overlay",
    "solve",
]
__getattr__, __dir__ = on_demand(
    __name__,
    {
        "avem.api": "DATA SOLVE solve",
        "avem.problems.problem": "Problem",
        "avem.results.result": "Result load",
        "avem_core": "ESTIMATE MARK REFINE InputError Stopped overlay",
    },
)
