import numpy as np
import pytest
from helpers import SQUARE, eta
from scipy.sparse import coo_array

from avem import DATA, ESTIMATE, MARK, REFINE, SOLVE, Problem, solve
from avem_core.linalg.cg import ConjugateGradients
from avem_core.linalg.multigrid import Multigrid


def adapt(problem, size, gamma=1.0, Lambda=10):
    mesh, data = DATA(problem.mesh, problem, 0.5, Lambda)
    solution = SOLVE(mesh, data, gamma)
    while solution.mesh.n_elements < size:
        solution = SOLVE(REFINE(solution.mesh, MARK(ESTIMATE(solution)), Lambda), data, gamma, solution)
    return solution


def system(solution):
    return solution.operator.matrix, solution.operator.right_side(solution.sources), solution.space.is_free


CASES = [("paper", 1.0, 10), ("paper", 0.01, 2), ("paper", 1000.0, 10), ("lshape", 1.0, 0), ("kellogg", 1.0, 10)]


@pytest.mark.parametrize(("name", "gamma", "Lambda"), CASES)
def test_multigrid_agrees_with_the_direct_solver_on_a_fixed_mesh(name, gamma, Lambda):
    adaptive = adapt(Problem(name), 15_000, gamma, Lambda)
    direct = SOLVE(adaptive.mesh, adaptive.data, gamma, solver="direct")
    matrix, load, is_free = system(adaptive)
    A, difference = matrix.restricted(np.arange(len(load))), adaptive.u - direct.u
    assert adaptive.iterations
    assert np.sqrt(difference @ A @ difference * adaptive.data.eigenvalue_range[1]) < 0.005 * eta(direct)

    cg = ConjugateGradients(Multigrid(matrix, adaptive.mesh.parents, is_free), load, np.where(is_free, 0, direct.u))
    start = np.linalg.norm(cg.residual[is_free])
    while np.linalg.norm((load - A @ cg.u)[is_free]) > 1e-8 * start:
        assert cg.step()
    assert cg.iterations <= 15
    assert cg.u == pytest.approx(direct.u, abs=1e-6)


def test_whole_runs_agree(paper):
    constants = [run["eta"][-1] * run["n_elements"][-1] ** 0.5 for run in (paper, solve("paper", solver="direct"))]
    assert constants[0] == pytest.approx(constants[1], rel=0.005)


def test_coarse_matrices_are_galerkin_products():
    solution = adapt(Problem("paper"), 5000, 7.0)
    matrix, _, is_free = system(solution)
    fine, coarse = Multigrid(matrix, solution.mesh.parents, is_free).grids[:2]
    n, m = len(fine.below), len(coarse.below)
    P = coo_array((np.full(2 * n, 0.5), (np.repeat(np.arange(n), 2), fine.below.ravel())), (n, m))
    assert abs(P.T @ matrix.restricted(np.arange(n)) @ P - coarse.matrix.restricted(np.arange(m))).max() < 1e-12


def test_the_preconditioner_is_symmetric_and_positive():
    solution = adapt(Problem("paper"), 5000)
    matrix, _, is_free = system(solution)
    cycle = Multigrid(matrix, solution.mesh.parents, is_free)
    a, b = np.random.default_rng(0).normal(size=(2, len(is_free)))
    assert len(cycle.grids) >= 2
    assert cycle(a)[0] @ b == pytest.approx(cycle(b)[0] @ a)
    assert cycle(a)[1] == pytest.approx(cycle(a)[0] @ a)
    assert cycle(a)[1] > 0


@pytest.mark.parametrize(
    ("keys", "falls_back"),
    [
        ({"A": [[1, 0], [0, 1e-6]]}, True),
        ({"A": [[1, 0], [0, 1e-2]]}, False),
        ({"A": "where(0.25 < x < 0.75 and 0.25 < y < 0.5, 1e6, 1)"}, False),
        ({"c": 1e6, "f": 1e4}, False),
    ],
)
def test_hard_coefficients_never_give_an_unconverged_answer(keys, falls_back):
    solution = adapt(Problem(mesh=SQUARE, **{"f": 1} | keys), 40_000)
    direct = SOLVE(solution.mesh, solution.data, solver="direct")
    assert solution.fell_back == falls_back
    assert eta(solution) == pytest.approx(eta(direct), rel=1e-3)
    assert solution.u == pytest.approx(direct.u, abs=1e-4 * direct.u.max())


def test_a_fall_back_shows_in_the_history():
    result = solve({"mesh": SQUARE, "f": 1, "A": [[1, 0], [0, 1e-6]]}, eps0=0.005, tol=0.005, progress=False)
    assert result["solver_iterations"][1] > 0
    assert np.isnan(result["solver_iterations"][-1])


def test_a_large_first_mesh_gets_algebraic_multigrid():
    solution = adapt(Problem("lshape", mesh={"domain": "lshape", "h": 1 / 80}), 45_000)
    assert 1 < solution.iterations < 8
    assert eta(solution) == pytest.approx(eta(SOLVE(solution.mesh, solution.data, solver="direct")), rel=1e-3)
