from math import factorial

import numpy as np
import pytest
from helpers import SQUARE, solves

from avem import DATA, REFINE, SOLVE, Problem, solve
from avem_core.data import unseen
from avem_core.data.estimate import ESTIMATE_DATA
from avem_core.data.project import PROJECT
from avem_core.support.polynomials import CORNERS, basis, lattice
from avem_core.support.quadrature import FOUR_POINTS, SEVEN_POINTS, graded, rule_for

NARROW_PEAK = "exp(-1e5*((x - 0.51)^2 + (y - 0.117)^2))"
TRIANGLE = {"points": [[0, 0], [1, 0], [0, 1]], "triangles": [[0, 1, 2]]}


@pytest.mark.parametrize(
    ("rule", "degree", "accuracy"), [(SEVEN_POINTS, 5, 1e-14), (FOUR_POINTS, 3, 1e-14), (graded(), 2, 1e-7)]
)
def test_rules_integrate_polynomials(rule, degree, accuracy):
    x, y = rule.coordinates
    for i, j in [(a, b) for a in range(degree + 1) for b in range(degree + 1 - a)]:
        mean = 2 * factorial(i) * factorial(j) / factorial(i + j + 2)
        assert rule.weights @ (x**i * y**j) == pytest.approx(mean, abs=accuracy)


def test_averages_and_errors_against_a_hand_worked_case():
    # x has the mean 1/3 and the variance 1/18, and its farthest quadrature point is (9 + 2√15)/21.
    problem = Problem(mesh=TRIANGLE, A=[["10 + 3*x", "4*x"], ["4*x", "10 - 3*x"]], c="2*x", f="6*x")
    data, reach = PROJECT(problem.mesh, problem), (9 + 2 * 15**0.5) / 21 - 1 / 3
    assert data.averages[0] == pytest.approx([11, 4 / 3, 9, 2 / 3, 2])
    assert ESTIMATE_DATA(data).norms == pytest.approx((5 * reach, 0.5**0.5 * 2 * reach, 0.5 * 6 / 18**0.5))


def test_reusing_averages_changes_nothing():
    problem = Problem("paper")
    mesh = REFINE(REFINE(problem.mesh, range(0, 384, 3)), range(0, 500, 7))
    fresh, reused = PROJECT(mesh, problem), PROJECT(mesh, problem, PROJECT(problem.mesh, problem))
    assert np.array_equal(fresh.averages, reused.averages)
    assert np.array_equal(fresh.errors, reused.errors)


def test_data_stay_frozen_on_refinements():
    varying, constant = Problem(mesh=TRIANGLE, f="6*x"), Problem(mesh=TRIANGLE, f=2)
    values = []
    for problem in (varying, constant):
        mesh, data = DATA(problem.mesh, problem, 1e9)
        for _ in range(6):
            mesh = REFINE(mesh, range(mesh.n_elements))
        values.append(SOLVE(mesh, data).u)
    assert values[0].max() > 0.01
    assert values[0] == pytest.approx(values[1], abs=1e-15)


@pytest.mark.parametrize("h", [0.5, 0.25, 0.125])
def test_a_peak_between_the_quadrature_points_is_found(h):
    result = solve({"mesh": {"domain": "square", "h": h}, "exact": NARROW_PEAK}, tol=0.25, progress=False)
    assert result.evaluate(0.51, 0.117) == pytest.approx(1, abs=0.01)
    assert result["h1_error"][-1] < 0.05
    assert result.exact_norm == pytest.approx(np.pi**0.5, rel=1e-4)


def test_without_the_cross_check_that_peak_is_missed(monkeypatch):
    monkeypatch.setattr(unseen, "find_unseen", lambda *_: None)
    result = solve({"mesh": {"domain": "square", "h": 0.5}, "exact": NARROW_PEAK}, tol=0.25, progress=False)
    assert abs(result.evaluate(0.51, 0.117)) < 0.01


def test_boundary_values_that_vanish_at_every_node_are_found():
    result = solve({"mesh": SQUARE, "dirichlet": "sin(4*pi*x) * (y == 0)"}, tol=0.125, progress=False)
    assert result.evaluate(0.125, 0.05) == pytest.approx(np.exp(-0.2 * np.pi), abs=0.01)


def test_a_narrow_neumann_flux_is_found():
    boundary = {"bottom": {"neumann": "1000*exp(-1e6*(x - 0.3)^2)"}, "left": {"neumann": 0}, "right": {"neumann": 0}}
    result = solve({"mesh": SQUARE, "boundary": boundary, "dirichlet": 0}, tol=0.125, progress=False)
    assert result.evaluate(np.linspace(0, 1, 201), 0.5).mean() == pytest.approx(np.pi**0.5 / 2, rel=0.02)


def test_data_below_the_tolerance_get_a_warning():
    result = solve({"mesh": SQUARE, "f": NARROW_PEAK}, tol=0.125, progress=False)
    assert len(result.notices) == 1
    assert "tol is absolute" in result.notices[0]


def test_the_cross_check_leaves_the_papers_run_alone(paper, monkeypatch):
    monkeypatch.setattr(unseen, "find_unseen", lambda *_: None)
    assert solves(solve("paper", progress=False)).eta.tolist() == solves(paper).eta.tolist()
    assert paper.notices == []


@pytest.mark.parametrize(
    "A", ["where(x < 0.3, 1, 10)", "where(x < 0.3, 1, 1.3)", "1 + 9*((x - 0.3)^2 + (y - 0.3)^2 < 1e-4)"]
)
def test_a_jump_off_the_mesh_lines_stalls_and_is_located(A):
    result = solve({"mesh": SQUARE | {"follow": False}, "A": A, "f": 1}, tol=0.125, progress=False)
    assert result.status == "stalled"
    x = float(result.message.split(" at (")[1].split(",")[0])
    assert x == pytest.approx(0.3, abs=0.011)
    assert "mesh whose edges follow the jump" in result.message
    assert result["n_elements"][-1] < 50_000


@pytest.mark.parametrize(
    "A", ["where(x < 0.5, 1, 10)", "where(x < 9/32, 1, 10)", "2 + tanh(3000*((x - 0.3)^2 + (y - 0.3)^2))"]
)
def test_jumps_on_later_mesh_lines_and_steep_slopes_do_not_stall(A):
    assert solve({"mesh": SQUARE, "A": A, "f": 1}, tol=0.25, progress=False).status == "done"


@pytest.mark.parametrize("k", range(2, 7))
def test_the_rule_of_each_order_has_its_degree(k):
    (x, y), weights = rule_for(k)
    for i in range(2 * k + 4):
        mean = 2 * factorial(i) * factorial(2 * k + 3 - i) / factorial(2 * k + 5)
        assert weights @ (x**i * y ** (2 * k + 3 - i)) == pytest.approx(mean, rel=1e-12)


def test_projection_and_error_at_order_2_against_a_hand_worked_case():
    # The best linear fit of x² is 0.8x − 0.1. It leaves a mean square of 1/300, and h/k = √(1/8).
    problem = Problem(mesh=TRIANGLE, f="x^2")
    data = PROJECT(problem.mesh, problem, order=2)
    assert data.polynomials[0, 4] @ basis(1, CORNERS.T) == pytest.approx([-0.1, 0.7, -0.1])
    assert ESTIMATE_DATA(data).norms == pytest.approx((0, 0, (1 / 8 * 0.5 / 300) ** 0.5))


@pytest.mark.parametrize("k", [2, 4, 6])
@pytest.mark.parametrize("datum", ["1 + 1000*(x > 0.6)", "1e-3 + exp(8*x)", "1e-3 + x^2"])
def test_frozen_coefficients_stay_positive(k, datum):
    problem = Problem(mesh=TRIANGLE, A=datum, c=datum)
    values = PROJECT(problem.mesh, problem, order=k).polynomials[0] @ basis(k - 1, lattice(2 * k))
    assert values[[0, 2, 3]].min() > -1e-12


def test_a_coefficient_that_vanishes_on_the_boundary_keeps_the_full_order():
    keys = {"mesh": SQUARE, "c": "100*sin(x)^2", "exact": "cos(x + 2*y)"}
    result = solve(keys, order=5, tol=1e-7, progress=False)
    assert (result.status, result.notices) == ("done", [])
    assert result["n_elements"][-1] < 1500


@pytest.mark.parametrize("k", [2, 5])
def test_the_guards_hold_at_higher_orders(k):
    found = solve({"mesh": {"domain": "square", "h": 1}, "exact": NARROW_PEAK}, order=k, tol=0.01, progress=False)
    assert found.evaluate(0.51, 0.117) == pytest.approx(1, abs=0.01)
    jump = solve(
        {"mesh": SQUARE | {"follow": False}, "A": "where(x < 0.3, 1, 10)", "f": 1}, order=k, tol=0.125, progress=False
    )
    assert (jump.status, "at (0.3" in jump.message) == ("stalled", True)
