import numpy as np
import pytest
import skfem
import textbook
from helpers import SQUARE, eta, randomly_refined, signed_area, solves, unstructured
from skfem.helpers import grad

from avem import DATA, ESTIMATE, MARK, REFINE, SOLVE, InputError, Problem, overlay, solve
from avem_core.galerkin.higher import records
from avem_core.galerkin.solve import CG_SHARE
from avem_core.linalg.cg import ConjugateGradients

HIGHER = range(2, 7)
INSULATED = {side: {"neumann": 0} for side in ("left", "right", "top", "bottom")}


def integral(u):
    return u.mesh.areas @ u.field.means


def fixed_mesh():
    """From h = 0.5, seven bisections of the element that holds (−0.3, 0.23)."""
    problem = Problem(mesh={"domain": "lshape", "h": 0.5}, f=1)
    mesh = problem.mesh
    for _ in range(7):
        spokes = mesh.vertices(slice(None)) - [-0.3, 0.23]
        mesh = REFINE(mesh, (signed_area(np.stack([0 * spokes, spokes, np.roll(spokes, -1, 1)], 2)) > 0).all(axis=1))
    assert (mesh.n_elements, mesh.n_polygons, mesh.global_index) == (31, 3, 4)
    return mesh, problem


@pytest.mark.parametrize(
    ("k", "unknowns", "total", "expected_eta", "stabilization", "conforming"),
    [
        (2, 54, 0.2083982551, 0.2269991415, 8.9684569e-6, 0.213594188841),
        (3, 127, 0.2128179169, 0.1126748835, 5.9483063e-6, 0.213890843033),
        (4, 231, 0.2134660320, 0.0849802754, 1.6139827e-8, 0.213981697324),
        (6, 532, 0.2138517107, 0.0608829317, 2.1012859e-10, 0.214040604050),
    ],
)
def test_the_figures_of_an_independent_implementation(k, unknowns, total, expected_eta, stabilization, conforming):
    mesh, problem = fixed_mesh()
    u = SOLVE(*DATA(mesh, problem, 1, order=k), solver="direct")
    assert problem.conditions.count_unknowns(mesh, k) == unknowns
    assert [integral(u), eta(u)] == pytest.approx([total, expected_eta], rel=1e-9)
    assert u.stabilization**0.5 == pytest.approx(stabilization**0.5, rel=1e-7)
    problem = Problem("lshape")
    assert integral(SOLVE(*DATA(problem.mesh, problem, 1, order=k), solver="direct")) == pytest.approx(
        conforming, rel=1e-11
    )


@pytest.mark.parametrize("form", ["interpolant", "projection"])
@pytest.mark.parametrize("k", HIGHER)
def test_solution_and_estimator_against_the_definition_on_random_polygons(k, form):
    rng = np.random.default_rng(k)
    data = {
        "A": lambda x, y: np.array([[2 + x / 9, y / 20], [y / 20, 3 - x / 16]]),
        "c": lambda x, y: (1 + y) / 50,
        "f": lambda x, y: ((x - y) / 16) ** (k - 1) / 20,
    }

    def g(x, y):
        return np.sin(x / 5) * np.cos(y / 4)

    def robin(x, y):
        return 0.5 + y / 10, (y / 16) ** (k - 1)

    first = unstructured(rng, 6)
    left = np.flatnonzero(first["points"][:, 0] == 0)
    first["boundaries"] = {"left": np.column_stack([left[:-1], left[1:]])}
    boundary = {"left": {"robin": {"alpha": lambda x, y: robin(x, y)[0], "g": lambda x, y: robin(x, y)[1]}}}
    problem = Problem(mesh=first, dirichlet=g, boundary=boundary, **data)
    _, frozen = DATA(problem.mesh, problem, 1e9, order=k)
    mesh = randomly_refined(problem.mesh, rng, 4, 7)
    assert np.diff(mesh.polygons.start).max() >= 5
    ours = SOLVE(mesh, frozen, 2.5, solver="direct", stabilization=form)
    u, eta_squared, stabilization, total = textbook.solve(
        mesh, k, 2.5, **data, g=g, robin=robin, by_projection=form == "projection"
    )
    assert ours.u == pytest.approx(u, abs=1e-9)
    assert ESTIMATE(ours) == pytest.approx(eta_squared, rel=1e-6, abs=1e-9 * eta(ours) ** 2)
    assert (ours.stabilization, integral(ours)) == pytest.approx((stabilization, total), rel=1e-6)


@pytest.mark.parametrize("varying", ["A in x", "A in y", "A_xy", "c", "f"])
def test_the_estimator_against_the_definition_when_one_datum_varies(varying):
    def rise(name, t):
        return (name == varying) * t * t / 2

    def A(x, y):
        a, xy = 1 + rise("A in x", x) + rise("A in y", y), rise("A_xy", x)
        return np.array([[a, xy], [xy, a]])

    data = {"A": A, "c": lambda x, y: 1 + rise("c", y), "f": lambda x, y: 1 + rise("f", x + y)}
    problem = Problem(mesh={"domain": "lshape", "h": 0.5}, **data)
    mesh = REFINE(problem.mesh, [5])
    ours = SOLVE(mesh, DATA(problem.mesh, problem, 1e9, order=3)[1], solver="direct")
    assert ESTIMATE(ours) == pytest.approx(textbook.solve(mesh, 3, 1, **data, g=lambda x, y: 0 * x)[1], rel=1e-8)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("k", range(1, 7))
def test_polynomials_of_degree_k_are_exact_under_all_three_conditions(k, solver):
    rng = np.random.default_rng(k)
    exact = " + ".join(f"{rng.normal():.3f}*x^{i}*y^{j}" for i in range(k + 1) for j in range(k + 1 - i))
    # α̂ and ĝ have degree k − 1, so u has degree k − 1 on the Robin side
    exact += f" - ({exact.split(' + ')[k]})"
    boundary = {
        "top": {"neumann": "exact"},
        "notch": {"neumann": "exact"},
        "left": {"robin": {"alpha": 3, "g": "exact"}},
    }
    problem = Problem(mesh={"domain": "lshape", "h": 0.5}, A=[[3, 1], [1, 2]], exact=exact, boundary=boundary)
    _, data = DATA(problem.mesh, problem, 1e-9, order=k)
    mesh = randomly_refined(data.mesh, rng, 3, 25)
    assert (data.mesh.n_elements, mesh.global_index) == (24, 3)
    for gamma in (0.01, 1000):
        u = SOLVE(mesh, data, gamma, solver=solver)
        x, y = mesh.points.T
        assert u.u == pytest.approx(eval(exact.replace("^", "**"), {"x": x, "y": y}), abs=1e-9)
        assert eta(u) < 1e-8
        assert u.stabilization < 1e-18


@pytest.mark.parametrize("k", [2, 3, 4])
def test_without_hanging_nodes_it_is_the_lagrange_element_of_scikit_fem(k):
    A, boundary = [["2 + x", "y/2"], ["y/2", "2 - x"]], {"top": {"robin": {"alpha": "2 + x", "g": "x"}}}
    problem = Problem(
        mesh={"domain": "lshape", "h": 0.5}, A=A, c="1 + x", f=f"(x - y)^{k - 1}", dirichlet="x*y", boundary=boundary
    )
    mesh, data = DATA(randomly_refined(problem.mesh, np.random.default_rng(0), 0, 10), problem, 1e9, Lambda=0, order=k)
    theirs = skfem.MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy())
    basis = skfem.Basis(theirs, getattr(skfem, f"ElementTriP{k}")(), intorder=12)
    top = basis.boundary(lambda x: x[1] == 1, intorder=12)

    @skfem.BilinearForm
    def form(u, v, w):
        (ux, uy), (vx, vy), (x, y) = grad(u), grad(v), w.x
        return (2 + x) * ux * vx + y / 2 * (ux * vy + uy * vx) + (2 - x) * uy * vy + (1 + x) * u * v

    matrix = form.assemble(basis) + skfem.BilinearForm(lambda u, v, w: (2 + w.x[0]) * u * v).assemble(top)
    load = skfem.LinearForm(lambda v, w: (w.x[0] - w.x[1]) ** (k - 1) * v).assemble(basis)
    load += skfem.LinearForm(lambda v, w: w.x[0] * v).assemble(top)
    fixed = basis.get_dofs(theirs.facets_satisfying(lambda x: x[1] < 1, boundaries_only=True))
    expected = skfem.solve(*skfem.condense(matrix, load, basis.doflocs.prod(axis=0), D=fixed))
    ours = SOLVE(mesh, data, solver="direct")
    assert ours.u == pytest.approx(expected[: mesh.n_vertices], abs=1e-11)
    assert integral(ours) == pytest.approx(skfem.LinearForm(lambda v, _: v).assemble(basis) @ expected, rel=1e-11)


def adapt(name, k, size, gamma=1.0):
    problem = Problem(name)
    mesh, data = DATA(problem.mesh, problem, 0.05, order=k)
    u = SOLVE(mesh, data, gamma)
    while u.mesh.n_elements < size:
        u = SOLVE(REFINE(u.mesh, MARK(ESTIMATE(u))), data, gamma, u)
    return u


@pytest.mark.parametrize(("name", "gamma"), [("paper", 0.01), ("paper", 1), ("paper", 1000), ("kellogg", 1)])
@pytest.mark.parametrize("k", [2, 3, 6])
def test_multigrid_agrees_with_the_direct_solver(k, name, gamma):
    adaptive = adapt(name, k, 1000, gamma)
    direct = SOLVE(adaptive.mesh, adaptive.data, gamma, solver="direct")  # which keeps no record of an earlier mesh
    operator, difference = direct.operator, adaptive.unknowns - direct.unknowns
    assert adaptive.iterations
    assert np.sqrt(difference @ operator.matrix.times(difference)) < CG_SHARE / 2 * eta(direct)
    assert ESTIMATE(adaptive) == pytest.approx(ESTIMATE(direct), abs=2e-3 * eta(direct) ** 2)

    is_free, right_side = direct.space.is_free, operator.right_side(direct.sources)
    cg = ConjugateGradients(operator.cycle, right_side, u := np.where(is_free, 0, direct.unknowns))
    start, matrix = np.linalg.norm(cg.residual[is_free]), operator.matrix
    while np.linalg.norm((right_side - matrix.times(u))[is_free]) > 1e-8 * start:
        assert cg.step()
    assert cg.iterations <= 20
    assert u == pytest.approx(direct.unknowns, abs=1e-5)


@pytest.mark.parametrize("k", [2, 6])
def test_a_cycle_with_slack_skips_work_and_misses_no_more_than_that(k):
    u = adapt("corner", k, 500)
    finer = SOLVE(REFINE(u.mesh, MARK(ESTIMATE(u))), u.data)
    operator, guess = finer.operator, finer.space.prolong(u.space, u.unknowns, u.field)
    finer.space.fix(guess, finer.sources.fixed)
    cycle, right_side = operator.cycle, operator.right_side(finer.sources)
    residual = right_side - operator.times(guess)
    whole, slack = cycle(residual, 0)[0].copy(), 0.01 * eta(finer)
    missed = whole - cycle(residual, slack)[0]
    assert 0 < np.sqrt(missed @ operator.times(missed)) < slack

    cycle.relax(guess, residual, slack)
    assert residual == pytest.approx(right_side - operator.times(guess), abs=1e-12)


def test_cg_does_not_stall_when_eta_drops_to_zero():
    problem = {"mesh": {"domain": "square", "h": 1}, "exact": "max(0, x + y - 1)^2"}
    result = solve(problem, order=2, rtol=1e-5, progress=False)
    assert not result.notices
    assert result.history.energy_error.iloc[-1] < 1e-12


def test_kept_records_change_nothing_even_if_a_guess_is_used_twice():
    problem = Problem("paper", boundary={"top": {"robin": {"alpha": "1 + x^2", "g": "exact"}}})
    mesh, data = DATA(problem.mesh, problem, 0.5, order=3)
    guess, rng = SOLVE(mesh, data), np.random.default_rng(0)
    meshes = [randomly_refined(mesh, rng, 10, 30) for _ in range(2)]
    cases = [(meshes[0], data, 1), (meshes[1], data, 1), (*DATA(meshes[0], problem, 0.1, order=3), 1), (mesh, data, 5)]
    cases.append((*DATA(meshes[0], problem, 0.5, order=2), 1))
    branches = [SOLVE(*case, guess, "direct") for case in cases]
    for case, branch in zip(cases, branches, strict=True):
        again = SOLVE(*case, branch, "direct")
        assert np.array_equal(ESTIMATE(again), ESTIMATE(SOLVE(*case, None, "direct")))


@pytest.mark.parametrize("k", [2, 3, 4])
def test_a_guess_on_either_part_of_an_overlay_changes_nothing(k):
    problem, rng = Problem(mesh={"domain": "square", "h": 0.5}, exact="exp(x) * cos(3*y)"), np.random.default_rng(0)
    mesh, data = DATA(problem.mesh, problem, 1, order=k)
    for _ in range(5):
        parts = [mesh, mesh]
        for _ in range(5):
            parts = [REFINE(part, rng.random(part.n_elements) < 0.5) for part in parts]
        both = overlay(*parts)
        for part in parts:
            assert np.array_equal(
                SOLVE(both, data, 1, SOLVE(part, data), "direct").u, SOLVE(both, data, solver="direct").u
            )


def test_records_stay_right_and_close_together_while_the_mesh_grows(monkeypatch):
    monkeypatch.setattr(records, "LEAST_ROOM", 0)
    problem, rng = Problem("paper"), np.random.default_rng(1)
    u = SOLVE(*DATA(problem.mesh, problem, 0.5, order=4))
    for _ in range(25):
        mesh = REFINE(u.mesh, rng.random(u.mesh.n_elements) < 0.04)
        u, fresh = (SOLVE(mesh, u.data, 1, guess, "direct") for guess in (u, None))
        assert np.array_equal(u.unknowns, fresh.unknowns)
        assert len(u.operator.records.values) <= 1.16 * len(fresh.operator.records.values)


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({}, {}),
        ({"boundary": {"default": {"neumann": "exact"}}}, {}),
        (  # a tensor in stripes, whose kinks take many elements
            {"A": [[2, "max(0, sin(9*x))"], ["max(0, sin(9*x))", 2]], "exact": "exp(x) * sin(9*y)"},
            {"max_elements": 4000},
        ),
    ],
)
def test_the_same_numbers_for_any_thread_count(monkeypatch, keys, limit):
    results = []
    for threads in ("1", "2", "3"):
        monkeypatch.setenv("AVEM_THREADS", threads)
        result = solve(Problem("paper", **keys), order=4, tol=2**-13, progress=False, **limit)
        results.append(result.dataset.drop_vars("seconds"))
    assert all(results[0].identical(other) for other in results[1:])


def slope(result, column):
    """Over the ends of the passes, so that DATA's steps between them do not tilt it."""
    steps = solves(result).groupby("k").last().query("n_dofs > n_dofs.max() / 4")
    return np.polyfit(np.log(steps.n_dofs), np.log(steps[column]), 1)[0]


@pytest.mark.parametrize(
    ("k", "halvings", "of_eta", "of_error"),
    [(2, 8, 130, 19.6), (3, 12, 2280, 328), (4, 15, 66_100, 9180), (5, 18, 2.5e6, 3.2e5), (6, 20, 1.3e8, 1.5e7)],
)
def test_constants_and_slopes_on_the_papers_problem(k, halvings, of_eta, of_error):
    result = solve("paper", order=k, tol=2 ** -(halvings + k * (k > 3)), progress=False)
    assert (result.status, result.notices) == ("done", [])
    row = solves(result).query(f"k == {halvings}").iloc[-1]
    assert [row.eta * row.n_dofs ** (k / 2), row.h1_error * row.n_dofs ** (k / 2)] == pytest.approx(
        [of_eta, of_error], rel=0.08
    )
    # At high orders the constants still fall up to that pass, so the slopes are fitted over the k passes after it.
    assert [slope(result, name) for name in ("eta", "h1_error")] == pytest.approx([-k / 2] * 2, rel=0.05)
    assert result.exact_norm == pytest.approx(2.23110271289, rel=1e-9)


@pytest.mark.parametrize(("k", "halvings"), [(2, 10), (3, 15), (4, 20), (5, 24), (6, 28)])
def test_slopes_at_a_corner(k, halvings):
    result = solve("corner", order=k, tol=2**-halvings, progress=False)
    assert (result.status, result.notices) == ("done", [])
    assert [slope(result, name) for name in ("eta", "h1_error")] == pytest.approx([-k / 2] * 2, rel=0.05)


@pytest.mark.parametrize("solver", ["multigrid", "direct"])
def test_the_level_of_a_nearly_singular_problem(solver):
    keys = {"mesh": SQUARE, "c": "1e-11*(1 + y)", "f": "1.5e-11 + cos(pi*x)", "boundary": INSULATED}
    result = solve(keys, order=3, tol=1e-4, solver=solver, progress=False)
    assert result.evaluate(0.5, 0.3) == pytest.approx(1, rel=1e-3)
    boundary = INSULATED | {"top": {"robin": {"alpha": "1e-11*(1 + x)", "g": "3e-11*(1 + x)"}}}
    assert solve({"mesh": SQUARE, "boundary": boundary}, order=3, solver=solver)["u"] == pytest.approx(3)


def test_a_side_with_very_many_hanging_nodes():
    problem = Problem(mesh={"domain": "square", "h": 1}, exact="x^3 - x*y^2")
    mesh = problem.mesh
    for _ in range(11):
        x, y = mesh.vertices(slice(None)).mean(axis=1).T
        mesh = REFINE(mesh, (y > x) & (y - x < mesh.areas**0.5), 20)
    assert np.diff(mesh.polygons.start).max() > 60
    u = SOLVE(*DATA(mesh, problem, 1, 20, order=3), gamma=100)
    assert u.iterations
    assert u.u == pytest.approx(mesh.points[:, 0] ** 3 - mesh.points[:, 0] * mesh.points[:, 1] ** 2, abs=1e-10)


def test_limits_follow_the_order(tmp_path):
    (tmp_path / "case.yaml").write_text("problem: lshape\norder: 6\ntol: 1")
    limits = [
        solve(tmp_path / "case.yaml", **keys).case["max_elements"] for keys in ({}, {"order": 1}, {"max_elements": 999})
    ]
    assert limits == [140_000, 5_000_000, 999]
    assert solve({"mesh": SQUARE, "exact": "x^3/3 + y"}, order=4, tol=1e-30, max_elements=2000).status == "precision"
    for order in (0, 7, 2.5):
        with pytest.raises(InputError, match=r"^order: "):
            solve("lshape", order=order)
