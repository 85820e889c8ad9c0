"""The adaptive virtual element method for variable data: arrays and functions in, arrays out.

docs/tour.md describes the public names that are defined here. Every module is internal. The names in RELEASED were
this package's before `avem` took them over, and are handed on from there when they are first used.
"""

from typing import TYPE_CHECKING

from .support.lazy import on_demand
from .support.version import __version__ as __version__

if TYPE_CHECKING:
    from .galerkin.estimate import ESTIMATE as ESTIMATE
    from .galerkin.mark import MARK as MARK
    from .loops import AVEM as AVEM
    from .mesh.refine import REFINE as REFINE
    from .mesh.refine import overlay as overlay
    from .parameters import Parameters as Parameters
    from .plain import PlainProblem as PlainProblem
    from .support.errors import InputError as InputError
    from .support.errors import Stopped as Stopped

RELEASED = {"avem": "DATA SOLVE Problem Result load solve"}

__getattr__, __dir__ = on_demand(
    __name__,
    {
        "avem_core.loops": "AVEM",
        "avem_core.parameters": "Parameters",
        "avem_core.plain": "PlainProblem",
        "avem_core.galerkin.estimate": "ESTIMATE",
        "avem_core.galerkin.mark": "MARK",
        "avem_core.mesh.refine": "REFINE overlay",
        "avem_core.support.errors": "InputError Stopped",
        **RELEASED,
    },
)
__all__ = __dir__()
