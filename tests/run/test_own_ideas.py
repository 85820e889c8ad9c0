"""The keys `loop`, `estimator`, `columns` and `reference`, and a solution's linear system."""

import numpy as np
import pandas as pd
import pytest
import skfem
from helpers import SQUARE, last_rate, solves
from scipy.sparse.linalg import spsolve
from skfem.helpers import dot, grad

from avem import ESTIMATE, InputError, Problem, load, solve
from avem.cli import main

ERRORS = ["h1_error", "l2_error", "energy_error"]
L_SHAPE = {"domain": "lshape", "h": 0.5}
CORNER = "r^(2/3) * sin(2*phi/3)"


def test_the_one_step_loop_meets_an_independent_implementation():
    steps = solve("paper", loop="one_step").history
    assert set(steps.module) == {"GALERKIN"}
    assert (len(steps), steps.n_elements.iloc[-1]) == pytest.approx((37, 36_349), rel=0.05)
    assert steps.h1_error.iloc[-1] * steps.n_elements.iloc[-1] ** 0.5 == pytest.approx(3.098, rel=0.05)
    total = np.hypot(steps.eta, steps.zeta)
    assert total.iloc[-1] <= 0.125 < total.iloc[:-1].min()
    assert (total.groupby(steps.k).last() <= 0.5 ** np.arange(4)).all()
    steps = solve("paper", loop="One-step", order=6, rtol=4e-6).history
    found = len(steps), steps.n_dofs.iloc[-1], steps.energy_error.iloc[-1]
    assert found == pytest.approx((54, 24_199, 8.9e-7), rel=0.05)


@pytest.mark.parametrize(
    "keys",
    [{"order": 1, "rtol": 0.03}, {"order": 2, "tol": 4e-3}, {"order": 3, "rtol": 1e-4}, {"order": 4, "tol": 1e-5}],
)
def test_the_one_step_loop_has_the_best_rate(keys):
    boundary = {"top": {"neumann": "exact"}, "left": {"robin": {"alpha": "2 + y", "g": "exact"}}}
    problem = {"mesh": L_SHAPE, "A": "2 + sin(3*x)", "c": "1 + y^2", "exact": f"{CORNER} + x*y", "boundary": boundary}
    result = solve(problem, loop="one_step", **keys)
    assert (result.status, result.notices) == ("done", [])
    assert last_rate(result, "h1_error") < -0.9 * keys["order"] / 2


@pytest.mark.parametrize("keys", [{"rtol": 0.01}, {"tol": 0.5}])
def test_the_one_step_loop_finds_a_narrow_source(keys):
    source = "1e7 * exp(-1e7*((x - 0.513)^2 + (y - 0.317)^2))"
    result = solve({"mesh": SQUARE, "f": source, "quantities": {"out": {"flux": "all"}}}, loop="one_step", **keys)
    assert result.quantities["out"] == pytest.approx(-np.pi, rel=0.01)


def test_a_stopped_one_step_run_is_kept_and_drawn(tmp_path):
    (tmp_path / "case.yaml").write_text("problem: paper\nloop: one_step\nmax_elements: 2000")
    assert main(["run", str(tmp_path / "case.yaml"), "--out", str(tmp_path)]) == 3
    assert load(tmp_path).plot("convergence").axes


@pytest.mark.parametrize("loop", ["two_step", "one_step"])
@pytest.mark.parametrize("keys", [{"tol": 0.1}, {"rtol": 3e-3}])
def test_our_estimator_given_as_a_users_makes_our_run(keys, loop):
    problem = {"base": "corner", "A": 7}
    ours, own = (solve(problem, loop=loop, estimator=rule, **keys) for rule in ("residual", ESTIMATE))
    pd.testing.assert_frame_equal(ours.history.drop(columns="seconds"), own.history.drop(columns="seconds"))


def test_an_estimator_marks_stops_and_is_reported():
    seen = []

    def by_area(solution):
        seen.append(solution.mesh.areas**2)
        return seen[-1]

    result = solve("corner", estimator=by_area, eps0=0.06, tol=0.06, theta=0.99)
    steps = solves(result)
    assert steps.eta.tolist() == pytest.approx([squares.sum() ** 0.5 for squares in seen])
    assert steps.eta.iloc[-1] <= 0.06 < steps.eta.iloc[-2]
    assert result["element_eta"] ** 2 == pytest.approx(seen[-1])
    assert np.ptp(result["level"]) <= 2  # ours would refine the corner
    assert steps.effectivity.values == pytest.approx((steps.eta / steps.h1_error / result.exact_norm).values, rel=1e-4)


def test_an_estimator_that_sees_nothing_gets_a_notice():
    result = solve("corner", estimator=lambda solution: np.zeros(solution.mesh.n_elements), rtol=1e-4)
    assert "the residual one is still" in result.notices[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimator": lambda s: ESTIMATE(s)[1:]}, r"estimator: .* shape \(383,\). Return η²\(E\) for each of 384"),
        ({"estimator": lambda s: ESTIMATE(s).sum()}, r"estimator: .* shape \(\)"),
        ({"estimator": lambda s: -ESTIMATE(s)}, "estimator: .* finite and not negative"),
        ({"estimator": lambda s: np.nan * ESTIMATE(s)}, "returned nan for the element at"),
        ({"estimator": lambda s: 1j * ESTIMATE(s)}, "estimator: the function returned array"),
        ({"estimator": lambda s: None}, "returned None"),
        ({"estimator": "recovery"}, "estimator: unknown rule 'recovery'.* FILE.py:FUNCTION"),
        ({"columns": {"n": lambda s: s.u}}, "columns.n: .* Return one number"),
        ({"columns": {"eta": len}}, "columns: eta: the results use this name"),
        ({"columns": {"total": len}}, "columns.total: a quantity has this column"),
        ({"columns": {"n": "count"}}, "columns: n: expected a function"),
        ({"columns": ["mine.py:n"]}, "columns: expected names with functions"),
        ({"loop": "single"}, "loop: unknown rule 'single'. Choose from: two_step, one_step, ahead"),
        ({"reference": 6}, "reference: expected true"),
        ({"reference": {"oder": 6}}, "reference: unknown key 'oder'. Did you mean 'order'"),
    ],
)
def test_bad_functions_and_keys(keys, message):
    with pytest.raises(InputError, match=message):
        solve({"base": "corner", "quantities": {"total": {"integral": "all"}}}, **keys)


def test_columns_from_a_file_are_kept_for_every_solve(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("def count(solution):\n    return solution.mesh.n_elements\n")
    problem = "{base: lshape, quantities: {reference: {integral: all}}}"  # a name that the releases allowed
    (tmp_path / "case.yaml").write_text(f"problem: {problem}\ntol: 0.1\ncolumns: {{count: mine.py:count}}")
    assert main(["run", str(tmp_path / "case.yaml"), "--out", str(tmp_path / "out")]) == 0
    result = load(tmp_path / "out")
    for history in (result.history, pd.read_csv(tmp_path / "out/history.csv")):
        assert history["count"].dropna().tolist() == solves(result).n_elements.tolist()
    assert (result.columns, list(result.quantities)) == ({"count": len(result["level"])}, ["reference"])
    assert f"count = {len(result['level'])}" in capsys.readouterr().out


@pytest.mark.parametrize("keys", [{"tol": 0.06}, {"order": 3, "rtol": 1e-3}])
def test_a_reference_gives_the_true_errors(keys):
    general = {"mesh": L_SHAPE, "A": 3, "c": 2}
    robin = {"alpha": 2, "g": f"2*{CORNER} + 2*r^(-1/3)*cos(phi/3)"}  # on top, ∂u/∂y = ⅔ r^(−⅓) cos(φ/3)
    general |= {"boundary": {"top": {"robin": robin}}, "f": f"2*{CORNER}"}
    known = solves(solve(general | {"exact": CORNER}, **keys))
    found = solve(general | {"dirichlet": CORNER}, reference={"order": 5, "rtol": 2e-6}, **keys)
    assert not found.notices
    assert solves(found)[ERRORS].values == pytest.approx(known[ERRORS].values, rel=0.02)


def test_a_reference_gives_the_error_that_the_known_integral_implies():
    """Without hanging nodes, |u − u_T|₁² = ∫u − ∫u_T."""
    problem = {"base": "lshape", "mesh": {"h": 0.5}, "quantities": {"total": {"integral": "all"}}}
    steps = solves(solve(problem, Lambda=0, tol=0.06, reference=True))
    assert steps.h1_error.values == pytest.approx(np.sqrt(1 - steps.total.values / 0.2140758026865), rel=0.02)


@pytest.mark.parametrize("keys", [{"order": 2, "rtol": 2e-3}, {"order": 2, "tol": 2e-3}])
def test_errors_near_the_references_own_are_left_empty(keys):
    known = solves(solve("corner", order=3, rtol=1e-3))
    result = solve("corner", order=3, rtol=1e-3, reference=keys)
    found = solves(result)
    assert "left empty" in result.notices[0]
    assert found[[*ERRORS, "effectivity"]].iloc[-1].isna().all() and found.h1_error.notna().any()
    assert (np.abs(found[ERRORS] / known[ERRORS] - 1).fillna(0) < 0.02).all(axis=None)


def test_a_result_stands_for_the_exact_solution():
    problem = {"mesh": SQUARE, "f": "10*exp(x)"}
    accurate = solve(problem, order=5, rtol=1e-5)
    known = solves(solve(problem, tol=0.5, reference=accurate))
    for more in ({}, {"gradient": accurate.gradient}):
        result = solve(Problem(**problem, exact=accurate.evaluate, **more), tol=0.5)
        assert not result.notices
        assert solves(result).h1_error.values == pytest.approx(known.h1_error.values, rel=0.01)
    corner = solve("lshape", order=4, rtol=1e-3)  # its values on the boundary are rounding, and no jumps
    assert not Problem("lshape", exact=corner.evaluate).notices
    with pytest.raises(InputError, match="reference: this result has another first mesh"):
        solve(problem | {"mesh": SQUARE | {"diagonal": "falling"}}, tol=0.5, reference=accurate)


def test_the_matrix_has_the_eigenvalues_of_scikit_fems():
    kept = []
    problem = {"mesh": L_SHAPE, "A": 3, "c": 2, "f": 5}
    solve(problem, Lambda=0, tol=0.5, columns={"n": lambda solution: kept.append(solution) or 0})
    for solution in (kept[1], kept[-1]):  # the first has given up its matrix since
        mesh = skfem.MeshTri(solution.mesh.points.T.copy(), solution.mesh.triangles.T.copy())
        basis = skfem.Basis(mesh, skfem.ElementTriP1())
        B = skfem.BilinearForm(lambda u, v, _: 3 * dot(grad(u), grad(v)) + 2 * u * v).assemble(basis)
        B, load_vector = skfem.condense(B, skfem.LinearForm(lambda v, _: 5 * v).assemble(basis), D=basis.get_dofs())[:2]
        assert np.linalg.eigvalsh(solution.matrix.toarray()) == pytest.approx(np.linalg.eigvalsh(B.toarray()))
        assert solution.load == pytest.approx(load_vector)


@pytest.mark.parametrize("order", range(1, 7))
def test_the_matrix_and_the_load_give_the_solution(order):
    def difference(solution):
        x, y = solution.mesh.points.T
        free = solution.u[(x > 0) & (y > 0) & (y < 1)]
        assert abs(solution.matrix - solution.matrix.T).max() == 0
        return np.abs(spsolve(solution.matrix, solution.load)[: len(free)] - free).max()

    problem = {"mesh": SQUARE, "A": "1 + x*y", "c": 1, "exact": "exp(x) / (1.1 - y)"}
    problem["boundary"] = {"right": {"robin": {"alpha": 2, "g": "exact"}}}
    result = solve(problem, order=order, rtol=0.3**order, solver="direct", columns={"difference": difference})
    assert result["n_polygons"].any() and np.nanmax(result["difference"]) < 1e-11
