"""The relative errors of a discrete solution: in the broken H¹ seminorm, in L² and in energy.

On an element, ‖∇u − g‖² = ‖∇u − P∇u‖² + ‖P∇u − g‖² for any g of P's degree, and likewise in the other norms. So u is
integrated once for each element, when it is made, and each solve costs one cheap pass.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from avem_core.galerkin.energy import least_size
from avem_core.mesh.field import Field
from avem_core.mesh.geometry import Geometry, triangle
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Floats, Ints, put, take
from avem_core.support.compiled import kernel
from avem_core.support.polynomials import interpolator, lattice, terms
from avem_core.support.quadrature import gauss, graded
from avem_core.support.threads import BLOCK, in_blocks

from ..problems.problem import Problem
from .moments import AREA, CONTRAST, SPREAD, SPREAD_IN_A, SPREAD_OF_U, UNEVEN, XX, XY, YY, C, Moments, plain_rule

NEGLIGIBLE = 1e-4  # roughness below this share of an average element's SPREAD is left alone
FINE_MESH = 2**17  # elements; from here on, a rule of degree 3 is as good at order 1 for those that are not rough
CHUNK = 4096  # elements that are summed as one, whatever the threads


class Triangles(NamedTuple):
    """Some elements of one mesh or of several."""

    points: Floats
    corners: Ints
    zone: Ints

    @classmethod
    def of(cls, chosen: Sequence[tuple[Mesh, Ints]]) -> "Triangles":
        starts = zip(chosen, accumulate((mesh.n_vertices for mesh, _ in chosen), initial=0), strict=False)
        parts = [(mesh.points, take(mesh.corners, e) + start, mesh.zone[e]) for (mesh, e), start in starts]
        return cls(*(np.concatenate(arrays) if chosen[1:] else arrays[0] for arrays in zip(*parts, strict=True)))

    def __call__(self, part: Ints | slice) -> tuple[Floats, Ints]:
        """The vertices and the zones."""
        return take(self.points, self.corners[part]), self.zone[part]


class TrueErrors:
    """Call it with the solutions on a sequence of refinements. On small meshes, several at once cost little more."""

    def __init__(self, problem: Problem, order: int) -> None:
        assert problem.exact
        self._problem, self._exact, self._order = problem, problem.exact, order
        self._moments = Moments(problem.exact, problem.A_and_c, order)
        self._table, self._used = np.empty((0, self._moments.width)), 0  # rows of moments
        self._mesh: Mesh | None = None
        self._row = np.empty(0, np.uint32)  # of each of its elements
        self.exact_norm = np.nan  # |u|₁

    def __call__(self, *solutions: Field) -> list[dict[str, float]]:
        rows, new = zip(*(self._follow(u.mesh, not turn) for turn, u in enumerate(solutions)), strict=True)
        self._integrate([u.mesh for u in solutions], rows, new)
        found, uneven = self._sums(solutions, rows)
        found[:, 4:6] += self._where_uneven(solutions, rows, uneven)
        return list(map(self._relative, solutions, rows, found))

    def _follow(self, mesh: Mesh, hand_down: bool) -> tuple[Ints, Ints]:
        """Each element's row, and the elements that are new."""
        old, new, row = self._mesh, np.arange(mesh.n_elements), np.arange(mesh.n_elements, dtype=np.uint32)
        used = self._used
        if old is None:
            self._used = mesh.n_elements
        else:
            given = mesh.ancestors(old), mesh.level, old.level, self._row, used, hand_down
            count, self._used = _inherit_rows(*given, row, new)
            new = new[:count]
        if self._used > len(self._table):
            before, self._table = self._table[:used], np.empty((2 * self._used, self._moments.width))
            self._table[: len(before)] = before
        self._mesh, self._row = mesh, row
        return row, new

    def _integrate(self, meshes: Sequence[Mesh], rows: Sequence[Ints], new: Sequence[Ints]) -> None:
        triangles, order = Triangles.of(list(zip(meshes, new, strict=True))), self._order
        row = np.concatenate([own[elements] for own, elements in zip(rows, new, strict=True)])
        kind, roughness = "cheap" if order == 1 and meshes[0].n_elements >= FINE_MESH else "plain", np.empty(len(row))

        def integrate(block: slice) -> None:
            found, roughness[block] = self._moments.by_rule(kind, *triangles(block))
            put(self._table, row[block], found)

        in_blocks(integrate, len(row), 12 if order == 1 else len(plain_rule(order).weights))
        floor = np.repeat([NEGLIGIBLE * self._table[own, SPREAD].mean() for own in rows], list(map(len, new)))
        rough = np.flatnonzero(roughness > floor)

        def integrate_again(block: slice) -> None:
            self._table[row[rough[block]]] = self._moments.with_care(*triangles(rough[block]), floor[rough[block]])

        in_blocks(integrate_again, len(rough), 48 if order == 1 else len(graded().weights))

    def _level(self, row: Ints) -> float:
        return float(self._table[row[0], 4 * terms(self._order - 1)])

    def _sums(self, solutions: Sequence[Field], rows: Sequence[Ints]) -> tuple[Floats, list[Ints]]:
        """For each solution, those of `_sum_squares`, and the elements on which A is uneven."""
        is_uneven = [np.zeros(len(row), bool) for row in rows]
        sums, calls = np.zeros((len(rows), -(-max(map(len, rows)) // CHUNK), 8)), []
        for u, row, uneven, own in zip(solutions, rows, is_uneven, sums, strict=True):
            given = self._table, row, u.mesh.geometry, u.projection, self._level(row), uneven
            calls += [(lo, min(lo + CHUNK, len(row)), *given, own[lo // CHUNK]) for lo in range(0, len(row), CHUNK)]
        in_blocks(lambda one: _sum_squares(*calls[one.start]), len(calls), BLOCK)
        return sums.sum(axis=1), list(map(np.flatnonzero, is_uneven))

    def _where_uneven(self, solutions: Sequence[Field], rows: Sequence[Ints], uneven: Sequence[Ints]) -> Floats:
        """∫ d·(A − its mean) d for d = P∇u − Gu_T and for d = P∇u, which the moments leave out."""
        m, owner = terms(self._order - 1), np.repeat(np.arange(len(rows)), list(map(len, uneven)))
        sums = np.zeros((len(rows), 2))
        if len(owner):
            moments = self._table[np.concatenate([row[e] for row, e in zip(rows, uneven, strict=True)])]
            ours = np.concatenate([u.projection[e, : 2 * m] for u, e in zip(solutions, uneven, strict=True)])
            d = np.array([moments[:, : 2 * m] - ours, moments[:, : 2 * m]]).reshape(2, -1, 2, m)
            triangles = Triangles.of([(u.mesh, e) for u, e in zip(solutions, uneven, strict=True)])
            flux = self._moments.beyond_mean(d, moments, *triangles(slice(None)))
            np.add.at(sums, owner, ((d * flux).sum(axis=(2, 3)) * moments[:, AREA]).T)
        return sums

    def _relative(self, u: Field, row: Ints, totals: Floats) -> dict[str, float]:
        on_robin = self._on_robin_sides(u, self._level(row))
        totals[4], size = totals[4] + on_robin[0], least_size(totals[5:], on_robin[1:])
        h1, self.exact_norm, l2, l2_norm, energy = np.sqrt(np.abs(totals[:5])).tolist()
        is_constant = self.exact_norm == 0
        return {
            "h1_error": float(h1 / (self.exact_norm or 1)),
            "l2_error": float(l2 / (l2_norm or 1)),
            "energy_error": float(energy / (1 if is_constant else size)),
        }

    def _on_robin_sides(self, u: Field, level: float) -> Floats:
        """What α adds to the last four sums, as c does inside."""
        mesh, conditions, sums, (t, weights) = u.mesh, self._problem.conditions, np.zeros(4), gauss(u.order + 3)
        if conditions.has_robin:
            sides = conditions.sides(mesh, dirichlet=False)
            alpha = conditions.values(mesh, sides, t)[1] * weights * mesh.lengths(sides)[:, None]
            start, end = mesh.points[sides.ends].transpose(1, 2, 0)[..., None]
            exact = self._exact(mesh.zone[sides.element], *(start + (end - start) * t))[2]
            error, rise = exact - u.at(sides.element, mesh.along(sides, t))[2], exact - level
            sums[:] = [(alpha * part).sum() for part in (error**2, rise**2, rise, 1)]
        return sums


@kernel
def _inherit_rows(
    ancestor: Ints, level: Ints, old_level: Ints, old_row: Ints, used: int, hand_down: bool, row: Ints, new: Ints
) -> tuple[int, int]:
    """With `hand_down`, a refined element's row goes to its first descendant. Count the `new` elements and the rows."""
    count = 0
    for e in range(len(row)):
        is_new = level[e] != old_level[ancestor[e]]
        inherits = (e == 0 or ancestor[e] != ancestor[e - 1]) & (hand_down | (not is_new))
        row[e], used = old_row[ancestor[e]] if inherits else used, used + (not inherits)
        new[count] = e
        count += is_new
    return count, used


_LINEAR = (lattice(1) - 1 / 3) @ interpolator(1)  # from the rises toward corners 1 and 2 to coefficients


@kernel
def _sum_squares(
    lo: int,
    hi: int,
    table: Floats,
    row: Ints,
    geometry: Geometry,
    projection: Floats,
    level: float,
    is_uneven: Ints,
    sums: Floats,
) -> None:
    """The squares of the error and of u in H¹, in L² and in energy, and then ∫ c (u − level) and ∫ c.

    With d = P∇u − Gu_T, the energy has ∫ r·Ar + 2 ∫ P(Ar)·d + ∫ d·Ad, and c's mean times the square in L².
    """
    n, is_linear = table.shape[1], projection.shape[1] == 3
    m = 1 if is_linear else (n - 9 - projection.shape[1]) // 2
    h1 = h1_norm = l2 = l2_norm = energy = size = first = mass = 0.0
    for e in range(lo, hi):
        of = table[row[e]]
        area, xx, xy, yy, c = of[n + AREA], of[n + XX], of[n + XY], of[n + YY], of[n + C]
        plain = norm = in_A = norm_in_A = 0.0
        for j in range(m):
            gx, gy, bx, by = of[j], of[m + j], 2 * of[2 * m + j], 2 * of[3 * m + j]
            x, y = gx - projection[e, j], gy - projection[e, m + j]
            plain, norm = plain + (x * x + y * y), norm + (gx * gx + gy * gy)
            in_A += (bx + xx * x + 2 * xy * y) * x + (by + yy * y) * y
            norm_in_A += (bx + xx * gx + 2 * xy * gy) * gx + (by + yy * gy) * gy
        missed, variance = (of[4 * m] - projection[e, 2 * m]) ** 2, 0.0
        if is_linear:
            E = triangle(geometry, e)
            to_1 = projection[e, 0] * E.x[0] + projection[e, 1] * E.y[0]
            to_2 = -projection[e, 0] * E.x[2] - projection[e, 1] * E.y[2]
            for j in range(1, 3):
                missed += (of[4 + j] - to_1 * _LINEAR[0, j] - to_2 * _LINEAR[1, j]) ** 2
                variance += of[4 + j] ** 2
        else:
            for j in range(1, n - 9 - 4 * m):
                missed, variance = (
                    missed + (of[4 * m + j] - projection[e, 2 * m + j]) ** 2,
                    variance + of[4 * m + j] ** 2,
                )
        missed, variance = of[n + SPREAD_OF_U] + area * missed, of[n + SPREAD_OF_U] + area * variance
        h1, h1_norm = h1 + (of[n + SPREAD] + area * plain), h1_norm + (of[n + SPREAD] + area * norm)
        l2, l2_norm, rise = l2 + missed, l2_norm + variance + area * of[4 * m] ** 2, of[4 * m] - level
        energy += of[n + SPREAD_IN_A] + area * in_A + c * missed
        size += of[n + SPREAD_IN_A] + area * norm_in_A + c * (variance + area * rise * rise)
        first, mass, is_uneven[e] = first + c * area * rise, mass + c * area, of[n + CONTRAST] > UNEVEN
    for j, total in enumerate((h1, h1_norm, l2, l2_norm, energy, size, first, mass)):
        sums[j] = total
