import re

import pytest
from helpers import SQUARE

from avem import InputError, Problem, solve


def across(g):
    return {"top": {"neumann": 0}, "bottom": {"neumann": 0}, "left": {"dirichlet": 0}, "right": {"dirichlet": g}}


DARCY = {"A": "1e-9*(1 - 0.99*exp(-((x - 0.3)/0.01)^2))", "boundary": across(1e6)}


@pytest.mark.parametrize(
    ("keys", "tol", "warning"),
    [
        (
            {"A": "0.04*where(abs(x - 0.3) < 0.003, 0.001, 1)", "boundary": across(100)},
            0.125,
            r"not resolved near \(0.(29[7-9]|30[0-2])",
        ),
        ({"A": "1e-9*where(x < 0.3, 1, 100)", "f": 1}, 0.01, "not resolved near"),
        (DARCY, 1e-4, r"not resolved near \(0.(29|3)"),
        ({"A": "1 + 0.05*sin(40*x)", "boundary": across(1e4)}, 10, "not resolved near"),
        (
            {"A": "where(x < 0.5, 1e-3, 400)", "f": "1e-3*exp(-400*((x - 0.25)^2 + (y - 0.5)^2))"},
            0.125,
            "tol is absolute",
        ),
    ],
)
def test_results_that_could_mislead_get_a_warning(keys, tol, warning):
    result = solve({"mesh": SQUARE | {"follow": False}} | keys, eps0=tol, tol=tol, max_elements=200_000, progress=False)
    assert any(re.search(warning, notice) for notice in result.notices), result.notices


def test_the_suggested_omega_mends_it():
    first = solve({"mesh": SQUARE} | DARCY, eps0=1e-4, tol=1e-4, progress=False)
    omega = first.notices[0].split("omega: ")[1].rstrip(".")
    second = solve({"mesh": SQUARE} | DARCY, eps0=1e-4, tol=1e-4, omega=omega, progress=False)
    assert first.evaluate(0.2, 0.5) != pytest.approx(155_337, rel=0.1)  # the true value is from ∫dx/A
    assert second.evaluate(0.2, 0.5) == pytest.approx(155_337, rel=0.02)
    assert not any("not resolved" in notice for notice in second.notices)


def test_a_gamma_far_above_a_gets_a_warning_whose_advice_mends_it():
    A = 8.85e-12
    problem = {"mesh": {"domain": "lshape"}, "A": A, "f": A, "quantities": {"total": {"integral": "all"}}}
    keys = {"order": 3, "eps0": 1e-4 * A, "tol": 1e-4 * A, "progress": False, "max_elements": 10_000}
    (gamma,) = re.findall(r"rounding may spoil u.*try gamma: (\S+)\.", " ".join(solve(problem, **keys).notices))
    mended = solve(problem, gamma=gamma, **keys)
    assert (mended.quantities["total"], mended.notices) == (pytest.approx(0.2140758026865, abs=1e-8), [])


@pytest.mark.parametrize(
    ("mesh", "f", "g", "c", "is_off"),
    [
        ({"shapes": [{"circle": [0, 0, 1]}]}, -2, 1, 1e-6, False),  # a curve's area and length are exact
        ({"shapes": [{"circle": [0, 0, 1]}]}, -2, 1, 1, False),
        (SQUARE, "sqrt(x) - 2/3", 0, 1e-8, True),
        (SQUARE, "where(x < 1/3, 2, -1)", 0, 1e-6, True),
        (SQUARE, "cos(pi*x)", 0, 1e-6, False),
        (SQUARE, -4, 1, 1e-8, False),
    ],
)
def test_a_level_that_hangs_on_sources_which_cancel_is_not_done(mesh, f, g, c, is_off):
    """∫f + ∫g = 0, so the true mean of u is 0."""
    keys = {"mesh": mesh, "c": c, "f": f, "boundary": {"default": {"neumann": g}}, "quantities": {"m": {"mean": "all"}}}
    result = solve(keys, rtol=1e-3, progress=False)
    assert (abs(result.quantities["m"]) > 1e-3) == is_off
    assert any("The level of u may be off" in notice for notice in result.notices) == is_off
    assert result.status == ("precision" if is_off else "done")


@pytest.mark.parametrize(("c", "side"), [(1, {"neumann": 0}), (0, {"robin": {"alpha": 10, "g": 2930}})])
def test_a_level_that_the_sinks_hold_on_any_polygon_gets_no_warning(c, side):
    keys = {"mesh": {"shapes": [{"circle": [0, 0, 1]}]}, "c": c, "f": 293 * c, "boundary": {"default": side}}
    result = solve(keys, tol=0.01, progress=False)
    assert (result.evaluate(0, 0), result.notices) == (pytest.approx(293), [])


def test_a_run_that_stops_early_is_told_of_its_level_too():
    keys = {"mesh": SQUARE, "c": 1e-8, "f": "where(x < 1/3, 2, -1)", "boundary": {"default": {"neumann": 0}}}
    result = solve(keys, tol=0.01, max_elements=3000, progress=False)
    assert result.status != "done" and any("The level of u may be off" in notice for notice in result.notices)


def test_a_large_tol_alone_is_its_own_eps0():
    assert solve("paper", tol=4, progress=False).case["eps0"] == 4


def test_no_value_can_be_held_on_an_axis():
    problem = {"mesh": SQUARE, "A": "x", "f": "4*x", "boundary": {"top": {"neumann": 0}, "bottom": {"neumann": 0}}}
    with pytest.raises(InputError, match=r"dirichlet: A vanishes on the side at \(0, .*`neumann: 0`"):
        solve(problem | {"dirichlet": 0})
    with pytest.raises(InputError, match=r"A: it vanishes along the line through \(0.5, "):
        solve({"mesh": SQUARE, "A": "sqrt(abs(x - 0.5))", "f": 1})
    problem["boundary"] = {"right": {"dirichlet": 0}, "default": {"neumann": 0}}
    for keys in ({"tol": 0.03}, {"rtol": 1e-6}):
        free = solve(problem, progress=False, **keys)
        assert (free.evaluate(0.1, 0.5), free.notices) == (pytest.approx(0.99, abs=0.01), [])


def test_sides_without_a_condition_are_listed():
    with pytest.raises(InputError, match="no condition for 'left', 'right', 'bottom'"):
        solve({"mesh": SQUARE, "f": 1, "boundary": {"top": {"neumann": 1}}})
    drawn = {"shapes": [{"rectangle": [0, 1, 0, 1]}], "boundaries": {"top": {"where": "y > 0.99"}}}
    with pytest.raises(InputError, match=r"no condition for the side at \("):
        solve({"mesh": drawn, "boundary": {"top": {"neumann": 1}}})


def test_only_a_built_in_problem_has_the_papers_tolerance():
    for problem in ({"mesh": SQUARE, "f": 10}, {"base": "peak", "define": {"alpha": 10}}):
        result = solve(problem, progress=False)
        assert (result.case["rtol"], result.case["order"], result.notices) == (1e-3, 5, [])
    for result in (solve("lshape"), solve(Problem("lshape")), solve({"mesh": SQUARE, "f": 10}, eps0=1)):
        assert (result.case["rtol"], result.case["tol"], result.case["order"]) == (None, 0.125, 1)


@pytest.mark.parametrize(
    ("contrast", "is_held", "status"), [(1e8, False, "done"), (1e15, True, "done"), (1e15, False, "precision")]
)
def test_a_good_conductor_that_rounding_moves(contrast, is_held, status):
    layer = "x < 0.5" if is_held else "0.25 < x < 0.75"
    result = solve({"mesh": SQUARE, "A": f"where({layer}, {contrast}, 1)", "boundary": across(1)}, progress=False)
    assert result.status == status
    if status == "done":
        assert result.evaluate(0.875, 0.3) == pytest.approx(0.75, abs=1e-3)
    else:
        assert "rounding may change u" in result.message


@pytest.mark.parametrize(("A", "is_spoilt"), [(1e4, False), (1e12, True)])
def test_fluxes_that_rounding_spoils(A, is_spoilt):
    walls = {"left": {"dirichlet": 300}, "right": {"dirichlet": 301}, "default": {"neumann": 0}}
    problem = {"mesh": SQUARE, "A": f"where(0.25 < x < 0.75, 1, {A})", "boundary": walls}
    result = solve(problem | {"quantities": {"q": {"flux": "right"}}}, rtol=0.01)
    assert any("Rounding may change the fluxes" in notice for notice in result.notices) == is_spoilt
    assert is_spoilt or result.quantities["q"] == pytest.approx(2 / (1 + 1 / A))


@pytest.mark.parametrize(("A", "size"), [(1e-100, 1e-70), (1, 1e-155), (1, 1e-140), (1e100, 1e-100), (1e-100, 1e-40)])
def test_units_in_which_eta_underflows(A, size):
    problem = {"mesh": {"domain": "square", "h": 0.25}, "A": A, "exact": f"{size} * sin(5*x) * exp(y)"}
    if A * size < 1e-150:
        with pytest.raises(InputError, match="underflows"):
            solve(problem, rtol=1e-3, progress=False)
    else:
        assert solve(problem, rtol=1e-3, progress=False)["energy_error"][-1] < 1e-3
