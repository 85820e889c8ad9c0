"""Refine ahead: MARK and REFINE again and again on predicted indicators, with no solve in between.

Where u is smooth, each child has 2^−(k+1) of its parent's η²(E). At a node of the first mesh, u may be singular. There
a child that touches the node has the share that was seen between earlier solves.
"""

import numpy as np

from ..mesh.mesh import Mesh
from ..mesh.refine import REFINE
from ..parameters import Parameters
from ..problem import Problem
from ..support.arrays import Floats, Ints, take
from ..support.compiled import kernel
from ..support.errors import Stopped
from .mark import MarkingRule
from .solution import Solution

SLOWEST = 0.9  # fall in one bisection; a slower one would promise too little for its depth
REACH = 4  # a fall that was seen at some level is trusted down to twice that level, and so many more
NEAR_ENOUGH = 1.1  # times the target


class Forecast:
    """For one kind of indicator, through one run."""

    def __init__(self, problem: Problem, p: Parameters, MARK: MarkingRule) -> None:
        self._problem, self._p, self._MARK, self._smooth = problem, p, MARK, 0.5 ** (p.order + 1)
        self._falls = np.full(problem.mesh.n_vertices + 1, self._smooth)  # the last is for all later nodes
        self._levels, self._means = np.full((2, len(self._falls)), np.nan)  # around each node, when it was last seen

    def observe(self, mesh: Mesh, indicators: Floats) -> None:
        """Those of a solve. All that are observed must have one scale."""
        sums = np.zeros((len(self._falls), 3))
        _sum_at_nodes(mesh.corners, mesh.birth, mesh.level, indicators, sums)
        with np.errstate(all="ignore"):
            levels, means = sums[:, 1:].T / sums[:, 0]
            seen = (means / self._means) ** (1 / (levels - self._levels))
        is_news = ~(levels - self._levels < 1)
        is_known = is_news & np.isfinite(seen)
        self._falls[:-1][is_known[:-1]] = seen[:-1][is_known[:-1]].clip(self._smooth, SLOWEST)
        self._levels[is_news], self._means[is_news] = levels[is_news], means[is_news]

    def refined(self, u: Solution, indicators: Floats, target: float, start: Mesh) -> Mesh:
        """A mesh on which their sum should be `target`, or the finest on the way there that the limits allow."""
        mesh, p, predicted = start, self._p, self._handed_on(indicators, u.mesh, start)
        while (total := predicted.sum()) > target * (1 if mesh is u.mesh else NEAR_ENOUGH):
            needed = (1 - target / total) / (1 - 2 * self._smooth)  # so that the last step does not overshoot
            theta = p.theta if p.theta == 1 else min(p.theta, needed)
            try:
                finer = REFINE(mesh, self._MARK(u, predicted, theta), p.Lambda, p.limit)
            except Stopped:
                if mesh is u.mesh:
                    raise
                break
            mesh, predicted = finer, self._handed_on(predicted, mesh, finer)
            if p.budget and self._problem.conditions.count_unknowns(mesh, p.order) >= p.budget:
                break
        return mesh

    def _handed_on(self, predicted: Floats, mesh: Mesh, finer: Mesh) -> Floats:
        """One fall for each bisection: the slowest at the element's corners."""
        ancestors = finer.ancestors(mesh)
        found, bisections = predicted.take(ancestors), finer.level - mesh.level.take(ancestors)
        new = np.flatnonzero(bisections)
        nodes = np.minimum(finer.birth.take(take(finer.corners, new)), len(self._falls) - 1)
        is_trusted = finer.level[new, None] <= 2 * self._levels[nodes] + REACH
        falls = np.where(is_trusted, self._falls[nodes], self._smooth)
        found[new] *= np.maximum(np.maximum(falls[:, 0], falls[:, 1]), falls[:, 2]) ** bisections[new]
        return found


@kernel
def _sum_at_nodes(corners: Ints, birth: Ints, level: Ints, indicators: Floats, sums: Floats) -> None:
    """For each node of the first mesh: how many elements it has, and the sums of their levels and indicators."""
    for e in range(len(level)):
        for corner in range(3):
            node = min(birth[corners[e, corner]], len(sums) - 1)
            sums[node, 0] += 1
            sums[node, 1] += level[e]
            sums[node, 2] += indicators[e]
