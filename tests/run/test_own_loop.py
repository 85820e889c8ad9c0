"""A loop of one's own, from the public steps."""

import runpy

import numpy as np
import pytest
from helpers import ROOT, SQUARE

from avem import DATA, ESTIMATE, MARK, PROJECT, REFINE, SOLVE, InputError, Problem, load, solve

EXAMPLES = ROOT / "config" / "examples"
EIGENVALUES = f"{EXAMPLES}/eigenvalues.py:eigenvalues"
DRUM = np.array([9.6397238440219, 15.197251926454, 2 * np.pi**2, 29.521481114144, 31.912635957137])


def adaptive(problem, parameters):
    mesh, u = problem.mesh, None
    while True:
        u = SOLVE(mesh, PROJECT(mesh, problem, parameters.order), parameters.gamma, guess=u)
        yield u
        mesh = REFINE(mesh, MARK(ESTIMATE(u), parameters.theta), parameters.Lambda)


def slope(result, errors):
    late = result["n_dofs"] > result["n_dofs"][-1] / 20
    return np.polyfit(np.log(result["n_dofs"][late]), np.log(errors[late]), 1)[0]


def test_the_papers_loop_from_public_names_has_the_papers_counts(paper):
    def papers(problem, p):
        mesh, eps, u = problem.mesh, p.eps0, None
        while True:
            mesh, data = DATA(mesh, problem, p.omega * eps, p.Lambda, p.theta_data)
            while True:
                yield (u := SOLVE(mesh, data, p.gamma, guess=u))
                if (eta_squared := ESTIMATE(u)).sum() <= eps**2:
                    break
                mesh = REFINE(mesh, MARK(eta_squared, p.theta), p.Lambda)
            eps /= 2

    own, solves = solve("paper", loop=papers, progress=False), paper["module"] == "GALERKIN"
    assert (own.status, own.notices, own["n_elements"][-1]) == ("done", [], 39505)
    for column in ("n_elements", "n_vertices", "eta", "h1_error"):
        assert own[column].tolist() == paper[column][solves].tolist()
    assert np.array_equal(own["data_points"], paper["data_points"])


def test_five_eigenvalues_of_the_l_shape_and_that_of_the_disc():
    drum = solve({"base": "lshape", "mesh": {"h": 0.5}}, loop=EIGENVALUES, order=6, budget=8000, progress=False)
    assert list(drum.columns.values()) == pytest.approx(DRUM, abs=1e-9)
    disc = solve({"mesh": {"shapes": [{"circle": [0, 0, 1]}]}}, loop=EIGENVALUES, order=6, budget=3000, progress=False)
    assert disc.columns["lambda_1"] == pytest.approx(5.783185962947, abs=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_rates_of_the_shipped_loops(order):
    drum = solve({"base": "lshape", "mesh": {"h": 0.25}}, loop=EIGENVALUES, order=order, budget=12_000, progress=False)
    for j, value in enumerate(DRUM, start=1):
        assert slope(drum, np.abs(drum[f"lambda_{j}"] - value)) == pytest.approx(-order, rel=0.1)
    result = solve(EXAMPLES / "quasilinear.yaml", order=order, progress=False)
    assert slope(result, result["h1_error"]) == pytest.approx(-order / 2, rel=0.1)


def test_it_gets_the_history_of_ours(tmp_path):
    def counting(problem, parameters):
        for count, u in enumerate(adaptive(problem, parameters)):
            yield u, {"count": count}

    problem = {"base": "corner", "A": 1e-9, "quantities": {"total": {"integral": "all"}}}
    result = solve(problem, loop=counting, order=1, rtol=0.05, columns={"size": lambda u: len(u.u)}, progress=False)
    assert result["eta"][-1] <= 0.05 < result["eta"][-2]
    assert 1 < result["effectivity"][-1] < 10
    assert (result["n_marked"][:-1] > 0).all() and result["k"][-1] > 0
    assert np.isfinite(result["total"]).all() and np.isnan(result.error_bars["total"])
    result.save(tmp_path)
    assert load(tmp_path).columns == {"size": result["n_vertices"][-1], "count": len(result["eta"]) - 1}


def test_its_eta_stops_it_and_so_does_its_end():
    def halving(problem, parameters):
        for step, u in zip(range(4), adaptive(problem, parameters), strict=False):
            yield u, {"eta": 0.5**step}

    assert solve("lshape", loop=halving, tol=0.3)["eta"].tolist() == [1, 0.5, 0.25]
    ended = solve("lshape", loop=halving, tol=0.01)
    assert (len(ended["eta"]), "ended by itself" in ended.notices[0]) == (4, True)
    assert solve("lshape", loop=adaptive, tol=1e-3, max_elements=1000, progress=False).status == "max_elements"


def test_it_may_start_again_on_a_coarser_mesh():
    def restarting(problem, parameters):
        for marked in ([0], [100, 101], [200, 201, 202]):
            mesh = REFINE(problem.mesh, marked)
            yield SOLVE(mesh, PROJECT(mesh, problem))

    def last(problem, parameters):
        *_, u = restarting(problem, parameters)
        yield u

    errors = [solve("corner", loop=loop, tol=1e-3)["h1_error"][-1] for loop in (restarting, last)]
    assert errors[0] == pytest.approx(errors[1])


@pytest.mark.parametrize("keys", [{}, {"loop": "one_step"}, {"loop": adaptive}, {"order": 3, "rtol": 1e-9}])
@pytest.mark.parametrize("problem", ["lshape", {"mesh": SQUARE, "f": 1e-6}])
def test_a_budget_ends_any_loop_with_the_first_solve_that_reaches_it(problem, keys):
    result = solve(problem, budget=3000, progress=False, **keys)
    n_dofs = result["n_dofs"][result["module"] == "GALERKIN"]
    assert (result.status, result.notices) == ("done", [])
    assert n_dofs[-2] < 3000 <= n_dofs[-1]


def test_a_budget_leaves_the_papers_steps_alone_and_the_bars_in(paper):
    result = solve("paper", budget=30_000, progress=False)
    assert result["n_elements"][: len(paper["k"])].tolist() == paper["n_elements"].tolist()
    assert solve("paper", budget=30_000, tol=0.5, progress=False)["eta"][-1] > 0.25
    goal = solve({"base": "lshape", "quantities": {"q": {"integral": "all", "rtol": 1e-12}}}, budget=8000)
    assert (goal.status, abs(goal.quantities["q"] - 0.2140758026865) <= goal.error_bars["q"] < 1e-4) == ("done", True)


def first(problem, order=1):
    return SOLVE(problem.mesh, PROJECT(problem.mesh, problem, order))


def for_ever(problem, parameters):
    u = first(problem)
    while True:
        yield u


@pytest.mark.parametrize(
    ("loop", "message"),
    [
        (lambda problem, p: first(problem), "Make it a generator"),
        (lambda problem, p: iter([]), "ended without a solution"),
        (lambda problem, p: iter([problem.mesh]), "yielded something of the type Mesh"),
        (lambda problem, p: iter([(first(problem), 0.1)]), r"yielded \(Solution, float\)"),
        (lambda problem, p: iter([first(problem, 2)]), "order 2, but the case has 1"),
        (lambda problem, p: iter([first(Problem("peak"))]), "another problem"),
        (lambda problem, p: iter([(first(problem), {"n_dofs": 1})]), "'n_dofs': the results use this name"),
        (lambda problem, p: iter([(first(problem), {"top": np.ones(3)})]), "'top': expected one number"),
        (lambda problem, p: iter([(first(problem), {"eta": np.nan})]), "'eta': expected one finite"),
        (for_ever, "200 solutions without a finer mesh"),
    ],
)
def test_a_faulty_loop_is_told_so(loop, message):
    with pytest.raises(InputError, match=f"loop: .*{message}"):
        solve({"base": "lshape", "mesh": {"h": 0.5}}, loop=loop, tol=1e-3, progress=False)


def test_a_fault_in_its_file_is_named_by_its_line(tmp_path):
    (tmp_path / "mine.py").write_text("def loop(problem, parameters):\n    yield 1 / 0\n")
    with pytest.raises(InputError, match=r"loop: mine\.py: line 2: ZeroDivisionError"):
        solve("lshape", loop=f"{tmp_path}/mine.py:loop")
    with pytest.raises(InputError, match="loop: yours gives no error bars, so q can have no tolerance"):
        solve({"base": "lshape", "quantities": {"q": {"integral": "all", "rtol": 1e-3}}}, loop=adaptive)


@pytest.mark.parametrize("name", ["eigenvalues", "quasilinear", "stabilizations"])
def test_the_examples_are_short_and_use_only_public_names(name):
    text = (EXAMPLES / f"{name}.py").read_text("utf-8")
    assert len(text.splitlines()) < 60
    assert "avem." not in text and "avem_core" not in text and "._" not in text
    assert runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.mark.parametrize("loop", ["two_step", "one_step"])
@pytest.mark.parametrize("A", [1, "where(x < 0.12, 1, 10)"])
def test_a_solution_that_is_exact_ends_before_its_budget(A, loop):
    sides = {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}, "default": {"neumann": 0}}
    wall = {"mesh": {"domain": "square", "h": 0.5}, "A": A, "boundary": sides}
    result = solve(wall, budget=200, order=1, loop=loop, progress=False)
    assert (result.status, result.notices) == ("done", [])
    assert result["k"].max() < 50
    assert result.evaluate(0.5, 0.5) == pytest.approx(0.5 if A == 1 else 0.05 / 0.208, rel=1e-10)
