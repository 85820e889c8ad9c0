"""The cycle for the higher orders: relax the edges' unknowns, hand the nodes to multigrid, and relax again."""

import numpy as np

from ..mesh.outlines import Outlines
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .blocks import LARGEST_BLOCK, find_blocks, sweep_blocks
from .elementwise import ElementMatrices, find_uses, subtract_product
from .multigrid import Multigrid
from .spikes import find_spikes, sweep_spikes


class TwoLevels:
    def __init__(
        self, matrices: ElementMatrices, outlines: Outlines, spike: Floats, parents: Ints, is_free: Bools
    ) -> None:
        n, self._matrices = len(parents), matrices
        self._nodes = Multigrid(matrices.assembled(n, nodes_alone=True), parents, is_free[:n])
        self._uses = find_uses(outlines, matrices.order, n, (len(is_free) - n) // (matrices.order - 1))
        self._blocks = find_blocks(matrices, outlines, self._uses, n, is_free)
        self._spikes = find_spikes(matrices, outlines, self._uses, spike, is_free[:n])
        self._z, self._rest, self._image = np.empty((3, len(is_free)))
        self._step, self.least_diagonal = np.zeros(LARGEST_BLOCK + 4), self._nodes.least_diagonal

    def times(self, u: Floats) -> Floats:
        return self._matrices.times(u)

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        """The sweeps keep the rest of the residual up to date, so Az comes free."""
        z, rest, n = self._z, self._rest, self._nodes.size
        z[:], rest[:] = 0, residual
        sweep_spikes(self._matrices, self._uses, self._spikes, False, z, rest)
        sweep_blocks(self._matrices, self._blocks, False, self._step, z, rest)
        at_nodes = self._nodes(rest[:n])[0]
        z[:n] += at_nodes
        subtract_product(self._matrices, 1, at_nodes, self._step, rest)
        sweep_blocks(self._matrices, self._blocks, True, self._step, z, rest)
        sweep_spikes(self._matrices, self._uses, self._spikes, True, z, rest)
        np.subtract(residual, rest, out=self._image)
        return z, float((residual * z).sum())

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        return _turn(z, self._image, beta, p, product)


@kernel
def _turn(z: Floats, image: Floats, beta: float, p: Floats, product: Floats) -> float:
    energy = 0.0
    for i in range(len(z)):
        p[i], product[i] = z[i] + beta * p[i], image[i] + beta * product[i]
        energy += p[i] * product[i]
    return energy
