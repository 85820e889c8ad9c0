"""The adaptive virtual element method for variable data.

The names in `__all__` are the public interface; docs/python.md describes them. Every module is internal, except
`avem_core.toolkit`, which serves the workflow.
"""

from typing import TYPE_CHECKING

from .support.lazy import on_demand
from .support.version import __version__ as __version__

if TYPE_CHECKING:
    from avem.api import DATA, solve
    from avem.problems.problem import Problem
    from avem.results.result import Result, load

    from .galerkin.mark import MARK
    from .galerkin.solve import ESTIMATE, SOLVE
    from .mesh.refine import REFINE, overlay
    from .support.errors import InputError, Stopped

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
        "avem.api": "DATA solve",
        "avem_core.support.errors": "InputError Stopped",
        "avem_core.galerkin.mark": "MARK",
        "avem_core.mesh.refine": "REFINE overlay",
        "avem.problems.problem": "Problem",
        "avem.results.result": "Result load",
        "avem_core.galerkin.solve": "ESTIMATE SOLVE",
    },
)
