"""ESTIMATE: the residual estimator. docs/reference/method.md and docs/reference/orders.md have its formulas."""

from typing import NamedTuple

import numpy as np

from ..data.weighting import IN_ENERGY, Weighting
from ..linalg.cg import ROUNDING
from ..support.arrays import Floats, largest
from ..support.errors import InputError, Stopped
from .energy import STIFFNESS, energy
from .higher import estimator as higher
from .linear import estimator as linear
from .solution import Solution, once

NEARLY_CONSTANT = 1e-4  # of u: what a constant may vary by in an element, if its matrix is very ill-conditioned
MOST_IN_TIP = 36  # η² over u's energy: the error is at most twice u, and η is usually thrice the error


class Estimate(NamedTuple):
    eta_squared: Floats  # η²(E), divided by size²
    eta: float  # divided by size
    size: float  # 1 in the paper's norm; the solution's size in the relative one

    @property
    def absolute_eta(self) -> float:
        return self.eta * self.size


def ESTIMATE(solution: Solution) -> Floats:
    """η²(E) for each element."""
    if not isinstance(solution, Solution):
        raise InputError(f"expected a solution, as SOLVE returns it, not {type(solution).__name__}.")
    return estimate(solution).eta_squared.copy()


@once  # CG may have asked already, to know when to stop
def estimate(u: Solution) -> Estimate:
    weighting = u.data.norm.weighting
    return scaled(u, indicators(u, weighting), weighting)


def indicators(u: Solution, weighting: Weighting, heeds_alpha: bool = False) -> Floats:
    """η²(E), not divided by a size. With `heeds_alpha`, the weight of a Robin side is at most 1/α."""
    eta_squared, outflow = (linear if u.order == 1 else higher).indicators(u, weighting)
    if len(outflow):
        np.add.at(eta_squared, u.frozen.natural.sides.element, _on_natural_sides(u, outflow, weighting, heeds_alpha))
    if weighting is not IN_ENERGY:
        return eta_squared
    if flat := u.data.corners.flat:  # a weight must not turn rounding into an error
        eta_squared += (flat.weight[u.mesh.root] - 1) * np.maximum(0, eta_squared - flat_noise(u) ** 2)
        if (is_tip := flat.is_tip[u.mesh.root]).any():
            eta_squared[is_tip] = np.minimum(eta_squared, MOST_IN_TIP * np.abs(energy(u).inside[:, STIFFNESS]))[is_tip]
    return eta_squared * u.frozen.corner_weights


def flat_noise(u: Solution) -> Floats:
    """The η(E) that rounding can cause in flat elements."""
    flat = u.data.corners.flat
    if not flat:
        return np.zeros(1)
    return ROUNDING * rounding_growth(u.order) * flat.rounding[u.mesh.root] * np.abs(u.field.means)


def scaled(u: Solution, eta_squared: Floats, weighting: Weighting) -> Estimate:
    """From the η²(E) of any estimator."""
    eta = float(np.sqrt(eta_squared.sum()))
    if not np.isfinite(eta):
        raise InputError("the solution overflows. Choose units in which A, c, f and u are nearer to 1.")
    size = weighting.size_of(lambda: energy(u).size, eta, rounding_noise(u, weighting))
    if not (size or _may_be_constant(u)):
        size = max(energy(u).size, eta)
    if size == 1:
        return Estimate(eta_squared, eta, size)
    scale = 1 / size if size else 0.0
    return Estimate(eta_squared * scale * scale, eta * scale, size)


def _may_be_constant(u: Solution) -> bool:
    """On each body. If not, no bound on rounding makes it one."""
    variation = largest(u.field.value[:, 1:]) if u.order > 1 else np.ptp(u.u[u.mesh.triangles], 1).max()
    return variation <= NEARLY_CONSTANT * largest(u.unknowns)


def _on_natural_sides(u: Solution, outflow: Floats, weighting: Weighting, heeds_alpha: bool) -> Floats:
    """(h/k) ‖g − α̂u − Â Gu·n‖², where `outflow` is Â Gu·n at the Gauss points.

    Two joined sides share the sum of theirs, as on an inner edge. A conductor has none, like a Dirichlet side.
    """
    mesh, natural = u.mesh, u.frozen.natural
    missed = natural.inflow(u.sources.g, u.space.on_natural_sides(u.unknowns)) - outflow
    h = np.sqrt(mesh.areas_of(natural.sides.element)) / u.order
    weight = weighting.side_weight(h, u.frozen.means(natural.sides.element), mesh.normals(natural.sides))
    if heeds_alpha:
        weight = 1 / np.maximum(1 / weight, natural.alpha.min(axis=1))
    if ties := u.data.problem.conditions.ties:
        edge = natural.sides.first_edge
        missed = (missed + ties.sign[edge, None] * natural.across(missed)) * (ties.conductor[edge, None] < 0)
        weight = np.where(ties.sign[edge], np.minimum(weight, weight[natural.partner]) / 2, weight)
    return weight * natural.integral(missed**2)


def rounding_noise(u: Solution, weighting: Weighting | None = None) -> float:
    """The absolute η that rounding alone can cause, with the weights of u's data or with others."""
    data, weight = u.data, u.data.rounding_weight
    if weighting and weighting is not data.norm.weighting:
        weight = weighting.rounding_weight(data.averages, data.mesh.straight_areas)
    noise = ROUNDING * weight * largest(u.unknowns) * rounding_growth(u.order) * len(u.unknowns) ** 0.5
    return float(np.hypot(noise, np.linalg.norm(flat_noise(u)) / 3 if data.norm.weighting is IN_ENERGY else 0))


def rounding_growth(order: int) -> int:
    """Of the η of rounding with the order. It is measured, with a margin."""
    return order * (5 * order - 4)


def check_precision(u: Solution) -> None:
    """Call it while GALERKIN has not met its tolerance."""
    _, eta, size = estimate(u)
    if eta <= (noise := rounding_noise(u) / (size or 1)):
        advice = f"Try a tolerance of {3 * noise:.1g} or more."
        raise Stopped("precision", f"η = {eta:.3g} is at the limit of floating point. {advice}")
