"""Ordinary inputs under default settings. Each is right within its bar, or refused with the cause."""

import numpy as np
import pytest
from helpers import FAULTS, ROOT, SQUARE

from avem import InputError, Problem, solve
from avem.inputs.problem_keys import mesh_keys
from avem.jobs import first_mesh, solve_on
from avem.results.true_errors import TrueErrors
from avem_core import Parameters
from avem_core.galerkin.solve import solve_load

DISC = {"shapes": [{"circle": [0, 0, 1]}]}


def run(name, **keys):
    return solve(FAULTS / name / "case.yaml", progress=False, **keys)


@pytest.mark.parametrize(
    ("name", "quantity", "value", "doubt", "widest"),
    [
        ("where_silent", "K", 1 / (0.12 / 0.04 + 0.88 / 2), 0, 1e-6),
        ("where_boundary", "out", -260, 0, 1e-6),
        ("arc_electrode", "G", 0.5023816, 5e-8, 1e-5),
        ("grid_off_mesh", "K", 1 / 10.9, 0, 1e-9),
        ("no_tolerance_si", "C", 5.103879379e-11, 1e-20, 1e-5),
        ("no_tolerance_diffusion", "uptake", 6.32455532e-09, 1e-17, 1e-5),
        ("no_tolerance_diffusion", "deep", 0.001741768326, 1e-12, 0.05),
        ("no_tolerance_heat", "mid", 60 + 1e4 / 52 / 8, 0, 1e-9),
        ("singular_flux", "out", -2, 0, 1e-4),
        ("point_on_rim", "v", 0.5**0.5, 0, 1e-6),
    ],
)
def test_it_is_right(name, quantity, value, doubt, widest):
    result = run(name)
    assert (result.status, result["n_elements"][-1] < 10_000) == ("done", True)
    assert abs(result.quantities[quantity] - value) - doubt <= result.error_bars[quantity] <= widest * abs(value)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unnamed_sides", "boundary: there is no condition for 'bottom', 'top'. Add `default: {neumann: 0}`"),
        ("axial_r", "uses r, .* Write x for the distance from the axis"),
        ("axis_by_hand", r"boundary.default: A vanishes on the side at \(0, .* `symmetry: axial`"),
        ("vanishing_A", r"boundary.left: A vanishes on the side at \(0, "),
        ("crack_cancellation", "exact: its gradient is not finite .* cancels to its last digit"),
    ],
)
def test_it_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        run(name)


@pytest.mark.parametrize(
    ("name", "value", "place", "exponent"),
    [
        ("corner_contact", 1e-3, "(0, 0)", 4 / np.pi * np.arctan(1e-3)),
        ("checkerboard", 1000**0.5, "(0.5, 0.5)", 4 / np.pi * np.arctan(1000**-0.5)),
        ("random_grid", 100, "(", 4 / np.pi * np.arctan(0.01)),
        ("electrode_at_interface", 1000**0.5, "(0.5, 0)", 2 / np.pi * np.arctan(1000**-0.5)),
    ],
)
def test_a_corner_that_floating_point_cannot_resolve_is_named(name, value, place, exponent):
    result = run(name)
    ((found, bar),) = zip(result.quantities.values(), result.error_bars.values(), strict=True)
    assert (result.status, abs(found - value) <= bar) == ("precision", True)
    assert f"the corner at {place}" in result.message
    assert f"the exponent {exponent:.2g}." in result.message


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("contrast", [100, 1e3, 1e4])
def test_eta_sees_the_error_at_a_corner(contrast, order):
    """The energy is too large by the square of the error."""
    mesh = {"domain": "rectangle", "bounds": [-1, 1, -1, 1], "h": 1}
    boundary = {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "default": {"neumann": 0}}
    problem = {"mesh": mesh, "A": f"where(x*y > 0, {contrast}, 1)", "boundary": boundary}
    result = solve(problem | {"quantities": {"E": {"energy": "all"}}}, order=order, rtol=0.2, progress=False)
    assert np.sqrt(1 - contrast**0.5 / result.quantities["E"]) <= 1.5 * result["eta"][-1]


@pytest.mark.parametrize("power", [0.5, 0.75, 0.9])
def test_rtol_holds_for_a_singular_flux(power):
    """u's mean over x falls linearly, so the error of its mean is at most that in energy."""
    boundary = {"bottom": {"neumann": f"x^-{power}"}, "top": {"dirichlet": 0}, "default": {"neumann": 0}}
    result = solve({"mesh": SQUARE, "boundary": boundary, "quantities": {"m": {"mean": "bottom"}}}, rtol=0.01)
    assert (result.status, result.quantities["m"]) == ("done", pytest.approx(1 / (1 - power), rel=0.01))


@pytest.mark.parametrize("goal", [{}, {"atol": 0.01}])
def test_a_jump_of_the_dirichlet_values_leaves_the_extremes_their_digits(goal):
    quantities = {"heat": {"flux": "top"}, "hottest": {"max": "all"} | goal, "coldest": {"min": "all"}}
    quantities |= {"side": {"max": "left"}}
    base = {"base": str(FAULTS / "dirichlet_jump" / "case.yaml"), "quantities": quantities}
    result = solve(base, progress=False)
    assert (result.status, result.quantities["heat"]) == ("done", np.inf)
    for name, value in {"hottest": 100, "coldest": 0, "side": 0}.items():
        assert abs(result.quantities[name] - value) <= result.error_bars[name] < (100 if goal else 0.05)
    assert result.error_bars["hottest"] <= goal.get("atol", 1e-3 * 100)  # what each case asks for


def test_a_function_that_is_zero_at_every_sample_is_refused():
    def well(x, y):
        return np.where(np.hypot(x - 1313.7, y - 2421.1) < 2, 1 / (4 * np.pi), 0)

    mesh = {"domain": "rectangle", "bounds": [0, 4000, 0, 4000], "h": 500}
    with pytest.raises(InputError, match="f: the function is 0 at every one of"):
        solve({"mesh": mesh, "f": well})
    heater = {"bottom": {"neumann": lambda x, y: 1.0 * (abs(x - 1313.7) < 1e-3)}, "default": {"dirichlet": 0}}
    with pytest.raises(InputError, match="boundary: its functions are 0 at every sample"):
        solve({"mesh": mesh, "boundary": heater})


@pytest.mark.parametrize(
    ("point", "is_on"),
    [([0.71, 0.71], True), ([0.866, 0.5001], True), ([0.7072, 0.7072], False), ([1, 1], False), ([1.0, 0.3], False)],
)
def test_a_point_is_on_the_rim_to_its_typed_digits(point, is_on):
    problem = {"mesh": DISC, "dirichlet": "x", "quantities": {"v": {"value": point}}}
    if is_on:
        assert solve(problem, progress=False).quantities["v"] == pytest.approx(point[0] / np.hypot(*point))
    else:
        with pytest.raises(InputError, match="outside the domain; the nearest is"):
            solve(problem)


def test_a_point_on_a_cut_is_refused_unless_its_lips_agree():
    def probe(point, condition):
        shapes = [{"rectangle": [0, 1, 0, 1]}, {"line": [[0.5, 0], [0.5, 0.5]], "boundary": "pile"}]
        keys = {"mesh": {"shapes": shapes}, "dirichlet": "x", "boundary": {"pile": condition}}
        return solve(keys | {"quantities": {"v": {"value": point}}}, rtol=0.01, progress=False).quantities["v"]

    with pytest.raises(InputError, match=r"\(0.5, 0.2\) is on a cut"):
        probe([0.5, 0.2], {"neumann": 0})
    assert probe([0.5, 0.5], {"neumann": 0}) == pytest.approx(0.5, abs=0.01)
    assert probe([0.5, 0.2], {"dirichlet": 0.5}) == pytest.approx(0.5)


def test_a_patch_estimator_works_beside_a_curve():
    result = run("recovery_ellipse", estimator=f"{ROOT}/config/examples/recovery.py:recovery", rtol=1e-4)
    assert 0.5 < np.nanmin(result["effectivity"]) <= np.nanmax(result["effectivity"]) < 2


@pytest.mark.parametrize(("name", "order", "rtol"), [("corner", 6, 1e-3), ("peak", 3, 3e-3)])
def test_the_l2_error_is_that_of_the_exactly_solved_equations(name, order, rtol):
    errors = TrueErrors(problem := Problem(name), order)
    columns = {
        "direct": lambda u: errors(solve_load(u.operator, u.sources, Parameters(solver="direct")).field)["l2_error"]
    }
    result = solve(problem, order=order, rtol=rtol, columns=columns, progress=False)
    assert result["l2_error"] == pytest.approx(result["direct"], rel=5e-3, nan_ok=True)


def test_a_studys_run_follows_the_jumps_of_A_too():
    """Two layers in series: the flux is 1 / (0.12/1 + 0.88/10)."""
    wall = {
        "mesh": {"domain": "square", "h": 0.25},
        "A": "where(x < 0.12, 1, 10)",
        "boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}, "default": {"neumann": 0}},
        "quantities": {"heat": {"flux": "left"}},
    }
    result = solve_on(first_mesh(mesh_keys(wall)), {"problem": wall})
    assert abs(result.quantities["heat"]) == pytest.approx(1 / 0.208, rel=1e-10)
