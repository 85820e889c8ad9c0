"""PROJECT, ESTIMATE_DATA, ASSEMBLE, and a stabilization of one's own."""

import runpy

import numpy as np
import pytest
import scipy.linalg
import skfem
from helpers import ROOT, SQUARE, randomly_refined
from scipy.sparse.linalg import eigsh, spsolve
from skfem.models.poisson import laplace, mass

from avem import (
    ASSEMBLE,
    DATA,
    ESTIMATE,
    ESTIMATE_DATA,
    MARK,
    PROJECT,
    REFINE,
    SOLVE,
    InputError,
    Problem,
    overlay,
    solve,
)

FORMS = runpy.run_path(str(ROOT / "config/examples/stabilizations.py"))
RING = {
    "mesh": {"shapes": [{"rectangle": [0.5, 2, 0, 1]}, {"circle": [1.2, 0.5, 0.3], "hole": True, "boundary": "hole"}]},
    "A": [["2 + x", 0.3], [0.3, "1 + y^2"]],
    "c": "x*y",
    "f": "exp(x)",
    "boundary": {"hole": {"dirichlet": "x - y"}, "default": {"robin": {"alpha": "1 + x", "g": "y"}}},
}


@pytest.mark.parametrize(
    ("order", "element"), [(1, skfem.ElementTriP1), (2, skfem.ElementTriP2), (3, skfem.ElementTriP3)]
)
def test_without_hanging_nodes_the_eigenvalues_are_a_peers(order, element):
    problem = Problem("lshape", mesh={"h": 0.5})
    mesh = randomly_refined(problem.mesh, np.random.default_rng(0), Lambda=0)
    system = ASSEMBLE(mesh, PROJECT(mesh, problem, order))
    basis = skfem.Basis(skfem.MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy()), element(), intorder=2 * order)
    K, M = skfem.condense(laplace.assemble(basis), mass.assemble(basis), D=basis.get_dofs(), expand=False)
    ours = scipy.linalg.eigvalsh(system.stiffness.toarray(), system.mass.toarray())
    assert ours == pytest.approx(scipy.linalg.eigvalsh(K.toarray(), M.toarray()), rel=1e-8)


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize(("symmetry", "form"), [("plane", "interpolant"), ("axial", FORMS["on_edges"])])
def test_stiffness_and_load_give_the_solution_of_solve(order, symmetry, form):
    problem, rng = Problem(**RING, symmetry=symmetry), np.random.default_rng(order)
    data = PROJECT(randomly_refined(problem.mesh, rng, 3, rounds=2), problem, order)
    mesh = randomly_refined(data.mesh, rng, 3)
    system, expected = ASSEMBLE(mesh, data, 2.5, form), SOLVE(mesh, data, 2.5, solver="direct", stabilization=form)
    found = system.solution(spsolve(system.stiffness.tocsc(), system.load))
    assert mesh.n_polygons and len(system.load) == problem.conditions.count_unknowns(mesh, order)
    assert found.field.polynomials == pytest.approx(expected.field.polynomials, abs=1e-8)
    assert ESTIMATE(found) == pytest.approx(ESTIMATE(expected), rel=1e-5, abs=1e-16)


@pytest.mark.parametrize("order", [1, 4])
def test_the_modes_of_an_insulated_ball(order):
    """No node is held, the mass has the true volume, and a solution keeps its constant."""
    shapes = [{"circle": [0, 0, 1]}, {"rectangle": [-1, 0, -1, 1], "hole": True}]
    mesh = {"shapes": shapes, "h": 0.05 if order == 1 else 0.2}
    problem = Problem(mesh=mesh, symmetry="axial", boundary={"default": {"neumann": 0}}, level=0)
    system = ASSEMBLE(problem.mesh, PROJECT(problem.mesh, problem, order))
    values, vectors = eigsh(system.stiffness, 2, system.mass, sigma=-1)
    assert values == pytest.approx([0, 2.081575977818101**2], abs=1e-2 if order == 1 else 1e-6)
    assert np.abs(system.solution(vectors[:, 0]).u) == pytest.approx((4 * np.pi / 3) ** -0.5, rel=1e-4)


def test_a_solution_is_estimated_with_the_source_that_it_is_given():
    problem, other = Problem(mesh=SQUARE), Problem(mesh=SQUARE, f="x*y")
    expected = SOLVE(other.mesh, PROJECT(other.mesh, other, 3), solver="direct")
    system, load = (ASSEMBLE(problem.mesh, PROJECT(problem.mesh, one, 3)) for one in (problem, other))
    vector = spsolve(system.stiffness.tocsc(), load.load)
    assert ESTIMATE(system.solution(vector, f=lambda x, y: x * y)) == pytest.approx(ESTIMATE(expected))
    assert ESTIMATE(system.solution(vector)).sum() > 10 * ESTIMATE(expected).sum()


def test_project_replaces_a_datum_and_leaves_the_others():
    problem, other = Problem(**RING), Problem(**RING | {"A": "1 + x^2", "f": 3})
    mesh = REFINE(problem.mesh, [0, 1, 2])
    data = PROJECT(mesh, problem, 3, A=lambda x, y: 1 + x**2, f=3)
    assert data.mesh is mesh
    assert data.polynomials == pytest.approx(PROJECT(mesh, other, 3).polynomials, abs=1e-13)
    with pytest.raises(InputError, match=r"A: the value at .* positive definite"):
        PROJECT(mesh, problem, A=lambda x, y: x - 1)


def test_the_data_errors_of_one_element():
    """h² = ½. f = 6x on the triangle under the diagonal has the variance 2."""
    problem = Problem(mesh={"domain": "square", "h": 1}, f="6*x")
    of_A, of_c, of_f = ESTIMATE_DATA(PROJECT(problem.mesh, problem))
    assert (of_A.tolist(), of_c.tolist(), of_f) == ([0, 0], [0, 0], pytest.approx([0.5**0.5] * 2))


def test_steps_of_the_heat_equation_keep_the_heat_of_an_insulated_body():
    problem = Problem(mesh=SQUARE, boundary={"default": {"neumann": 0}}, level=0)
    before, dt = lambda x, y: 5 + np.cos(np.pi * x), 0.01
    for _ in range(3):
        data = PROJECT(problem.mesh, problem, 5, c=1 / dt, f=lambda x, y, u=before: u(x, y) / dt)
        before = SOLVE(problem.mesh, data, solver="direct").evaluate
    assert before(0, 0.3) == pytest.approx(5 + (1 + np.pi**2 * dt) ** -3, abs=1e-5)


def test_problems_with_equal_first_meshes_share_their_refinements():
    one, other = Problem("lshape"), Problem("corner")
    mesh = REFINE(one.mesh, [0, 5])
    guess = SOLVE(mesh, PROJECT(mesh, one))
    finer, data = DATA(overlay(mesh, REFINE(other.mesh, [9])), other, 1)
    assert SOLVE(finer, data, guess=guess).evaluate(-0.5, 0) == pytest.approx(0.5 ** (2 / 3) * 3**0.5 / 2, abs=0.02)
    with pytest.raises(InputError, match=r"problem\.mesh or a refinement"):
        PROJECT(mesh, Problem("lshape", mesh={"diagonal": "falling"}))


def test_a_solutions_arrays_are_read_only():
    problem = Problem(**RING)
    u = SOLVE(problem.mesh, PROJECT(problem.mesh, problem))
    for array in (u.u, u.mesh.points, u.mesh.triangles, u.mesh.level):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    ESTIMATE(u)[:] = 0
    assert ESTIMATE(u).any()


def test_wrong_arguments_get_a_plain_message():
    problem = Problem(mesh=SQUARE, f=1)
    mesh, data = pair = DATA(problem.mesh, problem, 1)
    for call, message in [
        (lambda: PROJECT(problem, mesh), "expected a mesh"),
        (lambda: PROJECT(mesh, "lshape"), "expected a Problem"),
        (lambda: PROJECT(mesh, problem, 7), "order: must be"),
        (lambda: PROJECT(mesh, problem, f=lambda x, y: [1, 2, 3]), "one for each point"),
        (lambda: SOLVE(mesh, pair), "DATA returns a mesh and the data"),
        (lambda: SOLVE(mesh, data, guess=np.zeros(3)), "guess must be a solution"),
        (lambda: ESTIMATE_DATA(mesh), "expected data"),
        (lambda: ASSEMBLE(mesh, data, gamma=-1), "gamma: must be"),
        (lambda: ASSEMBLE(mesh, PROJECT(REFINE(mesh, [0]), problem)), "or a refinement of it"),
        (lambda: ASSEMBLE(mesh, data).solution(np.zeros(3)), "vector must have 9 finite, real numbers"),
        (lambda: ESTIMATE(data), "expected a solution"),
        (lambda: MARK(SOLVE(mesh, data)), "must be numbers"),
        (lambda: REFINE(data, [0]), "expected a mesh"),
        (lambda: SOLVE(mesh, data).evaluate(0.5, 0.5, 99), "elements must be whole numbers from 0 to 31"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize(("order", "tol"), [(1, 0.125), (3, 0.01), (6, 1e-3)])
def test_the_identity_is_the_papers_stabilization(order, tol):
    usual = solve("paper", order=order, tol=tol, progress=False)
    own = solve("paper", order=order, tol=tol, stabilization=lambda points: np.eye(len(points)), progress=False)
    assert own["n_elements"].tolist() == usual["n_elements"].tolist()
    for column in ("eta", "stabilization"):
        assert own[column] == pytest.approx(usual[column], rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_a_form_weighs_the_defects_at_the_points_that_it_is_given(order):
    """W = w wᵀ + 1 adds γ (w·(v − Iv))², which is found here by evaluating v and Iv at those points."""
    problem = Problem(mesh={"domain": "square", "h": 1}, boundary={"default": {"neumann": 0}}, c=1)
    mesh, seen = REFINE(problem.mesh, [0]), []

    def form(points):
        seen.append(points)
        w = np.sin(points @ [3, 1])
        return np.outer(w, w) + np.eye(len(w))

    data = PROJECT(mesh, problem, order)
    own, usual = ASSEMBLE(mesh, data, 2, form), ASSEMBLE(mesh, data, 2)
    vector = np.random.default_rng(0).random(len(usual.load))
    added, v = vector @ (own.stiffness - usual.stiffness) @ vector, usual.solution(vector)
    (x, y), (polygon,) = seen[0].T, mesh.polygons.elements
    on_split_side = np.isclose(x, y)
    inward = 1e-9 * np.sign(np.subtract(*mesh.points[mesh.triangles[polygon]].mean(axis=0)))
    corners = v.u[mesh.triangles[polygon]] @ np.linalg.solve(
        np.vstack([mesh.points[mesh.triangles[polygon]].T, np.ones(3)]), [x, y, 1 + 0 * x]
    )
    interpolant = corners if order == 1 else v.evaluate(x, y, polygon)
    beyond = v.evaluate((x - inward).clip(0, 1), (y + inward).clip(0, 1))
    assert len(x) == 4 * order
    assert added == pytest.approx(2 * (np.sin(3 * x + y) @ ((beyond - interpolant) * on_split_side)) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    ("form", "fault"),
    [
        (lambda points: np.triu(np.ones((len(points),) * 2)), "is not symmetric"),
        (lambda points: -np.eye(len(points)), "is not positive"),
        (lambda points: np.zeros((len(points),) * 2), "is not positive on the sides with hanging nodes"),
        (lambda points: np.full((len(points),) * 2, np.nan), "is not finite"),
        (lambda points: np.eye(3), r"returned the shape \(3, 3\) for 4 points"),
        (lambda points: None, "must return a NumPy array"),
    ],
)
def test_a_form_that_is_not_symmetric_and_positive_is_refused(form, fault):
    with pytest.raises(InputError, match=f"stabilization: .*{fault}"):
        solve("corner", stabilization=form, progress=False)
