"""The cycle for the higher orders: relax the edges' unknowns, hand the nodes to multigrid, and relax again."""

import numpy as np

from ....linalg.multigrid import Multigrid
from ....mesh.outlines import Outlines
from ....support.arrays import Bools, Floats, Ints
from ....support.compiled import kernel, kernel_part
from ..matrices import SCRATCH, ElementMatrices, Uses, find_uses, subtract_product, subtract_rows
from .blocks import LARGEST_BLOCK, Blocks, find_blocks, sweep_blocks
from .spikes import Spikes, find_spikes, sweep_spikes


class TwoLevels:
    slack = 0.2  # it spares most of a sweep, and takes 4% of the squared tolerance

    def __init__(
        self, m: ElementMatrices, energies: Floats, o: Outlines, spike: Floats, parents: Ints, is_free: Bools
    ) -> None:
        """`energies` are the sums of the elements' rows of that name; see spikes.py."""
        n, self._matrices = len(parents), m
        self._nodes = Multigrid(m.assembled(n, nodes_alone=True), parents, is_free[:n])
        self._uses = find_uses(o, m.order, n, (len(is_free) - n) // (m.order - 1))
        self._spikes = find_spikes(m, o, self._uses, spike, n)
        self._blocks, self._inverse = find_blocks(m, o, self._uses, n), is_free / energies
        self._inverse[self._blocks.member[self._blocks.member >= n]] = 0  # these edges are left to their blocks
        self._z, self._rest, self._image = np.empty((3, len(is_free)))
        self._work, self.least_diagonal = np.zeros((2, LARGEST_BLOCK + SCRATCH)), self._nodes.least_diagonal

    def times(self, u: Floats) -> Floats:
        return self._matrices.times(u)

    def relax(self, u: Floats, residual: Floats, slack: float) -> None:
        """Most of a guess's error lies where the mesh was refined. Sweeps there usually spare CG its second step."""
        self._sweep(u, residual, 2 * slack, backward=False, repeats=4)

    def _sweep(self, z: Floats, rest: Floats, slack: float, backward: bool, repeats: int = 1) -> None:
        """A spike or an edge is passed over if its correction has less energy than an even share of slack²."""
        given = self._matrices, self._uses, self._spikes, self._blocks, self._inverse
        _sweep_all(*given, slack * slack / len(self._uses.first), self._work, backward, repeats, z, rest)

    def __call__(self, residual: Floats, slack: float) -> tuple[Floats, float]:
        """The sweeps keep the rest of the residual up to date, so Az comes free."""
        z, rest, n = self._z, self._rest, self._nodes.size
        z[:], rest[:] = 0, residual
        self._sweep(z, rest, slack, backward=False)
        at_nodes = self._nodes(rest[:n])[0]
        z[:n] += at_nodes
        subtract_product(self._matrices, 1, at_nodes, self._work[0], rest)
        self._sweep(z, rest, slack, backward=True)
        np.subtract(residual, rest, out=self._image)
        return z, float((residual * z).sum())

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        return _turn(z, self._image, beta, p, product)


@kernel
def _sweep_all(
    m: ElementMatrices,
    uses: Uses,
    spikes: Spikes,
    blocks: Blocks,
    inverse: Floats,
    least: float,
    work: Floats,
    backward: bool,
    repeats: int,
    z: Floats,
    rest: Floats,
) -> None:
    for turn in range(3 * repeats):
        if turn % 3 == 1:
            _sweep_edges(m, uses, len(spikes.start) - 1, inverse, least, work[0], backward, z, rest)
        elif turn % 3 == 2 * backward:
            sweep_spikes(m, uses, spikes, inverse, least, backward, z, rest)
        else:
            sweep_blocks(m, blocks, work, backward, z, rest)


@kernel_part
def _sweep_edges(
    m: ElementMatrices,
    uses: Uses,
    n_nodes: int,
    inverse: Floats,
    least: float,
    step: Floats,
    backward: bool,
    z: Floats,
    rest: Floats,
) -> None:
    """For each edge in turn: δ = D⁻¹ rest, z += δ and rest −= Aδ. An edge's bubbles are almost orthogonal."""
    k, n_edges = m.order, len(uses.first) - 2 - n_nodes
    for turn in range(n_edges):
        edge = n_edges - 1 - turn if backward else turn
        first, item = np.uint64(n_nodes + (k - 1) * edge), np.uint64(n_nodes + edge)
        energy = 0.0
        for j in range(np.uint64(k - 1)):
            step[j] = inverse[first + j] * rest[first + j]
            energy += step[j] * rest[first + j]
        if energy <= least:
            continue
        for j in range(np.uint64(k - 1)):
            z[first + j] += step[j]
        for use in range(uses.first[item], uses.first[item + np.uint64(1)]):
            e = uses.at[use, 0]
            size = k * np.int64(m.start[e + 1] - m.start[e])
            subtract_rows(m, m.offset[e] + size * uses.at[use, 1], k * m.start[e], size, step, 0, k - 1, rest)


@kernel
def _turn(z: Floats, image: Floats, beta: float, p: Floats, product: Floats) -> float:
    energy = 0.0
    for i in range(len(z)):
        p[i], product[i] = z[i] + beta * p[i], image[i] + beta * product[i]
        energy += p[i] * product[i]
    return energy
