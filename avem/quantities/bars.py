"""The error bar of a quantity, from the solution u and the quantity's dual solution z. docs/quantities.md derives it.

    1.5 Σ_E √(η² + ζ²) √(η*² + ζ*²)  +  2 Σ_D |∫ z × what the data miss|  +  2 Σ_e |∫ (g − Ig) ÂGz·n|
        +  2 |z·residual|  +  rounding

E runs over the elements, D over those of DATA's mesh, and e over the Dirichlet sides. A star marks what belongs to z.
"""

import weakref
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..data.weighting import IN_ENERGY
from ..galerkin.estimate import indicators
from ..galerkin.solution import Solution, once
from ..galerkin.solve import amplification, solve_load
from ..linalg.cg import PAST_ROUNDING, ROUNDING, Accuracy
from ..mesh.field import Field
from ..support.arrays import Floats
from .duals import Dual, Points, dual_of, dual_solution
from .effects import dual_zeta_squared, of_dirichlet_values, of_sources, of_unseen
from .extremes import EXTREMES
from .misses import find_misses
from .rivals import find_rivals
from .sizes import SUMS, Rounding, Scales, less_levels
from .values import measure, spots

FOR_ESTIMATORS = 1.5  # on Kellogg's problem, the products alone are just the error
FOR_SHARP_TERMS = 2  # which are the error itself, but for their own errors
MOST_KEPT = 3  # dual solutions, as guesses for the next ones; more would cost memory
CG_SHARE = 0.25  # of the bar, by which the dual's CG may be off before its last step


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


def error_bars(u: Solution) -> dict[str, float]:
    """For all of the problem's quantities. u's operator should not have been released."""
    for _ in parts_of(u, _unknown(u)):
        pass
    return {name: spread_of(u, name, known_bars(u)) for name in u.data.problem.quantities}


def settled(u: Solution) -> Solution:
    """u; or, if CG's error shows in a quantity, as in one that is tiny beside u, the same solved more accurately."""
    allowed = {}
    for name, parts in parts_of(u, _unknown(u)):
        size = abs(measure(u)[name])
        if u.iterations is not None and parts.algebraic > max(parts.bar / 10, 10 * parts.rounding, size / 1e6):
            allowed[name] = max(min(parts.algebraic, size), parts.rounding) / 1e4 / (parts.norm or 1)
    if not allowed:
        return u
    better = solve_load(u.operator, u.sources, u, cg_error=min(allowed.values()))
    better.duals = u.duals
    known_bars(better).update({name: bar for name, bar in known_bars(u).items() if name not in allowed})
    return better


def _unknown(u: Solution) -> list[str]:
    return [name for name, q in u.data.problem.quantities.items() if not q.formula and name not in known_bars(u)]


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
        self.u, self.misses, self.scales = u, find_misses(u), Scales(u)
        self.rounding = Rounding(u, self.scales)
        self.eta_squared = indicators(u, IN_ENERGY, heeds_alpha=True)
        self.error = np.sqrt(self.eta_squared + self.misses.zeta_squared)
        self.residual = (u.operator.right_side(u.sources) - u.operator.times(u.unknowns)) * u.space.is_free

    def parts(self, name: str) -> Parts:
        u, misses, scales, quantity = self.u, self.misses, self.scales, self.u.data.problem.quantities[name]
        rivals = find_rivals(u, quantity, self.eta_squared, misses) if quantity.kind in EXTREMES else None
        points = rivals.witnesses if rivals else Points.at(spots(u)[name]) if quantity.point else None
        dual = dual_of(u, quantity, points)
        z, rest, eta_star_squared = self._solve(name, dual)
        sizes = scales.sizes(z)
        zeta_star_squared = dual_zeta_squared(
            misses, dual, z, sizes if dual.region is None else scales.sizes(rest.field)
        )
        if dual.region is not None:  # an energy is quadratic in the error too
            eta_star_squared += dual.region * self.eta_squared
            zeta_star_squared += dual.region * misses.zeta_squared
        error_star = np.sqrt(eta_star_squared + zeta_star_squared)

        galerkin = FOR_ESTIMATORS * np.sqrt(self.eta_squared * eta_star_squared)
        data = np.maximum(0, FOR_ESTIMATORS * self.error * error_star - galerkin)
        noise = (
            FOR_ESTIMATORS * np.minimum(np.sqrt(self.eta_squared), self.rounding.most_eta) * np.sqrt(eta_star_squared)
        )
        galerkin = np.maximum(0, galerkin - noise)
        data += FOR_SHARP_TERMS * (of_sources(u, misses, dual, z) + of_dirichlet_values(u, misses, dual, rest.field))
        data += misses.inside.of_cell * sizes.height if misses.inside else 0
        data += of_unseen(u, misses, dual, sizes, scales.firmness)
        galerkin += self._beyond_reach(error_star) + FOR_SHARP_TERMS * dual.known_error
        gross = float(scales.of_u.energy @ sizes.energy)
        if rivals:
            rivals.add_to(galerkin, data)
            gross = max(gross, u.order**2 * rivals.span)  # since all of a ridge must be resolved for its digits

        unknowns, height = less_levels(u, rest.unknowns, z, sizes.height)
        rounding = self.rounding.of(sizes, height, error_star, 0 if dual.of_natural is None else dual.of_natural)
        rounding += noise.sum() + SUMS * max(abs(measure(u)[name]), dual.summed)
        algebraic = FOR_SHARP_TERMS * abs(float(unknowns @ self.residual))
        natural = u.frozen.natural
        on_robin = np.sqrt(natural.integral(natural.alpha * u.space.on_natural_sides(rest.unknowns) ** 2).sum())
        return Parts(galerkin, data, algebraic, rounding, gross, float(np.hypot(_norm(sizes.energy), on_robin)))

    def _solve(self, name: str, dual: Dual) -> tuple[Field, Solution, Floats]:
        """z as `dual_solution` gives it, and η*². CG's error must be small where η is large, though z is tiny."""
        u, total, share = self.u, _norm(self.error), CG_SHARE / amplification(self.u.frozen, IN_ENERGY)
        judged: list[tuple[Field, Solution, Floats]] = []

        def allowed(unknowns: Floats) -> float:
            z, rest = dual_solution(u, dual, unknowns)
            judged[:] = [(z, rest, eta_star_squared := indicators(rest, IN_ENERGY, heeds_alpha=True) + dual.gain)]
            least_bar = self.error @ np.sqrt(eta_star_squared) + self.rounding.of_matrix @ np.abs(z.means)
            return share * min(least_bar / total if total else np.inf, _norm(self.scales.firmness * z.means) / 100)

        fall = share * min(0.1, total / (_norm(self.scales.of_u.energy) or 1)) / 10  # if z is as accurate as u
        guess = u.space.prolong(*u.duals[name]) if name in u.duals else None
        accuracy = Accuracy(np.inf, allowed, max(fall, ROUNDING) if guess is None else share / 4, PAST_ROUNDING)
        unknowns, iterations = u.operator.solve(dual.load, guess, None if u.iterations is None else accuracy)
        if iterations is None:
            allowed(unknowns)
        elif name in u.duals or len(u.duals) < MOST_KEPT:
            u.duals[name] = u.space, unknowns, judged[0][0]
        return judged[0]

    def _beyond_reach(self, error_star: Floats) -> Floats | float:
        """At order 1, nothing passes an edge between two Dirichlet nodes, so η* is 0 beyond it, unlike z's error.

        The elements on this side answer for all the error there, until they are refined.
        """
        is_dead, n = error_star == 0, len(error_star)
        if self.u.order > 1 or not is_dead.any():
            return 0
        beside = self.u.mesh.links[:n] >> 2
        is_last = np.append(is_dead, False)[np.where((beside < 0) | (beside >= n), n, beside)].any(axis=1)
        return is_last * error_star * _norm(self.error[is_dead])


def _norm(values: Floats) -> float:
    return float(np.sqrt(values @ values))
