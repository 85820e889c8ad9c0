"""How large a solution is on each element, and what rounding can do to a quantity."""

from typing import NamedTuple

import numpy as np

from avem_core.data.weights import stiffness
from avem_core.galerkin.estimate import rounding_growth
from avem_core.galerkin.solution import Solution
from avem_core.mesh.field import Field
from avem_core.mesh.mesh import Mesh
from avem_core.problem import XX, YY, C
from avem_core.support.arrays import Floats, length, sum_by

UNIT = 2.0**-52  # of rounding
SUMS = 64 * UNIT  # what a sum of many products loses


class Sizes(NamedTuple):
    slope: Floats  # the mean of |Gv|²
    height: Floats  # the root of the mean of v²
    energy: Floats  # about v's energy norm


class Scales:
    """Of the elements of u's mesh."""

    def __init__(self, u: Solution) -> None:
        self.area, means = u.mesh.straight_areas, u.frozen.means(slice(None))
        self._diffusion, self._reaction = self.area * (means[:, XX] + means[:, YY]) / 2, self.area * means[:, C]
        self.firmness = np.sqrt(stiffness(np.sqrt(self.area), means[:, XX], means[:, YY], means[:, C]))  # a hat's norm
        self.of_u = self.sizes(u.field)

    def sizes(self, field: Field) -> Sizes:
        slope = np.einsum("eaj,eaj->e", field.gradient, field.gradient)
        square = np.einsum("ej,ej->e", field.value, field.value) + (self.area * slope / 6 if field.order == 1 else 0)
        return Sizes(slope, np.sqrt(square), np.sqrt(self._diffusion * slope + self._reaction * square))


class Rounding:
    """That of the matrix's entries, of the load's, of u's polynomials, and of the nodes' coordinates."""

    def __init__(self, u: Solution, scales: Scales) -> None:
        mesh, natural, size = u.mesh, u.frozen.natural, scales.firmness * scales.of_u.height
        flat = flatness(mesh)
        self.of_matrix = 3 * UNIT * u.order * size * scales.firmness * flat  # for a z of size 1 on the element
        self._of_polynomials = UNIT * rounding_growth(u.order) * size
        # The η that is rounding alone. It is measured, with a margin.
        self.most_eta = 4 * u.order * self._of_polynomials * np.sqrt(u.frozen.corner_weights)
        self._on_sides = SUMS * natural.integral(
            np.abs(u.sources.g) + np.abs((natural.alpha + natural.contact) * u.space.on_natural_sides(u.unknowns))
        )
        self._of_load = SUMS * scales.area * np.abs(u.sources.f[:, 0])
        self._of_load += sum_by(natural.sides.element, self._on_sides, mesh.n_elements)
        reach = np.abs(mesh.straight).max(axis=1)[mesh.triangles[:, 0]]
        self._of_nodes = UNIT * reach * np.sqrt(flat / scales.area) * scales.of_u.energy

    def of(self, z: Sizes, free_height: Floats, error_star: Floats, natural_weight: Floats | float) -> float:
        """`free_height` is z's without its levels, and `natural_weight` is what each natural side counts by itself."""
        of_data = self._of_load @ z.height + (self._on_sides * natural_weight).sum()
        return float(
            of_data
            + self.of_matrix @ free_height
            + self._of_polynomials @ (error_star + z.energy)
            + self._of_nodes @ z.energy
        )


def norm(values: Floats) -> float:
    return float(np.sqrt(values @ values))


def flatness(mesh: Mesh) -> Floats | float:
    """By about so much, the entries of a flat element's matrix are larger than those of a well-shaped one."""
    if mesh.origin.stretch < 4:
        return 1.0
    vertices = mesh.vertices(slice(None))
    return np.maximum(1, length(vertices - np.roll(vertices, 1, axis=1)).max(axis=1) ** 2 / (8 * mesh.straight_areas))


def less_levels(u: Solution, unknowns: Floats, z: Field, height: Floats) -> tuple[Floats, Floats]:
    """z's unknowns and heights, less its mean on each part that is adrift, since u meets its balance exactly."""
    mesh, adrift = u.mesh, u.data.problem.conditions.adrift
    if adrift is None:
        return unknowns, height
    part, area, at_nodes = adrift[mesh.root], mesh.straight_areas, np.zeros(len(unknowns))
    level = np.bincount(part, area * z.means)[part] / np.bincount(part, area)[part] * (part > 0)
    at_nodes[mesh.triangles] = level[:, None]
    rises = np.einsum("ej,ej->e", z.value[:, 1:], z.value[:, 1:])
    return unknowns - at_nodes, np.sqrt(rises + (z.means - level) ** 2)
