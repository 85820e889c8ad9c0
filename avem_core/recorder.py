"""What the loops report to."""

from .data.data import Data
from .data.zeta import Zeta
from .galerkin.estimate import Estimate
from .galerkin.solution import Solution
from .support.arrays import Ints


class Recorder:
    """This one keeps nothing: override what you want to keep. Any method may end the run by raising Stopped."""

    def data_step(self, step: int, data: Data, zeta: Zeta) -> None:
        """DATA has projected the data on a mesh, and estimated their errors."""

    def galerkin_step(self, step: int, solution: Solution, estimate: Estimate, zeta: Zeta | None = None) -> None:
        """GALERKIN has solved on a mesh. The one-step loop has too, and reports its ζ here."""

    def barred(self, solution: Solution) -> None:
        """Some quantities of the last solution have got their error bars."""

    def marked(self, elements: Ints) -> None:
        """These elements of the last mesh are about to be refined."""

    def pass_ended(self) -> None:
        """DATA and GALERKIN have both met their tolerances."""
