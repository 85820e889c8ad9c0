"""The estimator of order k ≥ 2. With the flux σ = Â Gu,

    η²(E) = (h/k)² ‖f − ĉ Iu + div σ‖²  +  Ψ²  +  ½ (h/k) Σ ‖[σ·n]‖².

The sum is over the element's inner edges, and [·] is the jump across an edge. Ψ is the distance of σ from the
polynomials of degree k − 1, and counts on polygons only. These are the paper's weights; the weighting in energy puts
those of ../../data/weights.py in their places, and divides Ψ² by Â's least eigenvalue.
"""

import numpy as np

from ...data.weighting import Weighting
from ...data.weights import Weights, jump_weight, residual_weight
from ...mesh.geometry import Geometry, side_length, triangle
from ...mesh.outlines import count_edges
from ...support.arrays import Floats, Ints
from ...support.compiled import kernel
from ...support.quadrature import gauss
from ..solution import Solution
from .flux import outflows, psi_squared
from .residual import mean_square_residuals
from .space import Elements


def indicators(u: Solution, weighting: Weighting) -> tuple[Floats, Floats]:
    """η²(E), and σ·n at the Gauss points of the natural sides."""
    mesh, k, space, frozen = u.mesh, u.order, u.operator.space, u.frozen
    of_residuals, outflow = mean_square_residuals(u), outflows(u)
    eta_squared, polygons = np.zeros(mesh.n_elements), mesh.polygons.elements
    eta_squared[polygons] = weighting.flux_weight(frozen.means(polygons)) * psi_squared(u, polygons)

    jumps, beside = np.zeros((count_edges(mesh), k + 2)), np.full((count_edges(mesh), 2), -1, np.int32)
    _sum_outflows(space.elements, outflow, jumps, beside)
    of_jumps = np.einsum("eq,eq,q->e", jumps, jumps, gauss(k + 2)[1])  # their mean squares
    weights = weighting.weights(frozen.table, frozen.row)
    _add_weighted(space.elements, mesh.geometry, of_residuals, of_jumps, beside, weights, eta_squared)
    return eta_squared, outflow[frozen.natural.sides.element, space.natural_side_numbers]


@kernel
def _sum_outflows(elements: Elements, outflow: Floats, jumps: Floats, beside: Ints) -> None:
    """[σ·n] at the Gauss points of each edge is the sum of what flows out of its two elements.

    `beside` gets these: the one that runs along the edge, and the one that runs against it.
    """
    o, n_points = elements.outlines, jumps.shape[1]
    for e in range(len(outflow)):
        for entry in range(o.start[e], o.start[e + 1]):
            edge, on_side = o.edge[entry], outflow[e, int(o.place[entry])]
            beside[edge, int(o.backward[entry])] = e
            for q in range(n_points):
                value = on_side[q]
                if o.span[entry] < 1:
                    to_gauss = elements.short.to_gauss[elements.short.kind[entry]]
                    value = 0.0
                    for p in range(n_points):
                        value += on_side[p] * to_gauss[p, q]
                jumps[edge, n_points - 1 - q if o.backward[entry] else q] += value


@kernel
def _add_weighted(
    elements: Elements,
    geometry: Geometry,
    of_residuals: Floats,
    of_jumps: Floats,
    beside: Ints,
    weights: Weights,
    eta_squared: Floats,
) -> None:
    """η²(E) += (h/k)² ‖residual‖² + ½ (h/k) Σ ‖jump‖², from the mean squares on the elements and on the edges."""
    o = elements.outlines
    for e in range(len(eta_squared)):
        E = triangle(geometry, e)
        h_over_k = np.sqrt(E.area) / elements.order
        eta_squared[e] += residual_weight(weights, e, h_over_k) * E.area * of_residuals[e]
        for entry in range(o.start[e], o.start[e + 1]):
            edge, side = o.edge[entry], int(o.place[entry])
            other = beside[edge, int(not o.backward[entry])]
            if other >= 0:
                weight = jump_weight(weights, e, other, h_over_k, E.x[side], E.y[side])
                eta_squared[e] += weight / 2 * o.span[entry] * side_length(E, side) * of_jumps[edge]
