"""Notices: warnings about a run whose numbers could mislead."""

import logging
from collections.abc import Iterator, Mapping

import numpy as np

from avem_core.data.data import Data
from avem_core.data.estimate import ESTIMATE_DATA
from avem_core.data.stall import find_jump
from avem_core.data.unseen import probe
from avem_core.data.weighting import PAPERS
from avem_core.data.weights import stiffness
from avem_core.data.zeta import Zeta
from avem_core.galerkin.estimate import estimate, rounding_noise
from avem_core.galerkin.solution import Solution
from avem_core.problem import XX, XY, YY, C
from avem_core.support.arrays import Floats, Ints
from avem_core.support.compiled import kernel
from avem_core.support.errors import at

from ..inputs.case import Method
from ..meshing.coarse_curves import notice_coarse_curves
from ..problems.problem import Problem
from ..quantities.norms import Focused
from ..quantities.quantity import quantities_of
from ..quantities.values import flux_rounding, measure
from ..support.digits import with_bar
from .recorder import Recorder

LOG = logging.getLogger("avem")
UNRESOLVED = 0.5  # an error of A, as a share of A
TWO_DIGITS = 0.01  # an error bar, as a share of its quantity
FAR_PAST_TOL = 5
FAR_BELOW = 50  # times; the residual estimator is seldom more than ten times the error
SUSPECTS = 8  # elements with the largest ζ(A) that are searched for a jump
FAR_ABOVE = "The error is far above the estimator. Check that `exact`, or the reference, solves the problem."
TOO_STIFF = 1e8  # γ over A, from which rounding shows in u


class Notices:
    """All of one run. Each is logged when it comes, and those about the input come first."""

    def __init__(self, problem: Problem) -> None:
        self.texts: list[str] = []
        source = problem.keys["mesh"]
        names = {str(key).strip().lower() for key in source} if isinstance(source, Mapping) else set()
        for text in [
            *(notice_coarse_curves(problem.mesh) if names & {"file", "sides"} == {"file"} else []),
            *problem.notices,
        ]:
            self.add(text)

    def add(self, text: str) -> None:
        if text not in self.texts:
            self.texts.append(text)
            LOG.warning(text)


def review(recorder: Recorder, p: Method, has_met_tolerance: bool) -> Iterator[str]:
    u = recorder.solution
    if recorder.error and recorder.error.notice:
        yield recorder.error.notice
    if u.data.norm.weighting is PAPERS and u.mesh.n_polygons:
        yield from _review_gamma(u.data, p.gamma)
    if p.has_own_loop:  # which may solve another equation
        return
    data = (found := probe(u.data, afresh=True)).data
    if found.skipped:
        yield (
            f"The search for narrow features ran out of its budget near {found.skipped}, so the "
            "data may hide one. If there is a thin layer, let the first mesh follow it."
        )
    tol = p.tol if has_met_tolerance else None
    if tol and estimate(u).eta > FAR_BELOW * tol:
        yield (
            f"Your estimator has met the tolerance, but the residual one is still {estimate(u).eta:.2g}, so u may be "
            "far off. Check that the function returns η²(E), and that it sees all of the error."
        )
    zeta = Zeta(*np.max([zeta.parts for zeta in (ESTIMATE_DATA(data), *found.zetas)], axis=0))
    yield from _review_bars(u, recorder.bars)
    if tol and not p.is_relative and not isinstance(data.norm, Focused):
        yield from _review_absolute(recorder, u, zeta, tol, found.location)
    is_far_above = recorder.rows[-1].get("energy_error", 0) > FAR_PAST_TOL * _total(u, zeta) + 1e-6
    hidden = f"A may jump near {found.location}" * bool(found.location and zeta.A.any() and not has_met_tolerance)
    if data.norm.solution and data.problem.traits.may_jump and (jump := _worst_jump(data, zeta) or hidden):
        yield (
            f"{jump}, inside elements. There the error falls slowly. Let the mesh follow the jump, as `shapes` do, "
            "and give A by region."
        )
    elif p.is_relative and has_met_tolerance and is_far_above:
        yield FAR_ABOVE
    if (share := flux_rounding(u)) > 1e-3:
        yield (
            f"Rounding may change the fluxes by {min(share, 1):.1%}, since A or alpha is so large at the boundary. "
            f"Subtract {u.u.mean():.3g} from u, or put a Dirichlet value in place of what conducts so well."
        )
    for place in recorder.problem.jumps[: 0 if p.is_relative else 1]:
        yield (
            f"The Dirichlet values jump at {at(*place[:2])}, so the energy is infinite, and η cannot fall to 0. Use "
            "rtol in place of tol, join the values continuously, or make one side a Robin boundary."
        )


def _review_bars(u: Solution, bars: Mapping[str, float]) -> Iterator[str]:
    quantities, values = quantities_of(u), measure(u)
    rough = [n for n in bars if not (quantities[n].is_goal or bars[n] <= TWO_DIGITS * abs(values[n]) < np.inf)]
    if infinite := [name for name in rough if not np.isfinite(values[name] + bars[name])]:
        yield (
            f"{_some(infinite)} may have no finite value. At a jump of the Dirichlet values, a flux or an energy has "
            "none. In a formula, look for a divisor whose error bar reaches 0, and give that quantity an rtol."
        )
    if rough := [name for name in rough if name not in infinite]:
        name = rough[0]
        yield (
            f"The error bar leaves under two digits of {_some(rough)}: {name} = {with_bar(values[name], bars[name])}. "
            f"To refine for it, add `rtol: 1e-3` to quantities.{name}, or `atol` if it may be 0."
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


def _review_gamma(data: Data, gamma: float) -> Iterator[str]:
    softest = float(stiffness(np.sqrt(data.mesh.straight_areas) / data.order, *data.averages.T[[XX, YY, C]]).min())
    if gamma > TOO_STIFF * softest:
        yield (
            f"gamma is {gamma / softest:.1g} times A, so rounding may spoil u. Under tol, gamma has the units of A: "
            f"use rtol: 1e-3 in place of tol, or try gamma: {softest:.1g}."
        )


def _worst_jump(data: Data, zeta: Zeta) -> str:
    worst = [element for element in np.argsort(-zeta.A)[:SUSPECTS] if zeta.A[element] > 0]
    return next(filter(None, (find_jump(data, element) for element in worst)), "")


def _total(u: Solution, zeta: Zeta) -> float:
    return float(estimate(u).eta + np.hypot.reduce(zeta.parts, None))


def _review_absolute(recorder: Recorder, u: Solution, zeta: Zeta, tol: float, hidden_at: str) -> Iterator[str]:
    """All sizes here are in η's units, those of A∇u."""
    data, mesh = u.data, u.data.mesh
    squares = np.zeros((mesh.n_elements, 3))
    _sum_squares(u.frozen.cell, u.mesh.straight_areas, data.polynomials, u.field.polynomials, squares)
    slope, value, flux = squares.T

    # DATA holds ζ(A) and ζ(c) to the same tolerance as η, which fits only if u and its gradient are near 1 in size.
    is_weighed = data.norm.solution is not None
    effects = zeta.A**2 if is_weighed else zeta.A**2 * slope + zeta.c**2 * value
    share = np.zeros(len(effects)) if is_weighed else 2 * zeta.A / (data.averages[:, XX] + data.averages[:, YY])
    effect = np.sqrt(effects.sum())
    if (is_axis := recorder.problem.is_axis).any():  # where A vanishes, no mesh makes its share small
        share[np.isin(mesh.triangles, mesh.boundary.ends[is_axis[mesh.boundary.first_edge]]).any(axis=1)] = 0
    if effect > FAR_PAST_TOL * tol or share.max() > UNRESOLVED:
        place = hidden_at or mesh.location((effects if effect > FAR_PAST_TOL * tol else share).argmax())
        yield (
            f"A or c is not resolved near {place}, so u may be far off. DATA's tolerance is absolute, and too coarse "
            "in these units. Use rtol: 1e-3 in place of tol, or try omega: "
            f"{min(0.25, sum(zeta.norms[:2]) / tol / 20):.1g}."
        )
    bound, size = estimate(u).eta + zeta.norms[2] + effect, np.sqrt(flux.sum())
    if bound > max(size, 100 * rounding_noise(u)):
        source = f", with data that the mesh misses near {hidden_at}," if hidden_at else ""
        yield (
            f"The estimated error of {bound:.3g}{source} exceeds the size of the flux, {size:.3g}. tol is absolute: "
            f"use rtol: 1e-3 in its place, or try tol: {bound / 20:.1g}."
        )
    error = recorder.rows[-1]["h1_error"] * recorder.error.exact_norm if recorder.error else 0
    if data.eigenvalue_range[0] * error > 2 * bound + 1e-6 * size:
        yield FAR_ABOVE


@kernel
def _sum_squares(cell: Ints, area: Floats, data: Floats, projection: Floats, squares: Floats) -> None:
    """∫|∇u|², ∫u² and ∫|A∇u|² on each element of DATA's mesh, with A's mean there."""
    m = data.shape[2]
    for e in range(len(cell)):
        d = cell[e]
        xx, xy, yy = data[d, XX, 0], data[d, XY, 0], data[d, YY, 0]
        for j in range(m):
            x, y = projection[e, j], projection[e, m + j]
            squares[d, 0] += area[e] * (x * x + y * y)
            squares[d, 1] += area[e] * projection[e, 2 * m + j] ** 2
            squares[d, 2] += area[e] * ((xx * x + xy * y) ** 2 + (xy * x + yy * y) ** 2)
