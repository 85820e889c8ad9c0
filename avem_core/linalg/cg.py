"""Preconditioned conjugate gradients that can be resumed with a tighter tolerance."""

import numpy as np

from ..support.arrays import Floats
from ..support.compiled import kernel
from ..support.threads import spread
from .multigrid import Multigrid
from .sparse import Matrix, multiply

MOST_ITERATIONS = 100


class ConjugateGradients:
    """Improves u in place. The preconditioner leaves the Dirichlet values as they are."""

    def __init__(self, matrix: Matrix, load: Floats, u: Floats, preconditioner: Multigrid) -> None:
        self.matrix, self.u, self.preconditioner = matrix, u, preconditioner
        self._direction, self._product = np.zeros(len(u)), np.empty(len(u))
        multiply(matrix, u, 0.0, self._direction, self._product)
        self.residual = load - self._product
        self.iterations = 0
        self.error = np.inf  # √(r·M⁻¹r) before the last step: about the energy norm of the error then

    def iterate(self, tolerance: float) -> bool:
        """Go on until `error` is within the tolerance. False means a stall or a breakdown."""
        while self.error > tolerance:
            if self.iterations == MOST_ITERATIONS or not self.step():
                return False
        return True

    def step(self) -> bool:
        z, rz = self.preconditioner(self.residual)
        if rz != 0:
            energy = multiply(self.matrix, z, rz / self.error**2, self._direction, self._product)
            if not (rz > 0 and energy > 0):
                return False
            spread(_advance, len(z), rz / energy, self._direction, self._product, self.u, self.residual)
            self.iterations += 1
        self.error = np.sqrt(rz)
        return True


@kernel
def _advance(lo: int, hi: int, alpha: float, direction: Floats, product: Floats, u: Floats, residual: Floats) -> None:
    for i in range(lo, hi):
        u[i] += alpha * direction[i]
        residual[i] -= alpha * product[i]
