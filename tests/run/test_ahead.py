"""`loop: ahead`, and the defaults that go with it."""

import numpy as np
import pytest
from helpers import FAULTS, ROOT, SQUARE, fibre, solves

from avem import InputError, Problem, solve
from avem.inputs.defaults import usual_order

WITH_EXACT = ["paper", "corner", "slit", "kellogg", "peak", "wavefront", "anisotropic", "sector"]


@pytest.mark.parametrize("name", WITH_EXACT)
def test_the_true_errors_are_within_the_range_that_the_manual_gives(name):
    for rtol in (0.1, 0.01) if name == "kellogg" else (0.01, 1e-3, 1e-5):
        result = solve(name, rtol=rtol, progress=False)
        assert (result.status, result.case["loop"], result["eta"][-1] <= rtol) == ("done", "ahead", True)
        has_refined = result["n_elements"][-1] > result["n_elements"][0]
        assert has_refined * rtol / 10 <= result["energy_error"][-1] <= 1.5 * rtol


@pytest.mark.parametrize(
    ("problem", "keys"),
    [
        ("paper", {"order": 6, "tol": 4e-6}),
        ("kellogg", {"order": 3, "rtol": 0.01}),
        ("sector", {"order": 5, "rtol": 1e-5}),
        ({"base": "lshape", "quantities": {"total": {"integral": "all", "rtol": 1e-8}}}, {}),
    ],
)
def test_it_needs_a_fifth_of_the_solves_for_a_like_mesh(problem, keys):
    ours, theirs = (solves(solve(problem, loop=loop, progress=False, **keys)) for loop in ("ahead", "two_step"))
    assert len(ours) <= len(theirs) / 5
    assert ours.n_dofs.iloc[-1] < 1.5 * theirs.n_dofs.iloc[-1]


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.02), (2, 3e-4), (3, 1e-5)])
def test_it_keeps_the_optimal_rate_at_a_corner(order, rtol):
    steps = solves(solve("corner", order=order, rtol=rtol, progress=False))[-3:]
    assert np.polyfit(np.log(steps.n_dofs), np.log(steps.h1_error), 1)[0] <= -0.95 * order / 2
    assert steps.eta.iloc[-1] > 0.6 * rtol  # the last pass aims closely


def test_it_looks_at_the_data_before_each_solve_but_the_first():
    result = solve(FAULTS / "field_aligned" / "case.yaml", progress=False)
    assert result.status == "done"
    assert abs(result.quantities["T"] - 1) <= result.error_bars["T"] < 1e-3
    assert set(result["module"][np.flatnonzero(result["module"] == "GALERKIN")[1:] - 1]) == {"DATA"}


def test_it_goes_as_far_as_the_limit_or_the_budget_allows():
    result = solve("lshape", order=1, rtol=1e-4, max_elements=5000, progress=False)
    assert (result.status, result["module"][-1]) == ("max_elements", "GALERKIN")
    assert 3000 < result["n_elements"][-1] <= 5000
    for keys in ({"rtol": 1e-4}, {"loop": "ahead"}):
        result = solve("lshape", order=1, budget=5000, progress=False, **keys)
        assert (result.status, 5000 <= result["n_dofs"][-1] < 7500) == ("done", True)


@pytest.mark.parametrize(
    ("problem", "keys", "loop", "order"),
    [
        ("lshape", {}, "two_step", 1),
        ("lshape", {"rtol": 0.1}, "ahead", 3),
        ("lshape", {"rtol": 0.01, "marking": "maximum"}, "two_step", 4),
        ("lshape", {"rtol": 1e-4, "budget": 1}, "ahead", 6),
        (fibre(rtol=1e-6), {}, "ahead", 5),
        (fibre(atol=1e-3), {"tol": 0.5}, "two_step", 5),
        ({"mesh": SQUARE | {"follow": False}, "A": "where(r < 0.6, 2, 1)", "f": 1}, {"rtol": 0.05}, "ahead", 2),
        ({"mesh": SQUARE, "A": "where(r < 0.6, 2, 1)", "f": 1}, {"rtol": 0.05}, "ahead", 4),
        ({"mesh": SQUARE, "A": lambda x, y: 1 + (x > 0.6), "f": 1}, {"rtol": 0.05}, "ahead", 2),
        ({"mesh": SQUARE, "A": lambda x, y: 1 + x * x, "f": 1}, {"rtol": 0.05}, "ahead", 4),
        ({"mesh": {"domain": "square", "h": 0.01}, "f": 1}, {"rtol": 0.01}, "ahead", 3),
    ],
)
def test_the_default_loop_and_order(problem, keys, loop, order):
    case = solve(problem, progress=False, **keys).case
    assert (case["loop"], case["order"]) == (loop, order)


def test_many_digits_keep_a_high_order_on_a_large_first_mesh():
    assert [usual_order(rtol, 50_000) for rtol in (1e-2, 1e-3, 3e-4, 1e-6)] == [2, 2, 3, 6]


def test_it_marks_by_a_built_in_rule_but_not_by_a_users():
    result = solve("corner", rtol=1e-3, loop="ahead", marking="maximum", progress=False)
    assert result["energy_error"][-1] < 1e-3
    with pytest.raises(InputError, match="marking: your function needs a solution"):
        solve("corner", loop="ahead", marking=lambda u, eta_squared, theta: [0])


def test_a_rough_grid_takes_few_steps_of_cg_and_counts_as_constant_data(tmp_path):
    np.savetxt(file := tmp_path / "K.csv", np.random.default_rng(0).lognormal(0, 3, (110, 110)), "%.4g", ",")
    keys = {"mesh": {"domain": "square"}, "grids": {"K": {"file": file, "bounds": [0, 1, 0, 1]}}, "A": "K", "f": 1}
    problem = Problem(**keys)
    assert solve(problem, order=1, rtol=0.9, budget=1, progress=False)["solver_iterations"][0] < 15
    assert problem.traits.is_constant
    assert not Problem(**keys | {"mesh": {"domain": "square", "follow": False}}).traits.is_constant
    assert not Problem(**keys | {"f": "K * x"}).traits.is_constant


def test_a_source_that_is_found_late_does_not_lead_past_the_budget():
    problem = {"base": str(ROOT / "config/examples/well.yaml")}
    result = solve(problem, order=3, loop="ahead", budget=3000, progress=False)
    assert (result.status, 3000 <= result["n_dofs"][-1] < 9000) == ("done", True)
    assert abs(result.quantities["head_1m"] - 89.3359) <= result.error_bars["head_1m"] < 0.1
