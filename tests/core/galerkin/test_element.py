from dataclasses import replace

import numpy as np
import pytest
import skfem
from helpers import eta, given_solution, outlines, randomly_refined, signed_area, unstructured
from skfem.helpers import grad

from avem import DATA, ESTIMATE, REFINE, SOLVE, Problem
from avem_core import Parameters
from avem_core.galerkin.load import problem_load
from avem_core.galerkin.solve import make_operator

TENSOR = [[3, 1], [1, 2]]


@pytest.fixture
def quadrilateral():
    """The triangle (0, 0), (2, 0), (0, 2) with a node hanging at (1, 1). A = TENSOR, c = 6 and f = 3."""
    problem = Problem(
        mesh={"domain": "rectangle", "bounds": [0, 2, 0, 2], "h": 2, "diagonal": "falling"}, A=TENSOR, c=6, f=3
    )
    mesh = REFINE(problem.mesh, problem.mesh.vertices(slice(None)).sum(axis=(1, 2)) > 4)
    mesh, data = DATA(mesh, problem, 1)
    nodes = [mesh.points.tolist().index(point) for point in ([0, 0], [2, 0], [1, 1], [0, 2])]
    return mesh, data, mesh.polygons.elements[0], nodes


def test_polygon_matrix_and_load_against_a_hand_worked_case(quadrilateral):
    # Π of the four basis functions: 1 − (x + y)/2, (1 + x − y)/4, (x + y − 1)/2 and (1 − x + y)/4.
    stiffness = np.array([[28, -2, -28, 2], [-2, 3, 2, -3], [-28, 2, 28, -2], [2, -3, -2, 3]]) / 8
    mass = np.array([[8, 4, 0, 4], [4, 5, 2, 1], [0, 2, 4, 2], [4, 1, 2, 5]]) / 4
    stabilization = np.outer([0, -0.5, 1, -0.5], [0, -0.5, 1, -0.5])
    mesh, data, polygon, nodes = quadrilateral
    alone = replace(data, polynomials=data.polynomials * (np.arange(3) == polygon)[:, None, None])
    operator = make_operator(mesh, alone, Parameters(gamma=7.0))
    matrix, load = operator.matrix, operator.right_side(problem_load(operator.frozen))
    assert matrix.restricted(nodes).toarray() == pytest.approx(stiffness + mass + 7 * stabilization, abs=1e-14)
    assert load[nodes] == pytest.approx([2, 1.5, 1, 1.5], abs=1e-14)


def test_polygon_estimator_against_a_hand_worked_case(quadrilateral):
    # u is 1 at the hanging node. The residual 6 − 3(x + y) gives 24. The fluxes (2, 1.5) inside and (−3, −1) and
    # (−1, −2) outside give (7.5² + 6.5²)/2 = 49.25.
    mesh, data, polygon, nodes = quadrilateral
    u = given_solution(mesh, data, np.eye(5)[nodes[2]])
    assert u.field.polynomials[polygon] == pytest.approx([0.5, 0.5, 1 / 6])
    assert u.stabilization == pytest.approx(1)
    assert ESTIMATE(u)[polygon] == pytest.approx(73.25)


def textbook(mesh, averages, gamma, by_projection):
    """The method's formulas, element by element, in dense matrices. Returns the system and an estimator."""
    matrix, load, parts = np.zeros((mesh.n_vertices,) * 2), np.zeros(mesh.n_vertices), []
    for corners, nodes, (xx, xy, yy, c, f) in zip(mesh.triangles, outlines(mesh), averages, strict=True):
        x, A = mesh.points[nodes], np.array([[xx, xy], [xy, yy]])
        area, edges = signed_area(x), np.roll(x, -1, 0) - x
        normals, lengths = edges[:, ::-1] * [1, -1], np.hypot(*edges.T)
        gradients = (normals + np.roll(normals, 1, 0)) / (2 * area)
        weights = (lengths + np.roll(lengths, 1)) / (2 * lengths.sum())
        triangle = mesh.points[corners]
        at_midpoints = weights + ((triangle + np.roll(triangle, 1, 0)) / 2 - weights @ x) @ gradients.T
        barycentric = np.linalg.solve(np.vstack([triangle.T, np.ones(3)]), np.vstack([x.T, np.ones(len(x))]))
        defect = np.eye(len(x)) - barycentric.T @ (corners[:, None] == nodes)
        if by_projection:
            defect = np.eye(len(x)) - weights - (x - weights @ x) @ gradients.T
        local = area * gradients @ A @ gradients.T + c * area / 3 * at_midpoints.T @ at_midpoints
        matrix[np.ix_(nodes, nodes)] += local + gamma * defect.T @ defect
        load[nodes] += f * area * at_midpoints.mean(axis=0)
        parts.append((nodes, area, A @ gradients.T, at_midpoints, c, f, normals, lengths))

    def estimate(u):
        outflow = {}
        for nodes, _, flux, _, _, _, normals, lengths in parts:
            outflow |= dict(
                zip(zip(nodes, np.roll(nodes, -1), strict=True), normals @ flux @ u[nodes] / lengths, strict=True)
            )
        for nodes, area, _, at_midpoints, c, f, _, lengths in parts:
            edges = zip(nodes, np.roll(nodes, -1), lengths, strict=True)
            jumps = sum(length * (outflow[a, b] + outflow[b, a]) ** 2 for a, b, length in edges if (b, a) in outflow)
            yield area**2 * np.mean((f - c * at_midpoints @ u[nodes]) ** 2) + area**0.5 * jumps / 2

    return matrix, load, estimate


@pytest.mark.parametrize("form", ["interpolant", "projection"])
@pytest.mark.parametrize("seed", range(3))
def test_system_and_estimator_against_the_formulas_on_random_polygons(seed, form):
    rng = np.random.default_rng(seed)
    problem = Problem(mesh=unstructured(rng), A=[["2 + x/9", "sin(y)"], ["sin(y)", 3]], c="y/50", f="cos(x)")
    mesh, data = DATA(randomly_refined(problem.mesh, rng, 4, 14), problem, 1e9)
    assert np.diff(mesh.polygons.start).max() >= 6
    matrix, load, estimate = textbook(mesh, data.averages, 2.5, form == "projection")
    solution = SOLVE(mesh, data, 2.5, stabilization=form)
    ours, our_load = solution.operator.matrix, solution.operator.right_side(solution.sources)
    assert np.allclose(ours.restricted(np.arange(mesh.n_vertices)).toarray(), matrix, rtol=0, atol=1e-9)
    assert our_load == pytest.approx(load, abs=1e-12)
    only_s = textbook(mesh, 0 * data.averages, 1, form == "projection")[0]
    assert solution.stabilization == pytest.approx(solution.u @ only_s @ solution.u, rel=1e-7)
    assert ESTIMATE(solution) == pytest.approx(list(estimate(solution.u)), rel=1e-8)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("gamma", [0.01, 1, 1000])
def test_patch_test_with_hanging_nodes(gamma, solver):
    problem = Problem(mesh={"domain": "lshape", "h": 0.125}, A=TENSOR, exact="1 + 2*x - 3*y")
    mesh, data = DATA(randomly_refined(problem.mesh, np.random.default_rng(1), 3, 60), problem, 1)
    assert mesh.global_index == 3
    solution = SOLVE(mesh, data, gamma, solver=solver)
    assert solution.u == pytest.approx(1 + mesh.points @ [2, -3], abs=1e-10)
    assert eta(solution) < 1e-10
    assert solution.stabilization < 1e-20


def test_without_hanging_nodes_it_is_the_p1_solution_of_scikit_fem():
    A = [["2 + x", "y/2"], ["y/2", "2 - x"]]
    problem = Problem(mesh={"domain": "lshape", "h": 0.25}, A=A, c="1 + x^2", f="exp(x*y)", dirichlet="x*y + x^2")
    mesh, data = DATA(randomly_refined(problem.mesh, np.random.default_rng(0), 0, 20), problem, 1e9, Lambda=0)
    theirs = skfem.MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy())
    basis = skfem.Basis(theirs, skfem.ElementTriP1(), intorder=10)
    x, y = basis.global_coordinates()

    def mean(values):
        return ((values * basis.dx).sum(axis=1) / basis.dx.sum(axis=1))[:, None]

    @skfem.BilinearForm
    def form(u, v, _):
        (ux, uy), (vx, vy) = grad(u), grad(v)
        diffusion = mean(2 + x) * ux * vx + mean(y / 2) * (ux * vy + uy * vx) + mean(2 - x) * uy * vy
        return diffusion + mean(1 + x**2) * u * v

    load = skfem.LinearForm(lambda v, _: mean(np.exp(x * y)) * v).assemble(basis)
    values = theirs.p[0] * theirs.p[1] + theirs.p[0] ** 2
    expected = skfem.solve(*skfem.condense(form.assemble(basis), load, values, D=theirs.boundary_nodes()))
    assert SOLVE(mesh, data, solver="direct").u == pytest.approx(expected, abs=1e-9)
