"""The errors against the problem's `exact`.

On an element, ‖∇u − g‖² = ‖∇u − P∇u‖² + ‖P∇u − g‖² for any g of P's degree, and likewise in the other norms. So u is
integrated once for each element, when it is made, and each solve costs one cheap pass.
"""

import numpy as np

from avem_core.data.pullback import is_mapped, pulled_back
from avem_core.mesh.field import Field
from avem_core.mesh.geometry import Geometry, triangle
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Bools, Floats, Ints, put
from avem_core.support.compiled import kernel
from avem_core.support.errors import InputError, at
from avem_core.support.polynomials import interpolator, lattice, terms
from avem_core.support.quadrature import graded
from avem_core.support.threads import in_blocks, spread

from ..problems.problem import Problem
from .errors import Errors, unit_data
from .moments import (
    AREA,
    CONTRAST,
    SPREAD,
    SPREAD_IN_A,
    SPREAD_OF_U,
    UNEVEN,
    XX,
    XY,
    YY,
    C,
    Moments,
    NotFinite,
    plain_rule,
)

NEGLIGIBLE = 1e-4  # roughness below this share of an average element's SPREAD is left alone
FINE_MESH = 2**17  # elements; from here on, a rule of degree 3 is as good at order 1 for those that are not rough
CHUNK = 4096  # elements that are summed as one, whatever the threads


class TrueErrors(Errors):
    """Where the problem is mapped, the H¹ seminorm is an energy too: that of A = 1, pulled back."""

    def __init__(self, problem: Problem, order: int) -> None:
        assert problem.exact
        super().__init__(problem)
        self._exact, self._is_mapped = problem.exact, is_mapped(problem)
        if self._is_mapped:
            self._in_energy = _Sums(Moments(self._straight_exact, self._straight_A_and_c, order), order, True)
            self._in_h1 = _Sums(Moments(self._straight_exact, self._straight_unit, order), order, True)
        else:
            self._in_energy = _Sums(Moments(problem.exact, problem.A_and_c, order), order, False)

    def __call__(self, u: Field) -> dict[str, float]:
        try:
            totals = self._in_energy(u)
        except NotFinite as error:
            raise self._refusal(*error.args) from None
        if self._is_mapped:
            totals[:4] = self._in_h1(u, c_weighs_l2=True)[[4, 5, 2, 3]]
        return self._relative(u, totals, self._in_energy.level)

    def _refusal(self, key: int, x: float, y: float) -> InputError:
        mesh = self._problem.mesh
        if self._is_mapped:
            key, (x, y) = mesh.zone[key], mesh.image(np.array([key]), np.reshape([x, y], (2, 1, 1))).points.ravel()
        return InputError(f"exact: its gradient is not finite at {at(x, y)}. {self._exact.mend(key, x, y)}")

    def _values_at(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        return self._exact(zone, x, y)[2]

    def _straight_exact(self, root: Ints, x: Floats, y: Floats) -> Floats:
        mesh = self._problem.mesh
        image = mesh.image(root, np.array([x, y]))
        values = self._exact(mesh.zone[root], *image.points)
        values[:2] = image.straight_gradients(values[:2])
        return values

    def _straight_A_and_c(self, root: Ints, x: Floats, y: Floats) -> Floats:
        mesh = self._problem.mesh
        image = mesh.image(root, np.array([x, y]))
        return pulled_back(self._problem, image, self._problem.A_and_c(mesh.zone[root], *image.points))

    def _straight_unit(self, root: Ints, x: Floats, y: Floats) -> Floats:
        return unit_data(self._problem, self._problem.mesh.image(root, np.array([x, y])))


class _Sums:
    """Those of `_sum_squares`, for the solutions on a sequence of refinements."""

    def __init__(self, moments: Moments, order: int, is_mapped: bool) -> None:
        self._moments, self._order, self._is_mapped = moments, order, is_mapped
        self._table, self._used = np.empty((0, moments.width)), 0  # rows of moments
        self._mesh: Mesh | None = None
        self._row = np.empty(0, np.uint32)  # of each of its elements

    def __call__(self, u: Field, c_weighs_l2: bool = False) -> Floats:
        self._integrate(u.mesh, self._follow(u.mesh))
        totals, is_uneven = self._sums(u, c_weighs_l2)
        if self._is_mapped and self._order > 1:  # a map turns A, which its trace does not show
            is_uneven |= u.mesh.is_bent & (u.mesh.level < 6)
        totals[4:6] += self._where_uneven(u, np.flatnonzero(is_uneven))
        return totals

    def _keys(self, mesh: Mesh) -> Ints:
        """By which the moments' functions know where they are."""
        return mesh.root if self._is_mapped else mesh.zone

    def _follow(self, mesh: Mesh) -> Ints:
        """Give each element a row of the table, and return the elements that are new."""
        old, new, row = self._mesh, np.arange(mesh.n_elements), np.arange(mesh.n_elements, dtype=np.uint32)
        used = self._used
        if old is None or not mesh.refines(old):  # a user's loop may start again
            used = 0
            self._used = mesh.n_elements
        else:
            count, self._used = _inherit_rows(mesh.ancestors(old), mesh.level, old.level, self._row, used, row, new)
            new = new[:count]
        if self._used > len(self._table):
            before, self._table = self._table[:used], np.empty((2 * self._used, self._moments.width))
            self._table[: len(before)] = before
        self._mesh, self._row = mesh, row
        return new

    def _integrate(self, mesh: Mesh, new: Ints) -> None:
        """By a plain rule, and then again with care where that was too rough."""
        order, row, zone, roughness = self._order, self._row, self._keys(mesh), np.empty(len(new))
        kind = "cheap" if order == 1 and mesh.n_elements >= FINE_MESH else "plain"

        def integrate(block: slice) -> None:
            found, roughness[block] = self._moments.by_rule(kind, mesh.vertices(new[block]), zone[new[block]])
            put(self._table, row[new[block]], found)

        in_blocks(integrate, len(new), 12 if order == 1 else len(plain_rule(order).weights))
        floor = NEGLIGIBLE * self._table[row, SPREAD].mean()
        rough = new[roughness > floor]

        def integrate_again(block: slice) -> None:
            chosen = rough[block]
            self._table[row[chosen]] = self._moments.with_care(mesh.vertices(chosen), zone[chosen], floor)

        in_blocks(integrate_again, len(rough), 48 if order == 1 else len(graded().weights))

    @property
    def level(self) -> float:
        """A value of u, from which its rises are counted."""
        return float(self._table[self._row[0], 4 * terms(self._order - 1)])

    def _sums(self, u: Field, c_weighs_l2: bool) -> tuple[Floats, Bools]:
        """And whether A is uneven on each element."""
        n = u.mesh.n_elements
        sums, is_uneven = np.zeros((-(-n // CHUNK), 8)), np.zeros(n, bool)
        given = self._table, self._row, u.mesh.geometry, u.polynomials, self.level, c_weighs_l2, is_uneven

        def add_up(lo: int, hi: int) -> None:
            for chunk in range(lo, hi):
                _sum_squares(chunk * CHUNK, min((chunk + 1) * CHUNK, n), *given, sums[chunk])

        spread(add_up, len(sums), numbers_each=CHUNK * self._order)
        return sums.sum(axis=0), is_uneven

    def _where_uneven(self, u: Field, uneven: Ints) -> Floats:
        """∫ d·(A − its mean) d for d = P∇u − Gu_T and for d = P∇u, which the moments leave out."""
        if not len(uneven):
            return np.zeros(2)
        moments = self._table[self._row[uneven]]
        of_exact = moments[:, : 2 * terms(self._order - 1)].reshape(len(uneven), 2, -1)
        d = np.array([of_exact - u.gradient[uneven], of_exact])
        flux = self._moments.beyond_mean(d, moments, u.mesh.vertices(uneven), self._keys(u.mesh)[uneven])
        return ((d * flux).sum(axis=(2, 3)) * moments[:, AREA]).sum(axis=1)


@kernel
def _inherit_rows(
    ancestor: Ints, level: Ints, old_level: Ints, old_row: Ints, used: int, row: Ints, new: Ints
) -> tuple[int, int]:
    """A refined element's row goes to its first descendant. Count the `new` elements and the rows."""
    count = 0
    for e in range(len(row)):
        is_new = level[e] != old_level[ancestor[e]]
        inherits = e == 0 or ancestor[e] != ancestor[e - 1]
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
    c_weighs_l2: bool,
    is_uneven: Ints,
    sums: Floats,
) -> None:
    """The squares of the error and of u in H¹, in L² and in energy, and then ∫ c (u − level) and ∫ c.

    With d = P∇u − Gu_T, the energy has ∫ r·Ar + 2 ∫ P(Ar)·d + ∫ d·Ad, and c's mean times the square in L².
    With `c_weighs_l2`, that mean goes into L² instead.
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
        weight, c = (c, 0.0) if c_weighs_l2 else (1.0, c)
        l2, l2_norm = l2 + weight * missed, l2_norm + weight * variance + weight * area * of[4 * m] ** 2
        rise = of[4 * m] - level
        energy += of[n + SPREAD_IN_A] + area * in_A + c * missed
        size += of[n + SPREAD_IN_A] + area * norm_in_A + c * (variance + area * rise * rise)
        first, mass, is_uneven[e] = first + c * area * rise, mass + c * area, of[n + CONTRAST] > UNEVEN
    for j, total in enumerate((h1, h1_norm, l2, l2_norm, energy, size, first, mass)):
        sums[j] = total
