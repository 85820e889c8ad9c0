"""The terms of a quantity's error bar, from u and the dual solution z. docs/reference/quantities.md has them.

    1.5 Σ_E √(η² + ζ²) √(η*² + ζ*²)  +  2 Σ_D |∫ z × what the data miss|  +  2 Σ_e |∫ (g − Ig) ÂGz·n|
        +  2 |z·residual|  +  rounding

E runs over the elements, D over those of DATA's mesh, and e over the Dirichlet sides. A star marks what belongs to z.
"""

from typing import NamedTuple

import numpy as np

from avem_core.data.weighting import IN_ENERGY
from avem_core.galerkin.estimate import indicators
from avem_core.galerkin.solution import Solution
from avem_core.support.arrays import Floats

from .dual_solver import DualSolution, DualSolver
from .duals import Dual, Points, dual_of
from .effects import dual_zeta_squared, of_dirichlet_values, of_sources, of_unseen
from .misses import find_misses
from .quantity import EXTREMES, quantities_of
from .rivals import find_rivals
from .sizes import SUMS, Rounding, Scales, Sizes, less_levels, norm
from .values import measure, spots

FOR_ESTIMATORS = 1.5  # at a singularity, the products alone can be just the error
FOR_SHARP_TERMS = 2  # which are the error itself, but for their own errors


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


class _Star(NamedTuple):
    """All that a bar needs to know of z."""

    dual: Dual
    solved: DualSolution
    sizes: Sizes
    eta_squared: Floats
    error: Floats  # √(η*² + ζ*²)


class Gauge:
    """All that the bars need to know of u."""

    def __init__(self, u: Solution) -> None:
        self.u, self.misses, self.scales = u, find_misses(u), Scales(u)
        self.rounding = Rounding(u, self.scales)
        self.eta_squared = indicators(u, IN_ENERGY, heeds_alpha=True)
        self.error = np.sqrt(self.eta_squared + self.misses.zeta_squared)
        self.residual = u.space.on_free(u.operator.right_side(u.sources) - u.operator.times(u.unknowns))

    def parts(self, name: str, solver: DualSolver) -> Parts:
        u, quantity = self.u, quantities_of(self.u)[name]
        rivals = find_rivals(u, quantity, self.eta_squared, self.misses) if quantity.kind in EXTREMES else None
        points = rivals.witnesses if rivals else Points.at(spots(u)[name]) if quantity.point else None
        star = self._star(name, dual_of(u, quantity, points), solver)
        unknowns, height = less_levels(u, star.solved.rest.unknowns, star.solved.z, star.sizes.height)

        galerkin, data = self._of_mesh(star), self._of_data(star)
        gross = float(self.scales.of_u.energy @ star.sizes.energy)
        if rivals:
            rivals.add_to(galerkin, data)
            gross = max(gross, u.order**2 * rivals.span)  # since all of a ridge must be resolved for its digits
        algebraic = FOR_SHARP_TERMS * abs(float(unknowns[u.space.is_free] @ self.residual))
        return Parts(galerkin, data, algebraic, self._of_rounding(name, star, height), gross, self._norm(star))

    def _star(self, name: str, dual: Dual, solver: DualSolver) -> _Star:
        solved = solver.solve(self.u, name, dual, self.error, self.scales, self.rounding)
        sizes, eta_squared = self.scales.sizes(solved.z), solved.eta_squared
        of_rest = sizes if dual.region is None else self.scales.sizes(solved.rest.field)
        zeta_squared = dual_zeta_squared(self.misses, dual, solved.z, of_rest)
        if dual.region is not None:  # an energy is quadratic in the error too
            eta_squared = eta_squared + dual.region * self.eta_squared
            zeta_squared = zeta_squared + dual.region * self.misses.zeta_squared
        return _Star(dual, solved, sizes, eta_squared, np.sqrt(eta_squared + zeta_squared))

    def _products(self, star: _Star) -> Floats:
        """1.5 ηη*."""
        return FOR_ESTIMATORS * np.sqrt(self.eta_squared * star.eta_squared)

    def _noise(self, star: _Star) -> Floats:
        """The part of the products that is rounding."""
        return (
            FOR_ESTIMATORS * np.minimum(np.sqrt(self.eta_squared), self.rounding.most_eta) * np.sqrt(star.eta_squared)
        )

    def _of_mesh(self, star: _Star) -> Floats:
        clear = np.maximum(0, self._products(star) - self._noise(star))
        return clear + (self._beyond_reach(star) + FOR_SHARP_TERMS * star.dual.known_error)

    def _beyond_reach(self, star: _Star) -> Floats | float:
        """At order 1, nothing passes an edge between two Dirichlet nodes, so η* is 0 beyond it, unlike z's error.

        The elements on this side answer for all the error there, until they are refined.
        """
        is_dead, n = star.error == 0, len(star.error)
        if self.u.order > 1 or not is_dead.any():
            return 0
        beside = self.u.mesh.links[:n] >> 2
        is_last = np.append(is_dead, False)[np.where((beside < 0) | (beside >= n), n, beside)].any(axis=1)
        return is_last * star.error * norm(self.error[is_dead])

    def _of_data(self, star: _Star) -> Floats:
        u, misses, dual, (z, rest, _) = self.u, self.misses, star.dual, star.solved
        with_zetas = np.maximum(0, FOR_ESTIMATORS * self.error * star.error - self._products(star))
        missed = FOR_SHARP_TERMS * (of_sources(u, misses, dual, z) + of_dirichlet_values(u, misses, dual, rest.field))
        of_steep_c = misses.inside.of_cell * star.sizes.height if misses.inside else 0
        return with_zetas + missed + of_steep_c + of_unseen(u, misses, dual, star.sizes, self.scales.firmness)

    def _of_rounding(self, name: str, star: _Star, free_height: Floats) -> float:
        of_natural = 0 if star.dual.of_natural is None else star.dual.of_natural
        of_sums = SUMS * max(abs(measure(self.u)[name]), star.dual.summed)
        return self.rounding.of(star.sizes, free_height, star.error, of_natural) + (self._noise(star).sum() + of_sums)

    def _norm(self, star: _Star) -> float:
        """‖z‖, with the Robin sides."""
        natural, on_sides = self.u.frozen.natural, self.u.space.on_natural_sides(star.solved.rest.unknowns)
        return float(np.hypot(norm(star.sizes.energy), np.sqrt(natural.integral(natural.alpha * on_sides**2).sum())))
