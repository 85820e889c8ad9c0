"""What the elimination of the inner modes means for a load, and for the way back to the solution.

With the outer modes (o), the inner ones (i), and the load F = ∫ f Iv on the modes, the inner equations are
K_io u_o + K_ii u_i = F_i. With the W = K_oi K_ii⁻¹ of element.py, that leaves the load F_o − W F_i for the outer modes,
and afterward u_i = K_ii⁻¹ F_i − Wᵀ u_o.
"""

import numpy as np

from ...mesh.field import Field
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, kernel_part
from ...support.dense import multiply, times
from ...support.polynomials import terms
from ...support.threads import in_blocks
from ...support.vectors import LANES, combine
from .modes import ModeMap, apply, apply_transposed, gather, mode_map, room_for_map
from .records import Records, count_rows, elimination_of, look_ahead
from .reference import count_inner, count_outer, reference, to_physical
from .space import Elements, HigherSpace, local_unknowns


def mode_loads(space: HigherSpace, chosen: Ints, f: Floats) -> Floats:
    """F for the chosen elements, from their f."""
    return times(f * space.mesh.areas_of(chosen)[:, None], reference(space.order).load)


def condense_load(space: HigherSpace, records: Records, chosen: Ints, f: Floats) -> Floats:
    """For the chosen elements, from their f: a row with F_o − W F_i, and then K_ii⁻¹ F_i."""
    loads = mode_loads(space, chosen, f)
    condensed = np.empty_like(loads)
    _condense(records, chosen, loads, condensed)
    return condensed


def source_vector(space: HigherSpace, condensed: Floats) -> Floats:
    """Σ_E Tᵀ (F_o − W F_i)."""
    vector, local = np.zeros(space.n_unknowns), np.empty(space.order * space.most_nodes)
    _add_sources(space.elements, condensed, room_for_map(space), local, vector)
    return vector


def recover(space: HigherSpace, records: Records, u: Floats, condensed: Floats) -> Field:
    """Gu and Iu on each element."""
    mesh, k, to_polynomials = space.mesh, space.order, reference(space.order).polynomials
    field = Field(mesh, k, np.empty((mesh.n_elements, to_polynomials.shape[1])))

    def recover_block(block: slice) -> None:
        modes = np.empty_like(condensed[block])
        scratch = room_for_map(space), np.empty(k * space.most_nodes), np.empty(count_inner(k) + LANES)
        _find_modes(space.elements, records, block.start, u, condensed[block], *scratch, modes)
        write_field(field, block, modes, u)

    in_blocks(recover_block, mesh.n_elements, len(to_polynomials))
    return field


def write_field(field: Field, block: slice, modes: Floats, u: Floats) -> None:
    """On some elements, from the modes of u less its value at their corner 0."""
    multiply(modes, reference(field.order).polynomials, field.polynomials[block])
    to_physical(field.mesh.geometry, block.start, terms(field.order - 1), field.polynomials[block])
    field.means[block] += u.take(field.mesh.corners[block, 0])


@kernel
def _condense(records: Records, chosen: Ints, loads: Floats, condensed: Floats) -> None:
    """F_o − W F_i and K_ii⁻¹ F_i."""
    outer = count_outer(records.order)
    for row, e in enumerate(chosen):
        W, inverse = elimination_of(records, e)
        F_o, F_i = loads[row, :outer], loads[row, outer:]
        for v in range(outer):
            condensed[row, v] = F_o[v] - _dot(W[v], F_i)
        for p in range(len(F_i)):
            condensed[row, outer + p] = _dot(inverse[p], F_i)


@kernel_part
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _add_sources(elements: Elements, condensed: Floats, room: ModeMap, local: Floats, vector: Floats) -> None:
    """vector += Tᵀ (F_o − W F_i). `room` and `local` are scratch."""
    for e in range(len(condensed)):
        unknowns = local_unknowns(elements.order, elements.outlines.start, elements.unknown, e)
        apply_transposed(mode_map(elements, e, room), condensed[e], local[: len(unknowns)])
        for a in range(len(unknowns)):
            vector[unknowns[a]] += local[a]


@kernel
def _find_modes(
    elements: Elements,
    records: Records,
    first: int,
    u: Floats,
    condensed: Floats,
    room: ModeMap,
    local: Floats,
    from_outer: Floats,
    modes: Floats,
) -> None:
    """u_o = T u and u_i = K_ii⁻¹ F_i − Wᵀ u_o, for the elements from `first` on.

    The corners' modes are those of u less its value at corner 0. `room`, `local` and `from_outer` are scratch.
    """
    outer = count_outer(elements.order)
    for row in range(len(modes)):
        e = first + row
        look_ahead(records, e, count_rows(elements.order, 3), outer * count_inner(elements.order))  # for W
        W, _ = elimination_of(records, e)
        u_o, u_i, of_load = modes[row, :outer], modes[row, outer:], condensed[row, outer:]
        base = gather(elements, e, u, local)
        apply(mode_map(elements, e, room), local, u_o)
        for lo in range(0, len(u_i), LANES):
            combine(from_outer, (lo,), u_o, (0,), outer, W, lo, len(u_i))  # from_outer = Wᵀ u_o
        for p in range(len(u_i)):
            from_base = base * (W[0, p] + W[1, p] + W[2, p])  # what `gather` took from the three corners
            u_i[p] = of_load[p] - (from_outer[p] + from_base)
