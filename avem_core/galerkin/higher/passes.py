"""The two costly passes over the elements. Threads take them run by run, and a run's work stays in the cache."""

from typing import NamedTuple

import numpy as np

from ...mesh.outlines import Outlines
from ...support.arrays import Floats, Ints, aligned
from ...support.compiled import kernel
from ...support.dense import LANES, multiply
from ...support.threads import next_run, race
from .element import Pieces, add_natural_side, condense, pull_back, recover
from .estimator import ROWS, inside
from .matrices import ElementMatrices
from .smoother.spikes import add_images
from .tables import Tables

SHARE = 2**18  # entries of the elements' tables that pay for waking a thread
ASSEMBLED, ESTIMATED = 12, 8 * LANES  # elements in a run. Runs fix the grouping and rounding, whatever the threads


class Elements(NamedTuple):
    tables: Tables
    outlines: Outlines
    pieces: Pieces
    matrices: ElementMatrices
    points: Floats
    corners: Ints
    nodes: Ints  # how many each has


class NaturalSides(NamedTuple):
    element: Ints  # in rising order
    side: Ints
    g: Floats  # |e| ĝ and |e| α̂ at the Gauss points
    alpha: Floats


class Estimates(NamedTuple):
    projection: Floats
    stabilization: Floats
    outflow: Floats
    energy: Floats
    eta_squared: Floats


def assemble(of: Elements, chosen: Ints, data: Floats, gamma: Floats, natural: NaturalSides) -> None:
    """Write the records of the chosen elements, which are in rising order."""
    t = of.tables
    size = t.outer + t.order * of.nodes[chosen].max()

    def scratch() -> tuple[Floats, ...]:
        return *(np.empty((ASSEMBLED, n)) for n in (*t.forms.shape, *t.load.shape)), np.empty((5, size, size))

    first_side = natural.element.searchsorted(chosen)
    race(_assemble, len(chosen), 3 * SHARE // t.forms.size, scratch, of, chosen, data, gamma, natural, first_side)


@kernel
def _assemble(
    taken: Ints,
    of: Elements,
    chosen: Ints,
    data: Floats,
    gamma: Floats,
    natural: NaturalSides,
    first_side: Ints,
    of_matrix: Floats,
    K: Floats,
    of_load: Floats,
    load: Floats,
    work: Floats,
) -> None:
    t, o, pieces, m, points, corners, _ = of
    lo, hi = next_run(taken, ASSEMBLED, len(chosen))
    while lo < hi:
        length = 0
        for i in range(hi - lo):
            length = max(length, pull_back(points, corners, chosen[lo + i], data[lo + i], of_matrix[i], of_load[i]))
        multiply(of_matrix, hi - lo, t.forms, length, K.shape[1], K)
        multiply(of_load, hi - lo, t.load, t.terms, load.shape[1], load)
        for i in range(hi - lo):
            e, s = chosen[lo + i], first_side[lo + i]
            for mode in range(load.shape[1]):
                K[i, mode * (mode + 1) // 2] = load[i, mode]
            while s < len(natural.element) and natural.element[s] == e:
                add_natural_side(t, natural.side[s], natural.g[s], natural.alpha[s], K[i])
                s += 1
            condense(t, o, pieces, m, e, K[i], data[lo + i], gamma[lo + i], work)
            add_images(m, o, t.spikes, e)
        lo, hi = next_run(taken, ASSEMBLED, len(chosen))


def estimate(of: Elements, u: Floats, in_energy: bool, out: Estimates, project: bool, integrate: bool) -> None:
    """`project` finds the first two of `out`, and `integrate` the others from these."""
    t, most_unknowns = of.tables, of.tables.order * of.nodes.max()

    def scratch() -> tuple[Floats | Ints, ...]:
        local, modes = np.empty((2, most_unknowns)), np.empty((12, len(t.polynomials) + LANES))
        rows, at = (aligned(ROWS, LANES * size) for size in t.values.shape[::-1])
        rows[:] = 0  # the last group leaves some lanes unset
        return local, modes, np.empty(ESTIMATED, np.int64), rows, at

    race(_estimate, len(out.eta_squared), SHARE // t.values.size, scratch, of, u, in_energy, out, project, integrate)


@kernel
def _estimate(
    taken: Ints,
    of: Elements,
    u: Floats,
    in_energy: bool,
    out: Estimates,
    project: bool,
    integrate: bool,
    local: Floats,
    modes: Floats,
    polygons_last: Ints,
    rows: Floats,
    at: Floats,
) -> None:
    (t, o, pieces, m, points, corners, nodes), (projection, stabilization, outflow, energy, eta_squared) = of, out
    lo, hi = next_run(taken, ESTIMATED, len(eta_squared))
    while lo < hi:
        if project:
            recover(lo, hi, t, o, pieces, m, points, corners, u, local, modes, projection, stabilization)
        if integrate:
            count = 0
            for is_polygon in (False, True):
                for e in range(lo, hi):
                    if (nodes[e] > 3) == is_polygon:
                        polygons_last[count], count = e, count + 1
            elements = polygons_last[:count]
            inside(t, m, elements, points, corners, projection, in_energy, rows, at, outflow, energy, eta_squared)
        lo, hi = next_run(taken, ESTIMATED, len(eta_squared))
