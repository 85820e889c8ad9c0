import re

import numpy as np
import pytest
from drawn import Drawn
from helpers import LOOPS, SQUARE, solves
from known import KNOWN, MISLEADING, SIAM, asking, assert_within_bars, fin

from avem import InputError, solve
from avem.cli import main


def assert_met(name, rtol, /, **keys):
    result = solve(asking(name, rtol=rtol), progress=False, **keys)
    assert result.status == "done"
    assert result.error_bars["q"] <= rtol * abs(result.quantities["q"])
    assert_within_bars(name, result)
    return result


@pytest.mark.parametrize(("name", "rtol"), [("SIAM", 1e-8), ("L-shape, integral", 1e-10), ("fibre", 1e-10)])
def test_many_digits_take_few_unknowns(name, rtol):
    assert assert_met(name, rtol)["n_dofs"][-1] < 25_000


@pytest.mark.parametrize("name", KNOWN)
def test_each_known_value_to_five_digits(name):
    assert assert_met(name, 1e-5).case["order"] == 5


@pytest.mark.parametrize("loop", ["two_step", "one_step"])
@pytest.mark.parametrize("name", MISLEADING)
def test_the_other_loops_and_solver(name, loop):
    assert assert_met(name, 1e-3, loop=loop, solver="direct").case["order"] == 4


@pytest.mark.parametrize("name", ["L-shape, value", "foam, flux", "two bodies", "disk", "well"])
def test_order_1(name):
    assert_met(name, 0.05, order=1)


@pytest.mark.parametrize("seed", range(6))
def test_several_goals_on_a_random_problem(seed):
    drawn = Drawn(seed)
    known = {name: pair for name, pair in drawn.known.items() if name not in ("most", "least")}  # which may be 0
    quantities = {name: keys | {"rtol": 1e-5} for name, (keys, _) in known.items()}
    result = solve(drawn.keys | {"quantities": quantities}, loop=LOOPS[seed % 3], progress=False)
    assert result.status == "done"
    for name, (_, value) in known.items():
        assert abs(result.quantities[name] - value) <= result.error_bars[name] <= 1.001e-5 * abs(value)


@pytest.mark.parametrize(("name", "keys"), [("SIAM", {"rtol": 0.01}), ("L-shape, value", {"tol": 1e-3, "order": 4})])
def test_the_cases_own_tolerance_is_met_too(name, keys):
    assert assert_met(name, 1e-6, **keys)["eta"][-1] <= keys.get("rtol", keys.get("tol"))


def test_a_goal_that_is_met_already_changes_nothing():
    plain, result = (solves(solve(asking("disk", **goal), rtol=1e-3, progress=False)) for goal in ({}, {"rtol": 1e-3}))
    assert plain[["n_dofs", "q"]].equals(result[["n_dofs", "q"]])


def test_cg_reaches_a_value_far_below_the_rounding_of_u():
    result = solve(fin(16, "sin(pi*y)") | {"quantities": {"q": {"flux": "right", "rtol": 1e-6}}}, progress=False)
    assert result.quantities["q"] == pytest.approx(-2 / np.sinh(16 * np.pi), rel=1e-6, abs=0)
    assert not solves(result).solver_iterations.isna().any()


def test_a_formula_that_cancels_refines_what_it_uses():
    quantities = {
        "a": {"value": [0.3, 0.5]},
        "b": {"value": [0.3001, 0.5]},
        "slope": {"formula": "(b - a) / 1e-4", "rtol": "tiny"},
    }
    problem = {"mesh": SQUARE, "define": {"tiny": 1e-7}, "exact": "sin(9*x)*exp(y)", "quantities": quantities}
    result, exact = solve(problem, progress=False), (np.sin(2.7009) - np.sin(2.7)) * np.exp(0.5) / 1e-4
    assert abs(result.quantities["slope"] - exact) <= result.error_bars["slope"] <= 1e-7 * abs(exact)


def test_an_extreme_on_a_dirichlet_side_takes_few_solves():
    problem = {
        "mesh": {"domain": "lshape"},
        "f": -1,
        "dirichlet": 100,
        "quantities": {"q": {"max": "all", "rtol": 1e-6}},
    }
    result = solve(problem, progress=False)
    assert abs(result.quantities["q"] - 100) <= result.error_bars["q"] <= 1e-4
    assert len(solves(result)) < 60


def test_an_extreme_along_a_curve_takes_few_solves():
    problem = {"mesh": {"shapes": [{"circle": [0, 0, 1]}]}, "exact": "r^2 * (1 - r^2)", "f": "16*r^2 - 4"}
    result = solve(problem | {"quantities": {"q": {"max": "all", "rtol": 1e-5}}}, progress=False)
    assert abs(result.quantities["q"] - 0.25) <= result.error_bars["q"] <= 2.51e-6
    assert np.hypot(result["q_x"][-1], result["q_y"][-1]) == pytest.approx(0.5**0.5, abs=1e-3)
    assert len(solves(result)) < 60


ODD = {"mesh": SQUARE, "f": "x - 0.5"}


@pytest.mark.parametrize(
    ("problem", "quantity", "message"),
    [
        (ODD, {"integral": "all", "rtol": 1e-3}, "q is 0 within its error bar.*atol"),
        (ODD, {"value": [0, 0.3], "rtol": 1e-3}, "q is 0 within"),
        (ODD, {"value": [0.3, 0.3], "rtol": 1e-16}, "rounding does not allow. Try rtol"),
        (ODD, {"value": [0.3, 0.3], "atol": 1e-30}, "rounding does not allow"),
        (ODD, {"formula": "sqrt(other)", "rtol": 1e-3}, "q has no finite value"),
        (SIAM, {"flux": "left", "rtol": 1e-3}, "q is infinite"),
        (SIAM, {"energy": "all", "atol": 1}, "q is infinite"),
    ],
)
@pytest.mark.parametrize("loop", ["two_step", "one_step"])
def test_a_hopeless_goal_ends_soon_and_the_others_are_met(problem, quantity, message, loop):
    quantities = {"q": quantity, "other": {"value": [0.25, 0.25], "rtol": 1e-4}}
    result = solve(problem | {"quantities": quantities}, loop=loop, progress=False)
    assert (result.status, result["n_dofs"][-1] < 25_000) == ("precision", True)
    assert re.search(message, result.message)
    assert result.error_bars["other"] <= 1e-4 * abs(result.quantities["other"])


def test_atol_serves_for_zero(tmp_path, capsys):
    text = "problem:\n  mesh: {domain: square}\n  f: x - 0.5\n  quantities: {q: {integral: all, atol: 1e-9}}\n"
    (tmp_path / "case.yaml").write_text(text)
    assert main(["run", str(tmp_path / "case.yaml"), "--out", str(tmp_path)]) == 0
    value, bar = map(float, re.search(r"q = (\S+) ± (\S+)", capsys.readouterr().out).groups())
    assert abs(value) <= bar <= 1e-9


def test_a_stored_case_runs_again():
    first = solve(asking("two bodies", rtol=1e-4), progress=False)
    keys = {key: value for key, value in first.case.items() if value is not None}
    assert solve(**keys | {"problem": asking("two bodies", rtol=1e-4)}).quantities == first.quantities
    with pytest.raises(InputError, match="rtol: must be less than 1"):
        solve("lshape", rtol=1)


def test_a_limit_leaves_an_honest_bar():
    result = solve(asking("L-shape, integral", rtol=1e-10), max_elements=450, progress=False)
    assert result.status == "max_elements"
    assert_within_bars("L-shape, integral", result)


@pytest.mark.parametrize("order", [1, 3, 6])
def test_rounding_is_not_refined(order):
    problem = {"mesh": SQUARE, "dirichlet": 5, "quantities": {"q": {"energy": "all", "rtol": 0.1}}}
    result = solve(problem, order=order, max_elements=500, progress=False)
    assert (result.status, result["n_elements"][-1]) == ("precision", 32)
