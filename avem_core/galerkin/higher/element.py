"""An element's matrix, in four steps.

1. K is the matrix of ∫ Â Gv·Gw + ∫ ĉ Iv Iw + ∫ α̂ v w on the modes.
2. The inner modes (i) belong to this element alone, so they are eliminated. That leaves the matrix
   K_c = K_oo − K_oi K_ii⁻¹ K_io on the outer modes (o).
3. On the local unknowns, the matrix is Tᵀ K_c T, with the T of modes.py.
4. A polygon adds its stabilization γ DᵀWD.
"""

from typing import NamedTuple

import numpy as np

from ...mesh.curves import look_up
from ...mesh.geometry import Geometry, physical_gradient, triangle
from ...mesh.outlines import entries_of
from ...problem import XX, XY, YY, C
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.dense import invert, multiply, times
from ..stabilization import columns_of, entry_of
from .modes import ModeMap, Stabilizer, apply, apply_transposed, find_defects, mode_map, room_for_map
from .records import Records, elimination_of, matrix_of
from .reference import count_inner, count_outer, in_lower_triangle, reference
from .space import Elements, HigherSpace


class RobinSides(NamedTuple):
    """The natural sides of a mesh."""

    element: Ints
    side: Ints
    matrices: Floats  # ∫ α̂ φ_i φ_j


def write_records(
    space: HigherSpace,
    chosen: Ints,
    data: Floats,
    robin: RobinSides | None,
    gamma: Floats,
    stabilizer: Stabilizer,
    records: Records,
) -> None:
    """For the chosen elements, from the polynomials of their data and from their γ."""
    outer, inner = count_outer(space.order), count_inner(space.order)
    K, condensed = mode_matrices(space, chosen, data, robin), np.empty((len(chosen), outer, outer))
    _condense(K, chosen, records, np.empty((outer, inner)), np.empty((inner, outer)), condensed)
    halfway = np.empty((space.order * space.most_nodes, outer))
    _to_local_unknowns(space.elements, chosen, condensed, room_for_map(space), halfway, records)
    add_stabilization(space, chosen, gamma, stabilizer, records)


def mode_matrices(space: HigherSpace, chosen: Ints, data: Floats, robin: RobinSides | None) -> Floats:
    """The lower triangle of each K."""
    tables, pulled_back = reference(space.order), np.empty((len(chosen), data.shape[2], 4))
    _pull_back(space.mesh.geometry, chosen, data, pulled_back)
    K = times(pulled_back.reshape(len(chosen), -1), tables.forms)
    if robin:
        _add_robin_sides(look_up(chosen, robin.element), robin, tables.side_modes, K)
    return K


def add_stabilization(
    space: HigherSpace, chosen: Ints, gamma: Floats, stabilizer: Stabilizer, records: Records
) -> None:
    most = space.order * space.most_nodes
    scratch = _Columns(np.empty(most), np.empty(count_outer(space.order)), np.empty((most, most)))
    _add_stabilization(space.elements, chosen, gamma, stabilizer, room_for_map(space), scratch, records)


@kernel
def _pull_back(geometry: Geometry, chosen: Ints, data: Floats, pulled_back: Floats) -> None:
    """|E| J⁻¹ÂJ⁻ᵀ and |E| ĉ, term by term: the data as the reference triangle sees them.

    The rows of J⁻¹ are the gradients of ξ and of η.
    """
    for row, e in enumerate(chosen):
        E = triangle(geometry, e)
        of_xi, of_eta = physical_gradient(E, 1.0, 0.0), physical_gradient(E, 0.0, 1.0)
        for j in range(data.shape[2]):
            A = data[row, XX, j], data[row, XY, j], data[row, YY, j]
            pulled_back[row, j, XX] = E.area * _product(of_xi, A, of_xi)
            pulled_back[row, j, XY] = E.area * _product(of_xi, A, of_eta)
            pulled_back[row, j, YY] = E.area * _product(of_eta, A, of_eta)
            pulled_back[row, j, C] = E.area * data[row, C, j]


@kernel_part
def _product(a: tuple[float, float], A: tuple[float, float, float], b: tuple[float, float]) -> float:
    """a·Ab."""
    return A[XX] * a[0] * b[0] + A[XY] * (a[0] * b[1] + a[1] * b[0]) + A[YY] * a[1] * b[1]


@kernel
def _add_robin_sides(rows: Ints, robin: RobinSides, side_modes: Ints, K: Floats) -> None:
    """K += ∫ α̂ v w. `rows` says which row of K each side belongs to, or is −1."""
    for s, row in enumerate(rows):
        if row >= 0:
            modes = side_modes[robin.side[s]]
            for i, v in enumerate(modes):
                for j, w in enumerate(modes):
                    if v >= w:
                        K[row, in_lower_triangle(v, w)] += robin.matrices[s, i, j]


@kernel
def _condense(K: Floats, chosen: Ints, records: Records, K_oi: Floats, K_io: Floats, condensed: Floats) -> None:
    """K_c = K_oo − W K_io, where W = K_oi K_ii⁻¹. The record keeps W and K_ii⁻¹, which any load will need.

    `K_oi` and `K_io` are scratch for those parts of K.
    """
    outer, inner = K_oi.shape
    for row, e in enumerate(chosen):
        W, inverse = elimination_of(records, e)
        K_c = condensed[row]
        for p in range(inner):
            K_p = K[row, in_lower_triangle(outer + p, 0) :]
            for v in range(outer):
                K_io[p, v] = K_oi[v, p] = K_p[v]
            for q in range(p + 1):
                inverse[p, q] = K_p[outer + q]
        invert(inverse)
        multiply(K_oi, inverse, W)
        multiply(W, K_io, K_c)
        for v in range(outer):
            K_v = K[row, in_lower_triangle(v, 0) :]
            for w in range(v + 1):
                K_c[v, w] = K_c[w, v] = K_v[w] - K_c[v, w]


@kernel
def _to_local_unknowns(
    elements: Elements, chosen: Ints, condensed: Floats, room: ModeMap, halfway: Floats, records: Records
) -> None:
    """The record's matrix is Tᵀ K_c T. `room` is scratch for T, and `halfway` for Tᵀ K_c."""
    for row, e in enumerate(chosen):
        T, matrix = mode_map(elements, e, room), matrix_of(records, e)
        for a in range(len(matrix)):
            for mode in range(halfway.shape[1]):
                halfway[a, mode] = 0.0
        for j in range(len(T.factor)):
            a, factor, of_mode = T.local[j], T.factor[j], condensed[row, T.mode[j]]
            for mode in range(len(of_mode)):
                halfway[a, mode] += factor * of_mode[mode]
        for a in range(len(matrix)):  # a row times T is Tᵀ times that row
            apply_transposed(T, halfway[a], matrix[a])


class _Columns(NamedTuple):
    """Scratch, to find D column by column."""

    unit: Floats  # local unknowns, of which one is 1
    modes: Floats  # T times that
    D: Floats


@kernel
def _add_stabilization(
    elements: Elements,
    chosen: Ints,
    gamma: Floats,
    stabilizer: Stabilizer,
    room: ModeMap,
    scratch: _Columns,
    records: Records,
) -> None:
    """Add γ DᵀWD to the matrix of each polygon."""
    unit, modes, D = scratch
    for row, e in enumerate(chosen):
        if entries_of(elements.outlines, e)[1] == 3:
            continue
        T, matrix = mode_map(elements, e, room), matrix_of(records, e)
        n_local = len(matrix)
        for a in range(n_local):
            for b in range(n_local):
                unit[b] = a == b
            apply(T, unit, modes)
            find_defects(elements, e, stabilizer, unit, modes, D[:, a])
        for q in range(n_local):  # there are as many points as unknowns
            lo, hi = columns_of(stabilizer.W, q, n_local)
            for r in range(lo, hi):
                weight = gamma[row] * entry_of(stabilizer.W, e, n_local, q, r)
                for a in range(n_local):
                    factor = weight * D[q, a]
                    if factor != 0:
                        for b in range(n_local):
                            matrix[a, b] += factor * D[r, b]
