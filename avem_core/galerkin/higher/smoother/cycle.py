"""The cycle: relax spikes, edges and blocks, hand the nodes' values to multigrid, and relax again in reverse."""

from typing import NamedTuple

import numpy as np

from ....linalg.multigrid import Multigrid
from ....support.arrays import Floats
from ....support.compiled import kernel
from ....support.vectors import LANES
from ..matrices import assembled, product, room_for_row, subtract_product
from ..records import Records
from ..space import HigherSpace
from .blocks import LARGEST_BLOCK, Blocks, find_blocks, sweep_blocks
from .items import Items, Scratch, find_items, take_step, unknowns_of_item
from .spikes import Spikes, find_spikes, sum_energies, sweep_spikes


class _Smoother(NamedTuple):
    records: Records
    items: Items
    spikes: Spikes
    blocks: Blocks
    inverse: Floats  # 1 / the energy of each node's spike and of each bubble; 0 where a sweep leaves them alone
    scratch: Scratch


def _make_smoother(space: HigherSpace, records: Records) -> _Smoother:
    n_nodes, items = space.mesh.n_vertices, find_items(space)
    blocks = find_blocks(space.outlines, records, items, space.n_unknowns)
    energies = np.zeros(space.n_unknowns)
    sum_energies(records, energies)
    inverse = space.is_free / energies
    edges_in_blocks = blocks.item[blocks.item >= n_nodes] - n_nodes
    inverse[n_nodes:].reshape(-1, space.order - 1)[edges_in_blocks] = 0
    scratch = Scratch(np.zeros(LARGEST_BLOCK), np.zeros(LARGEST_BLOCK + LANES), room_for_row(records))
    return _Smoother(records, items, find_spikes(space, items), blocks, inverse, scratch)


class TwoLevels:
    """A Cycle of linalg/cg.py."""

    slack_share = 0.2  # it spares most of a sweep, and takes 4% of the squared tolerance

    def __init__(self, space: HigherSpace, records: Records) -> None:
        n_nodes = space.mesh.n_vertices
        self._multigrid = Multigrid(
            assembled(records, n_nodes, per_node=1), space.mesh.parents, space.is_free[:n_nodes]
        )
        self._smoother = _make_smoother(space, records)
        self.least_diagonal = self._multigrid.least_diagonal
        self._z, self._rest, self._image = np.empty((3, space.n_unknowns))  # the image is Bz

    def times(self, u: Floats) -> Floats:
        return product(self._smoother.records, u)

    def relax(self, u: Floats, residual: Floats, slack: float) -> None:
        """Most of a guess's error lies where the mesh was refined. Sweeps there usually spare CG its second step."""
        self._sweep(u, residual, 2 * slack, backward=False, repeats=4)

    def __call__(self, residual: Floats, slack: float) -> tuple[Floats, float]:
        z, rest, smoother = self._z, self._rest, self._smoother
        z[:] = 0
        rest[:] = residual
        self._sweep(z, rest, slack, backward=False)
        at_nodes, _ = self._multigrid(rest[: smoother.items.n_nodes])
        z[: len(at_nodes)] += at_nodes
        subtract_product(smoother.records, 1, at_nodes, rest)
        self._sweep(z, rest, slack, backward=True)
        np.subtract(residual, rest, out=self._image)
        return z, float((residual * z).sum())

    def turn(self, z: Floats, beta: float, p: Floats, product: Floats) -> float:
        return _turn(z, self._image, beta, p, product)

    def _sweep(self, z: Floats, rest: Floats, slack: float, backward: bool, repeats: int = 1) -> None:
        """A spike or an edge is skipped if its step has less energy than an even share of slack²."""
        least = slack * slack / (len(self._smoother.items.first) + 1)
        _sweep(self._smoother, least, backward, repeats, z, rest)


@kernel
def _sweep(smoother: _Smoother, least: float, backward: bool, repeats: int, z: Floats, rest: Floats) -> None:
    """Spikes, edges and blocks; or, backward, blocks, edges and spikes."""
    records, items, spikes, blocks, inverse, scratch = smoother
    for _ in range(repeats):
        if backward:
            sweep_blocks(records, items, blocks, scratch, backward, z, rest)
        else:
            sweep_spikes(records, items, spikes, inverse, least, backward, z, rest)
        _sweep_edges(records, items, scratch, inverse, least, backward, z, rest)
        if backward:
            sweep_spikes(records, items, spikes, inverse, least, backward, z, rest)
        else:
            sweep_blocks(records, items, blocks, scratch, backward, z, rest)


@kernel
def _sweep_edges(
    records: Records,
    items: Items,
    scratch: Scratch,
    inverse: Floats,
    least: float,
    backward: bool,
    z: Floats,
    rest: Floats,
) -> None:
    """For each edge in turn: δ = rest / B's diagonal, z += δ, and rest −= Bδ. An edge's bubbles are almost orthogonal.

    A step whose energy is at most `least` is skipped.
    """
    n_items, step = len(items.first) - 1, scratch.step[: items.order - 1]
    for turn in range(n_items - items.n_nodes):
        item = n_items - 1 - turn if backward else items.n_nodes + turn
        first, _ = unknowns_of_item(items, item)
        energy = 0.0
        for j in range(len(step)):
            step[j] = inverse[first + j] * rest[first + j]
            energy += step[j] * rest[first + j]
        if energy > least:
            take_step(records, items, item, step, scratch.row, z, rest)


@kernel
def _turn(z: Floats, image: Floats, beta: float, p: Floats, product: Floats) -> float:
    """p = z + βp, and so Bp = Bz + β Bp. Return p·Bp."""
    energy = 0.0
    for i in range(len(z)):
        p[i] = z[i] + beta * p[i]
        product[i] = image[i] + beta * product[i]
        energy += p[i] * product[i]
    return energy
