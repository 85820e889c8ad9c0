"""The error bar of a quantity, from the solution u and the quantity's dual solution z. docs/quantities.md derives it.

    Σ_E √(η² + ζ²) √(η*² + ζ*²)  +  2 Σ_D |∫ z × what the data miss|  +  2 Σ_e |∫ (g − Ig) ÂGz·n|
        +  |z·residual|  +  rounding

E runs over the elements, D over those of DATA's mesh, and e over the Dirichlet sides. A star marks what belongs to z.
The factor 2 is for the error of these integrals themselves.
"""

import weakref
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..data.weighting import IN_ENERGY
from ..data.weights import least_eigenvalue, stiffness
from ..galerkin.estimate import indicators, rounding_growth
from ..galerkin.solution import Solution, once
from ..galerkin.solve import amplification
from ..linalg.cg import PAST_ROUNDING, ROUNDING, Accuracy
from ..mesh.field import Field
from ..problem import XX, XY, YY, C
from ..support.arrays import Floats, sum_by
from .duals import Dual, dual_of, dual_solution
from .extremes import heights
from .misses import OnSides, find_misses
from .values import measure

CG_SHARE = 0.1  # of the bar, by which the dual's CG may be off before its last step
UNIT = 2.0**-52


class Parts(NamedTuple):
    """Of one bar."""

    galerkin: Floats  # ηη* on each element: what GALERKIN can lower
    data: Floats  # and what DATA can
    algebraic: float  # what CG's error does to the quantity
    rounding: float
    gross: float  # Σ ‖u‖_E ‖z‖_E: the size that the quantity would have if nothing cancelled
    norm: float  # ‖z‖, in energy

    @property
    def bar(self) -> float:
        return float(self.galerkin.sum() + self.data.sum() + self.algebraic + self.rounding)


class _Sizes(NamedTuple):
    """Of a function, on each element."""

    slope: Floats  # the mean of |Gv|²
    height: Floats  # and of v²
    energy: Floats  # its norm there, roughly


def error_bars(u: Solution) -> dict[str, float]:
    """For all of the problem's quantities. u's operator should not have been released."""
    quantities, known = u.data.problem.quantities, known_bars(u)
    for _ in parts_of(u, [name for name, quantity in quantities.items() if not quantity.formula and name not in known]):
        pass
    return {name: spread_of(u, name, known) for name in quantities}


@once
def known_bars(u: Solution) -> dict[str, float]:
    """Those that have been found so far, of quantities that are no formulas."""
    return {name: np.inf for name, quantity in u.data.problem.quantities.items() if quantity.is_infinite}


def spread_of(u: Solution, name: str, changes: Mapping[str, float]) -> float:
    """How far a quantity can move, if those that are no formulas change by at most these amounts."""
    formula = u.data.problem.quantities[name].formula
    return float(formula.spread(measure(u), changes)) if formula else changes[name]


def parts_of(u: Solution, names: list[str]) -> Iterator[tuple[str, Parts]]:
    """One at a time, so that many quantities need no more memory than one."""
    for name in names:
        parts = gauge(u).parts(name)
        known_bars(u)[name] = parts.bar
        yield name, parts


@once
def gauge(u: Solution) -> "Gauge":
    return Gauge(weakref.proxy(u))  # since u keeps it, and the two would outlast their mesh in a circle


class Gauge:
    """All that the bars need to know of u."""

    def __init__(self, u: Solution) -> None:
        self.u, self.misses, self.area = u, find_misses(u), u.mesh.straight_areas
        self.means = means = u.frozen.means(slice(None))
        self.stiffness = stiffness(np.sqrt(self.area), means[:, XX], means[:, YY], means[:, C])
        self.eta_squared = indicators(u, IN_ENERGY)
        self.error = np.sqrt(self.eta_squared + self.misses.zeta_squared)
        self.sizes = self._sizes(u.field)
        self.residual = (u.operator.right_side(u.sources) - u.operator.times(u.unknowns)) * u.space.is_free

    def parts(self, name: str) -> Parts:
        u, misses, dual = self.u, self.misses, dual_of(self.u, name)
        z, rest, eta_star_squared = self._solve(dual)
        sizes = self._sizes(z)
        zeta_star_squared = self._zeta_star_squared(z, sizes if dual.region is None else self._sizes(rest.field))
        if dual.region is not None:  # an energy is quadratic in the error too
            eta_star_squared += dual.region * self.eta_squared
            zeta_star_squared += dual.region * misses.zeta_squared
        error_star = np.sqrt(eta_star_squared + zeta_star_squared)

        products = np.sqrt(self.eta_squared * eta_star_squared)
        data = np.maximum(0, self.error * error_star - products)
        data += 2 * (self._missed_sources(dual, z) + self._missed_values(dual, rest.field))
        data += misses.unseen * (sizes.energy + u.order * np.sqrt(self.stiffness * sizes.height))
        products += self._beyond_reach(error_star)
        gross = float(self.sizes.energy @ sizes.energy)
        if u.data.problem.quantities[name].kind in ("min", "max"):
            gross = max(gross, self._add_rivals(name, products, data))

        free_z, free_height = self._less_levels(rest.unknowns, sizes.height, z)
        rounding = self._rounding(sizes._replace(height=free_height), error_star) + 4 * UNIT * abs(measure(u)[name])
        algebraic = abs(float(free_z @ self.residual))
        return Parts(products, data, algebraic, rounding, gross, float(np.hypot.reduce(sizes.energy)))

    def _solve(self, dual: Dual) -> tuple[Field, Solution, Floats]:
        """z as `dual_solution` gives it, and η*². CG's error must be small where η is large, though z is tiny."""
        u, total, scale = self.u, float(np.hypot.reduce(self.error)), amplification(self.u.frozen, IN_ENERGY)
        judged: list[tuple[Field, Solution, Floats]] = []

        def allowed(unknowns: Floats) -> float:
            z, rest = dual_solution(u, dual, unknowns)
            judged[:] = [(z, rest, indicators(rest, IN_ENERGY) + dual.gain)]
            size = np.sqrt(self.stiffness) * np.abs(z.means)
            least_bar = self.error @ np.sqrt(judged[0][2]) + UNIT * size @ np.sqrt(self.stiffness * self.sizes.height)
            return CG_SHARE / scale * min(least_bar / total if total else np.inf, np.hypot.reduce(size) / 100)

        fall = CG_SHARE / scale * min(0.1, total / (np.hypot.reduce(self.sizes.energy) or 1)) / 10
        accuracy = None if u.iterations is None else Accuracy(np.inf, allowed, max(fall, ROUNDING), PAST_ROUNDING)
        unknowns, iterations = u.operator.solve(dual.load, None, accuracy)
        if iterations is None:
            allowed(unknowns)
        return judged[0]

    def _sizes(self, field: Field) -> _Sizes:
        slope = np.einsum("eaj,eaj->e", field.gradient, field.gradient)
        height = np.einsum("ej,ej->e", field.value, field.value) + (self.area * slope / 6 if field.order == 1 else 0)
        energy = self.area * ((self.means[:, XX] + self.means[:, YY]) / 2 * slope + self.means[:, C] * height)
        return _Sizes(slope, height, np.sqrt(energy))

    def _zeta_star_squared(self, z: Field, sizes: _Sizes) -> Floats:
        inside, natural = self.misses.inside, self.misses.natural
        of_alpha = (natural.of_value * self._at(z, natural)[2] ** 2).sum(axis=1)
        squares = sum_by(natural.sides.element, of_alpha, len(self.area))
        return squares + inside.of_slope * sizes.slope + inside.of_value * sizes.height if inside else squares

    def _missed_sources(self, dual: Dual, z: Field) -> Floats:
        """Summed over each cell before the sign is dropped, since there they cancel. Its elements share that by ζ²."""
        u, inside, natural, cell = self.u, self.misses.inside, self.misses.natural, self.u.frozen.cell
        weight = self._at(z, natural)[2] + (dual.of_natural(natural.t)[~u.space.is_dirichlet] if dual.of_natural else 0)
        effects = sum_by(natural.sides.element, (natural.missed * weight).sum(axis=1), len(cell))
        if inside:
            coefficients = z.polynomials if z.order > 1 else np.hstack([z.gradient[:, :, 0], z.whole_value])
            effects += np.einsum("ej,ej->e", inside.moments, coefficients)
            effects += 0 if dual.region is None else dual.region * inside.energy
        share = self.misses.zeta_squared + np.finfo(float).tiny
        return np.abs(np.bincount(cell, effects))[cell] * (share / np.bincount(cell, share)[cell])

    def _missed_values(self, dual: Dual, z: Field) -> Floats:
        u, (sides, t, missed, _) = self.u, self.misses.dirichlet
        (gx, gy, _), (x, y) = self._at(z, self.misses.dirichlet), u.mesh.normals(sides)[:, :, None]
        A = u.frozen.values_at(sides.element, u.mesh.along(sides, t))
        weight = -((A[XX] * gx + A[XY] * gy) * x + (A[XY] * gx + A[YY] * gy) * y)
        weight += dual.of_dirichlet(t)[u.space.is_dirichlet] if dual.of_dirichlet else 0
        return sum_by(sides.element, np.abs((missed * weight).sum(axis=1)), len(self.area))

    def _at(self, field: Field, on: OnSides) -> Floats:
        if not len(on.sides.element):
            return np.empty((3, 0, len(on.t)))
        return field.at(on.sides.element, self.u.mesh.along(on.sides, on.t))

    def _beyond_reach(self, error_star: Floats) -> Floats | float:
        """At order 1, nothing passes an edge between two Dirichlet nodes, so η* is 0 beyond it, unlike z's error.

        The elements on this side answer for all the error there, until they are refined.
        """
        is_dead, n = error_star == 0, len(error_star)
        if self.u.order > 1 or not is_dead.any():
            return 0
        beside = self.u.mesh.links[:n] >> 2
        is_last = ~is_dead & np.append(is_dead, False)[np.where((beside < 0) | (beside >= n), n, beside)].any(axis=1)
        return is_last * error_star * np.hypot.reduce(self.error[is_dead])

    def _add_rivals(self, name: str, products: Floats, data: Floats) -> float:
        """The true extreme may be elsewhere, wherever u and its error there can top it. Return the range of u."""
        quantity = self.u.data.problem.quantities[name]
        found, extreme = heights(self.u, quantity), measure(self.u)[name] * (1 if quantity.kind == "max" else -1)
        error = self.error[found.elements]
        excess = np.maximum(
            0, found.tops - extreme + error / np.sqrt(least_eigenvalue(*self.means[found.elements, :3].T))
        )
        if (is_rival := excess > 0).any():
            elements, error, excess = found.elements[is_rival], error[is_rival], excess[is_rival]
            shares, of_eta = (
                excess.max() * excess**4 / (excess**4).sum(),
                self.eta_squared[elements] / (error**2 + 1e-300),
            )
            np.add.at(products, elements, shares * of_eta)
            np.add.at(data, elements, shares * (1 - of_eta).clip(0))
        return float(np.ptp(found.samples))

    def _less_levels(self, unknowns: Floats, height: Floats, z: Field) -> tuple[Floats, Floats]:
        """z's unknowns and mean squares, less its mean on each floating part, whose balance u meets exactly."""
        mesh, floating = self.u.mesh, self.u.data.problem.conditions.floating
        if floating is None:
            return unknowns, height
        part, at_nodes = floating[mesh.root], np.zeros(len(unknowns))
        level = np.bincount(part, self.area * z.means)[part] / np.bincount(part, self.area)[part] * (part > 0)
        at_nodes[mesh.triangles] = level[:, None]
        rises = np.einsum("ej,ej->e", z.value[:, 1:], z.value[:, 1:])
        return unknowns - at_nodes, rises + (z.means - level) ** 2

    def _rounding(self, z: _Sizes, error_star: Floats) -> float:
        """That of the matrix's entries, of u's polynomials, and of the nodes' coordinates."""
        mesh, k, u = self.u.mesh, self.u.order, self.sizes
        size = np.sqrt(self.stiffness * u.height)
        of_matrix = UNIT * k * size @ np.sqrt(self.stiffness * z.height)
        of_polynomials = UNIT * rounding_growth(k) * size @ error_star
        blur = UNIT * np.abs(mesh.straight[mesh.triangles[:, 0]]).max(axis=1) / np.sqrt(self.area)
        return float(of_matrix + of_polynomials + (blur * u.energy) @ z.energy)
