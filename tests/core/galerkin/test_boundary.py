import numpy as np
import pytest
from helpers import SQUARE, given_solution, last_rate, randomly_refined, solves

from avem import DATA, ESTIMATE, REFINE, SOLVE, Problem, solve
from avem_core.data.estimate import ESTIMATE_DATA
from avem_core.data.project import PROJECT

# u = exp(x) sin(2y) + xy with A = [[2, 0.5], [0.5, 1]]; the boundary data are worked by hand.
MIXED = {
    "mesh": SQUARE,
    "define": {"u": "exp(x)*sin(2*y) + x*y", "ux": "exp(x)*sin(2*y) + y", "uy": "2*exp(x)*cos(2*y) + x"},
    "A": [[2, 0.5], [0.5, 1]],
    "exact": "u",
    "boundary": {
        "bottom": {"neumann": "-(0.5*ux + uy)"},
        "top": {"neumann": "0.5*ux + uy"},
        "right": {"robin": {"alpha": "1 + y", "g": "2*ux + 0.5*uy + (1 + y)*u"}},
    },
}


def test_mixed_conditions_converge_optimally_with_steady_effectivity():
    result = solve(MIXED, tol=1 / 16, progress=False)
    assert result.notices == []
    assert [last_rate(result, name) for name in ("eta", "h1_error")] == pytest.approx([-0.5, -0.5], abs=0.03)
    steps = solves(result).query("n_elements > 1000")
    effectivity = steps.eta / steps.h1_error
    assert effectivity.max() < 1.15 * effectivity.min()
    assert result.evaluate(1, 0.5) == pytest.approx(np.e * np.sin(1) + 0.5, abs=1e-3)


def test_the_value_exact_derives_the_same_data():
    derived = {side: {"neumann": "exact"} for side in ("bottom", "top")} | {
        "right": {"robin": {"alpha": "1 + y", "g": "exact"}}
    }
    runs = [solve(keys, tol=0.5, progress=False) for keys in (MIXED, MIXED | {"boundary": derived})]
    assert runs[0]["u"] == pytest.approx(runs[1]["u"], abs=1e-10)


def test_boundary_terms_against_a_hand_worked_case():
    # On the right side, with h² = 1/2: ĝ = 3, ‖g − ĝ‖² = 3, α̂ = 2, and α strays by 2√0.15 at the outer Gauss points.
    problem = Problem(
        mesh={"domain": "square", "h": 1}, boundary={"right": {"robin": {"alpha": "1 + 2*y", "g": "6*y"}}}, dirichlet=0
    )
    mesh, data, h = problem.mesh, PROJECT(problem.mesh, problem), 0.5**0.5
    assert ESTIMATE_DATA(data).norms == pytest.approx((0, h**0.5 * 2 * 0.15**0.5, (3 * h) ** 0.5))
    u = mesh.points @ [1, 3]  # the residual is 3 − 2(1 + 3y) − 1 = −6y
    eta_squared = ESTIMATE(given_solution(mesh, data, u))
    assert sorted(eta_squared) == pytest.approx([0, 12 * h])


def test_names_survive_refinement():
    boundary = {
        "left": {"neumann": -2},
        "right": {"robin": {"alpha": 4, "g": 14}},
        "top": {"neumann": 0},
        "bottom": {"neumann": 0},
    }
    problem = Problem(mesh=SQUARE, boundary=boundary)
    mesh, data = DATA(problem.mesh, problem, 1)
    mesh = randomly_refined(REFINE(REFINE(mesh, range(32)), range(64)), np.random.default_rng(0), 3, 40)
    assert SOLVE(mesh, data).u == pytest.approx(1 + 2 * mesh.points[:, 0], abs=1e-11)


def test_reaction_alone_makes_a_neumann_problem_unique():
    walls = {side: {"neumann": 0} for side in ("left", "right", "top", "bottom")}
    assert solve({"mesh": SQUARE, "c": 2, "f": 6, "boundary": walls}, progress=False)["u"] == pytest.approx(3)


def test_the_notch_and_the_slit_have_names():
    for domain, name, exact in (("lshape", "notch", "r^(2/3)*cos(2*phi/3)"), ("slit", "slit", "sqrt(r)*cos(phi/2)")):
        result = solve({"mesh": {"domain": domain}, "exact": exact, "boundary": {name: {"neumann": 0}}}, progress=False)
        assert result["h1_error"][-1] < 0.04


INSULATED = {side: {"neumann": 0} for side in ("left", "right", "top", "bottom")}
MICROMETRE = {"domain": "rectangle", "bounds": [0, 1e-6, 0, 1e-6], "h": 2e-8}


@pytest.mark.parametrize("solver", ["multigrid", "direct"])
@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ({"mesh": MICROMETRE, "c": 1, "f": 1}, 1),
        ({"mesh": MICROMETRE, "A": 400, "boundary": INSULATED | {"top": {"robin": {"alpha": 0.01, "g": 3}}}}, 300),
        ({"mesh": SQUARE, "c": 1e-11, "f": "1e-11 + cos(pi*x)"}, 1),
    ],
)
def test_the_level_of_a_nearly_singular_problem(keys, level, solver):
    result = solve({"boundary": INSULATED} | keys, tol=0.01, solver=solver, progress=False)
    assert result.evaluate(*result["points"].max(axis=0) / 2) == pytest.approx(level, rel=1e-3)


def test_each_part_gets_its_own_level():
    corners, sides = np.array([[0, 0], [1, 0], [0, 1]]), np.array([[3, 4], [4, 5], [5, 3]])
    mesh = {"points": np.vstack([corners + 2 * k for k in range(3)]), "triangles": np.arange(9).reshape(3, 3)}
    boundary = {1: {"robin": {"alpha": 1e-12, "g": 2e-12}}, 2: {"robin": {"alpha": 1, "g": 3}}}
    result = solve({"mesh": mesh | {"boundaries": {1: sides, 2: sides + 3}}, "dirichlet": 1, "boundary": boundary})
    assert result.evaluate([0.2, 2.2, 4.2], [0.2, 2.2, 4.2]) == pytest.approx([1, 2, 3])


def test_a_small_absorber_makes_the_solution_unique():
    keys = {"mesh": SQUARE, "c": "1000*(hypot(x - 0.51, y - 0.47) < 0.01)", "f": 1, "boundary": INSULATED}
    assert solve(keys, tol=0.125, progress=False).evaluate(0.51, 0.47) == pytest.approx(1 / (0.1 * np.pi), rel=0.1)


def test_a_rectangles_lines_are_where_they_were_typed():
    mesh = {"domain": "rectangle", "bounds": [0.1, 1.3, 0, 0.9], "h": 0.1}
    assert np.unique(Problem(mesh=mesh).mesh.points[:, 0]).tolist() == [k / 10 for k in range(1, 14)]
    result = solve({"mesh": mesh, "dirichlet": "where(y >= 0.9, (x - 0.1)*(1.3 - x), 0)"}, progress=False)
    assert result["u"].max() == pytest.approx(0.36)


def test_large_values_that_vanish_at_the_nodes_are_no_jump():
    assert Problem(mesh=SQUARE, boundary={"top": {"dirichlet": "1e5*sin(8*pi*x)"}}, dirichlet=0).notices == []
